"""The statistics with no server: for `suffice analyze`, and from Python."""
