"""What a cell still needs of its testers. It is worked out with no sampler."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from suffice.items._assessment import Assessment, assess, counted_readings
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.items._stop_rule import Decision


@dataclass(frozen=True)
class Need:
    a: float
    room: float = 0
    """How many more subjects it can take."""
    further: Mapping[str, float] = field(default_factory=dict)
    """The effort that each unfinished subject needs, the least first."""
    unsure: bool = False
    """The assessment that is under way may well change this."""


def need_of(
    cell: Cell, last: Assessment, events: Callable[[], Sequence[Record | Change]], *, stale: bool
) -> Need:
    """`last` is the newest assessment. The records are read only where it does not tell."""
    item, content = cell.item, cell.content
    if stale and not item.samples:
        last, stale = assess(cell, events()), False
    a, n, further = last.result.a, last.n, {}
    ended = last.decision is Decision.FAIL or last.result.no_chance is not None
    if ended or (last.decision is Decision.PASS and not stale):
        return Need(a, unsure=stale)
    met = False
    if stale or item.tests_further:
        counted = counted_readings(cell, events())
        subjects, n = counted.by_subject, counted.tally.n
        if stale and item.no_chance(subjects, content=content, a=None):
            return Need(a)
        guaranteed = item.stop_rule.guaranteed
        met = stale and guaranteed and item.meets_guarantee(subjects, content=content)
        if last.decision is Decision.PASS and (met or not guaranteed):
            return Need(a, unsure=True)
        efforts = item.further_efforts(subjects, content)
        further = {
            counted.subjects[at]: efforts[at] for at in sorted(efforts, key=efforts.__getitem__)
        }
    room = float("inf") if item.most_subjects is None else max(item.most_subjects - n, 0)
    return Need(a, room, further, unsure=met)
