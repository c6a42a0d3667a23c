"""A number that an instrument sends in place of a reading."""

import math
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from suffice.doubts._doubt import Doubt, some_of
from suffice.doubts._sample import Sample
from suffice.items._wording import counted
from suffice.stats._arrays import Floats
from suffice.stats._changes import Marks

_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(2, 13) for part in range(7)]
_FULL_SCALES = [2.0**bits - less for bits in (8, 10, 12, 15, 16, 23, 24, 31, 32) for less in (0, 1)]
_CODES = np.array(
    [*_NINES, *_FULL_SCALES, 999.25, 888, 8888, 88888, 327.67, 327.68, 3276.7, 3276.8]
)
_OVERFLOW = 1e30
_FAR, _ABSURD = 5, 100
"""In units of the distance from the typical value to a limit."""
_APART = 8
"""In units of the range of the middle 90% of the other readings."""
_FEWEST_OTHERS = 8


def _looks_like_a_code(values: Floats) -> Marks:
    return np.isin(abs(values), _CODES) | (abs(values) >= _OVERFLOW)


def coded(sample: Sample) -> Marks:
    """Which of a gauged item's values are no measurements. A real 999 among 998s is one."""
    item, values = sample.gauged, sample.values
    assert item is not None
    limits = [limit for limit in sample.limits if math.isfinite(limit)]
    typical = sum(limits) / 2 if item.nominal is None else item.nominal
    reach = max(abs(limit - typical) for limit in limits)
    distance, familiar = abs(values - typical) / reach, _looks_like_a_code(values)
    absurd = (distance > _ABSURD) & ~sample.outside(values)
    if item.scale == "log":  # There a long tail is at home.
        absurd &= abs(np.log(values) - math.log(typical)) > 10 * abs(math.log(limits[0] / typical))
    if not familiar.any():
        return absurd
    strange, others = distance > _FAR, values[~familiar]
    if len(others) >= _FEWEST_OTHERS:
        low, middle, high = np.quantile(others, [0.05, 0.5, 0.95])
        gap = abs(values - middle)
        strange &= gap > high - low
        strange |= (gap > _APART * (high - low)) & (distance > 0.5)
    return absurd | (familiar & strange)


def error_codes(sample: Sample) -> Iterator[Doubt]:
    if sample.gauged:
        figures, marks = sample.values, coded(sample)
    elif sample.counting:
        effort = "exposure" if sample.cell.item.takes_exposure else "trials"
        figures = np.fromiter(map(attrgetter(f"reading.{effort}"), sample.firsts), float)
        marks = _looks_like_a_code(figures)
        if marks.any():
            marks &= figures > _ABSURD * (np.inf if marks.all() else np.median(figures[~marks]))
    else:
        return
    if found := [sample.firsts[place] for place in np.flatnonzero(marks)]:
        numbers = some_of([f"{number:.10g}" for number in np.unique(figures[marks])])
        yield sample.doubt(
            "error_code",
            f"what looks like an instrument's error code ({numbers}) counts as data in "
            f"{counted(len(found), 'readings')}; look at {some_of([r.subject for r in found])}",
            found[-1].log_index,
        )
