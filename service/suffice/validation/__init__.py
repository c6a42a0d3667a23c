"""`suffice validate`: numbered requirements, each with a check that an installed copy can run."""
