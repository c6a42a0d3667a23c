"""A gauge that is dead, sticks, or is too coarse to show the spread on which a pass rests."""

import math
from collections.abc import Iterator

import numpy as np

from suffice.doubts._doubt import Doubt
from suffice.doubts._error_codes import coded
from suffice.doubts._sample import Sample, Seen
from suffice.stats._arrays import Floats
from suffice.stats._changes import at_least, runs

_ENOUGH = 15
"""From so many readings on, it does not wait for a pass."""
_RUN_CHANCE = math.log(1e-5)
_SHARE_CHANCE = 1e-5
_COMMONEST = 0.7
"""A step of two standard deviations puts 68% of the readings on one value."""
_COARSE = 0.4
"""Of the distance from the median to the nearer limit."""


def gauge(sample: Sample) -> Iterator[Doubt]:
    if not sample.gauged:
        return
    kept = np.flatnonzero(~coded(sample))
    values, records = sample.values[kept], [sample.firsts[place] for place in kept]
    if len(values) < (2 if sample.passes else 4):
        return
    free = np.ones(len(values), dtype=bool)
    steps, enough = np.diff(values), sample.passes or len(values) >= _ENOUGH
    if not steps.any():
        stuck = [(0, len(values))] * enough
    else:
        is_sorted = len(np.unique(values)) > 4 and ((steps >= 0).all() or (steps <= 0).all())
        stuck = [
            (start, stop)
            for start, stop, chance in runs(values)
            if (chance < _RUN_CHANCE and not is_sorted) or (start == 0 and stop >= _ENOUGH)
        ]
    for start, stop in stuck:
        free[start:stop] = False
        yield sample.doubt(
            "gauge",
            f"{stop - start:,} readings in a row, from {records[start].subject} to "
            f"{records[stop - 1].subject}, are all {sample.amount(values[start])}; check that the "
            "gauge was live, and fine enough to tell them apart",
            records[stop - 1].log_index,
        )
    if enough and free.sum() >= (_ENOUGH if stuck else 2):
        yield from _few_values(sample, values[free], [records[at] for at in np.flatnonzero(free)])


def _few_values(sample: Sample, values: Floats, records: list[Seen]) -> Iterator[Doubt]:
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 2:
        return
    step, (second, most) = float(np.diff(levels).min()), np.sort(counts)[-2:].tolist()
    margin = sample.margin(float(np.median(values)))
    # Two or three readings are always far apart, so a step shows only where some are equal.
    if len(levels) <= 3 and len(values) >= 3 * len(levels) and step >= _COARSE * margin:
        yield sample.doubt(
            "gauge",
            f"{len(values):,} readings take only {len(levels)} values, {sample.amount(step)} or "
            f"more apart, with the limit {sample.amount(margin)} away; check that the gauge is "
            "fine enough, and that no digits were cut off",
            records[-1].log_index,
        )
        return
    value = levels[counts.argmax()]
    # Where the readings spread over many steps, the commonest has neighbours nearly as common.
    spike = len(levels) >= 8 and at_least(most, most + second, 0.6) < _SHARE_CHANCE
    if spike or at_least(most, len(values), _COMMONEST) < _SHARE_CHANCE:
        places = np.flatnonzero(values == value)
        # Sound readings hit that value now and then, so the trouble ends with its last cluster.
        close = places[2:][places[2:] - places[:-2] <= 3]
        yield sample.doubt(
            "gauge",
            f"{most:,} of {len(values):,} readings are exactly {sample.amount(value)}; check "
            "whether the gauge sticks there, or sends that when it has no reading",
            records[close[-1] if len(close) else places[2]].log_index,
        )
