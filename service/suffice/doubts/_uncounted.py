"""Bad readings that the rule leaves out: retests, and those past a fixed-size test."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from suffice.doubts._doubt import Doubt, some_of
from suffice.doubts._sample import Sample, Seen
from suffice.stats._changes import excess_evidence

_NEEDED = math.log(1000)
_UNLUCKY = 0.02
"""A counting device is bad here if one at the limit would fail so often with under this chance."""


class _Left(NamedTuple):
    record: Seen
    is_bad: bool


def uncounted(sample: Sample) -> Iterator[Doubt]:
    if sample.counting and sample.tested is not None:
        left, allowed = (
            sorted(_further_testing(sample), key=lambda one: one.record.log_index),
            sample.allowed + _UNLUCKY,
        )
    elif not sample.cell.item.adds_up:
        left, allowed = _further_readings(sample)
    else:
        return
    bad = [one.record for one in left if one.is_bad]
    if not bad or allowed >= 1:
        return
    if excess_evidence(np.array([one.is_bad for one in left]), allowed) > _NEEDED:
        why = [
            *["are retests"] * any(record.is_retest for record in bad),
            *["came after the fixed-size test"] * any(not record.is_retest for record in bad),
        ]
        yield sample.doubt(
            "uncounted",
            f"{len(bad):,} of the {len(left):,} results that do not count are bad. They "
            f"{' or '.join(why)}; find why they differ from those that count, starting with "
            f"{some_of(list(dict.fromkeys(record.subject for record in bad)))}",
            bad[-1].log_index,
        )


def _further_readings(sample: Sample) -> tuple[list[_Left], float]:
    """And the share of them that could well be bad."""
    tested = sample.tested
    if tested is None and len(sample.firsts) == len(sample.records):
        return [], 1.0
    counted = {
        record.subject: sample.is_bad(record.reading)
        for record in sample.firsts
        if tested is None or record.subject in tested
    }
    # A subject that counts as bad, or was conceded, has nothing to hide.
    left = [
        _Left(record, sample.is_bad(record.reading))
        for record in sample.records
        if (record.is_retest or record.subject not in counted)
        and record.subject in sample.by_subject
        and not counted.get(record.subject)
    ]
    return left, max(sample.allowed, sum(counted.values()) / max(len(counted), 1))


def _further_testing(sample: Sample) -> Iterator[_Left]:
    """For each device, all that the test did not take."""
    assert sample.counting is not None
    readings = [[record.reading for record in own] for own in sample.by_subject.values()]
    sizes = sample.counting.readings_tested(readings, sample.cell.content)
    for (subject, own), size in zip(sample.by_subject.items(), sizes, strict=True):
        if rest := own[size:] if subject in (sample.tested or ()) else own:
            failures, at_the_limit = sample.totals(rest)
            is_bad = failures > 0 and special.pdtrc(failures - 1, at_the_limit) < _UNLUCKY
            failing = [record for record in rest if is_bad and sample.totals([record])[0]]
            yield _Left((failing or rest)[-1], bool(is_bad))
