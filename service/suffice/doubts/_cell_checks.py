"""The checks on one cell's records. See docs/doubts.md."""

from collections.abc import Callable, Iterator

import numpy as np

from suffice.doubts._copies import copies
from suffice.doubts._doubt import FIRST_ENGINE, Doubt, one_of_each
from suffice.doubts._error_codes import error_codes
from suffice.doubts._gauge import gauge
from suffice.doubts._movement import movement
from suffice.doubts._names import group_names, subject_names
from suffice.doubts._sample import Sample
from suffice.doubts._uncounted import uncounted
from suffice.items._assessment import ENGINE_VERSION

CHECKS: dict[int, tuple[Callable[[Sample], Iterator[Doubt]], ...]] = {
    FIRST_ENGINE: (error_codes, gauge, movement, uncounted, subject_names, group_names, copies),
}
"""By the version of the engine that brought them.

The verifier holds each logged assessment to the checks of its own version. So a released check may
be reworded but must find the same: to tighten it, add another under a new version, and raise
`NEWEST_RULES` to that.
"""


def doubts_of(sample: Sample, version: int = ENGINE_VERSION) -> list[Doubt]:
    if not sample.records:
        return []
    with np.errstate(all="ignore"):  # A reading may be as large as a number can be.
        return one_of_each(
            doubt.model_copy(update={"since": since})
            for since, checks in CHECKS.items()
            if since <= version
            for check in checks
            for doubt in check(sample)
        )
