"""A process that has moved, so that the earlier subjects do not speak for the later ones."""

import math
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from suffice.doubts._doubt import Doubt
from suffice.doubts._error_codes import coded
from suffice.doubts._sample import Sample, Seen
from suffice.stats._arrays import Floats
from suffice.stats._changes import Marks, at_least, densest_stretch, trend_chance

_STRETCH_CHANCE = 1e-5
"""Divided by the number of subjects, for the many stretches that are tried."""
_TREND_CHANCE = 1e-6
_CUTS = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98)
_MATTERS = 0.15
"""Of the distance to the nearer limit. A smaller move is real, perhaps, but harmless."""
_STILL_BAD = 0.06
_FEWEST = 8
_CURE = "find what changed there"


def movement(sample: Sample) -> Iterator[Doubt]:
    """After an answer, only the subjects that came later are held against those before them."""
    if len(sample.firsts) < _FEWEST:
        return
    if sample.gauged:
        kept = np.flatnonzero(~coded(sample))
        records, values = [sample.firsts[at] for at in kept], sample.values[kept]
        bad = sample.outside(values)
    elif sample.counting:
        records = [own[0] for own in sample.by_subject.values()]
        failures, at_the_limit = sample.subject_totals.T
        values = failures / at_the_limit
        bad = values > 1
    elif sample.cell.item.reading_form == "outcome":
        records = sample.firsts
        bad = np.array([sample.is_bad(record.reading) for record in records])
        values = bad.astype(float)
    else:
        return
    seen = bisect_right(records, sample.answered.get("moved", -1), key=lambda r: r.log_index)
    if seen == len(records) or len(records) < _FEWEST:
        return
    series = _Series(sample, records, values, seen)
    message = series.worsening(bad)
    if sample.gauged and not message:
        message = next(series.shifts(), None)
    if message:
        yield sample.doubt("moved", message, records[-1].log_index)


class _Series:
    def __init__(self, sample: Sample, records: list[Seen], values: Floats, seen: int) -> None:
        self._sample, self._records, self._values, self._seen = sample, records, values, seen

    def _stretch(self, marks: Marks) -> slice | None:
        found = densest_stretch(marks, earliest=max(self._seen, 3))
        if found is None or found.log_chance > math.log(_STRETCH_CHANCE / len(marks)):
            return None
        return slice(found.start, found.stop)

    def _named(self, part: slice) -> str:
        some, subjects = self._records[part], self._sample.cell.item.subjects
        return f"the {len(some):,} {subjects}s from {some[0].subject} to {some[-1].subject}"

    def _matters(self, first: Floats, second: Floats) -> bool:
        one, other = (np.quantile(part, [0.25, 0.5, 0.75]) for part in (first, second))
        margin = min(self._sample.margin(one[1]), self._sample.margin(other[1]))
        return bool(abs(one - other).max() >= _MATTERS * margin)

    def shifts(self) -> Iterator[str]:
        values, amount = self._values, self._sample.amount
        new = values[self._seen :]
        if trend_chance(new) < _TREND_CHANCE:
            first, last = new[: len(new) // 4], new[-(len(new) // 4) :]
            if self._matters(first, last):
                yield (
                    f"the readings move from about {amount(np.median(first))} to about "
                    f"{amount(np.median(last))} in the order of the log; find what is changing, "
                    "or whether they were sorted"
                )
        cuts = np.quantile(values, _CUTS)
        sides = [values > cut for cut in np.unique(cuts[2:])]
        sides += [values < cut for cut in np.unique(cuts[:-2])]
        off = abs(values - cuts[len(cuts) // 2])
        sides += [off > cut for cut in np.quantile(off, [0.5, 0.9])]
        for part in filter(None, map(self._stretch, sides)):
            if self._matters(values[: part.start], values[part]):
                now, before = (
                    " to ".join(map(amount, np.quantile(some, [0.1, 0.9], method="nearest")))
                    for some in (values[part], values[: part.start])
                )
                yield (
                    f"{self._named(part)} mostly measure {now}, where those before them mostly "
                    f"measure {before}; {_CURE}"
                )

    def worsening(self, bad: Marks) -> str | None:
        sample, values, new = self._sample, self._values, slice(self._seen, None)
        sides = [bad]
        if sample.counting and bad.any():
            sides += [values > cut for cut in np.unique(np.quantile(values, [0.5, 0.9, 0.98]))]
        parts = [part for part in map(self._stretch, sides) if part and self._too_bad(bad, part)]
        if not parts and self._seen and self._too_bad(bad, new, chance=_STILL_BAD):
            parts = [new]
        if not parts:
            return None
        part, what = parts[0], "outside the limits" if sample.gauged else "failed"
        what = "worse than the limit" if sample.counting else what
        return (
            f"{bad[part].sum():,} of {self._named(part)} {'' if what == 'failed' else 'are '}{what}"
            f", against {bad[: part.start].sum():,} of the {part.start:,} before them; {_CURE}"
        )

    def _too_bad(self, bad: Marks, part: slice, *, chance: float = 0.5) -> bool:
        """Whether they alone would miss the requirement."""
        sample = self._sample
        if sample.counting:
            failures, at_the_limit = sample.subject_totals[part].sum(axis=0)
            if failures <= at_the_limit + math.sqrt(at_the_limit):
                return False
        return at_least(int(bad[part].sum()), len(bad[part]), sample.allowed) < chance
