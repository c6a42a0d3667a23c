"""Benchmarks. Run one with `python -m benchmarks.NAME`; docs/figures.md has the results."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As in the `suffice` command.
