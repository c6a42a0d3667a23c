"""The checks that raise doubts. Each is a pure function of what the log holds."""
