"""A cell's assessment, with what has been excluded, conceded and amended, and without."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Literal, NamedTuple

from pydantic import Field, SerializeAsAny

from suffice.items._assessment import (
    ENGINE_VERSION,
    Assessment,
    assess,
    counted_readings,
    with_guarantee,
)
from suffice.items._fields import Output
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.items._result import Result
from suffice.items._stop_rule import Decision
from suffice.items._tally import Tally

Fate = Literal["counted", "retest", "unusable", "excluded", "conceded", "moved"]


class Numbered(NamedTuple):
    log_index: int
    id: str
    record: Record


class Replacement(NamedTuple):
    """A corrected record, as one cell sees it. None where it is, or was, in another cell."""

    id: str
    original: Numbered | None
    corrected: Numbered | None


class Alternative(Output):
    n: int
    decision: Decision
    result: SerializeAsAny[Result]


@cache
def engine_versions() -> dict[str, int | str]:
    libraries = {name: version(name) for name in ("suffice", "numpy", "scipy", "numba")}
    return {"version": ENGINE_VERSION, **libraries}


class Finding(Alternative):
    """The body of an assessment entry."""

    item: str
    condition: str
    covers: int
    """The index of the newest entry that it takes into account."""
    retests: int
    without_exclusions: Alternative | None = None
    without_corrections: Alternative | None = None
    original_plan: Alternative | None = None
    engine: dict[str, int | str] = Field(default_factory=engine_versions)

    @property
    def predates_guarantee(self) -> bool:
        return "guarantee" not in self.result.model_fields_set


def finding_of(
    cell: Cell, covers: int, assessment: Assessment, **alternatives: Alternative | None
) -> Finding:
    return Finding(
        item=cell.item.key,
        condition=cell.condition,
        covers=covers,
        n=assessment.n,
        retests=assessment.retests,
        decision=assessment.decision,
        result=assessment.result,
        without_exclusions=alternatives.get("without_exclusions"),
        without_corrections=alternatives.get("without_corrections"),
        original_plan=alternatives.get("original_plan"),
    )


@dataclass(frozen=True)
class Case:
    """All that bears on one cell's result, but for its records."""

    cell: Cell
    original: Cell | None = None
    excluded: frozenset[str] = frozenset()
    conceded_measurements: frozenset[str] = frozenset()
    conceded_subjects: tuple[str, ...] = ()
    changes: tuple[tuple[int, Change], ...] = ()
    replacements: tuple[Replacement, ...] = ()

    def corrected(self, records: Sequence[Numbered], *, undo: bool = False) -> list[Numbered]:
        """It is the same whether or not `records` were corrected before."""
        if not self.replacements:
            return list(records)
        ids = {one.id for one in self.replacements}
        theirs = (one.original if undo else one.corrected for one in self.replacements)
        kept = [*(record for record in records if record.id not in ids), *filter(None, theirs)]
        return sorted(kept, key=lambda record: record.log_index)

    def events(self, records: Sequence[Numbered], *, exclude: bool = True) -> list[Record | Change]:
        """A concession goes before its subject's records, so that none of them can take its place.

        With no such record it goes before all.
        """
        item, subjects = self.cell.item, self.conceded_subjects
        places = {
            record.subject: index
            for index, id_, record in reversed(records if subjects else ())
            if not (exclude and id_ in self.excluded)
        }
        numbered: list[tuple[int, Record | Change]] = [
            (places.get(subject, 0), Record(subject, item.conceded(number)))
            for number, subject in enumerate(subjects if item.adds_up else dict.fromkeys(subjects))
        ]
        numbered += self.changes
        for index, id_, record in records:
            if id_ in self.conceded_measurements:
                if rest := item.beyond_concession(record.reading):
                    numbered.append((index, Record(record.subject, rest)))
            elif not (exclude and id_ in self.excluded):
                numbered.append((index, record))
        return [event for _, event in sorted(numbered, key=lambda pair: pair[0])]

    def fates(self, records: Sequence[Numbered]) -> list[Fate]:
        """What has become of each. They must include every earlier record of their subjects."""
        item, tally = self.cell.item, Tally()
        for subject in self.conceded_subjects:
            tally.add(item, subject, usable=True)

        def fate(id_: str, record: Record) -> Fate:
            if id_ in self.conceded_measurements:
                return "conceded"
            if id_ in self.excluded:
                return "excluded"
            usable = item.unusable(record.reading) is None
            counts = tally.add(item, record.subject, usable=usable)
            return "counted" if counts else "retest" if usable else "unusable"

        return [fate(id_, record) for _, id_, record in records]

    def with_guarantee(self, finding: Finding, records: Sequence[Numbered]) -> Finding:
        """With the guarantee that these records give, whatever was logged."""
        covered = [record for record in records if record.log_index <= finding.covers]
        counted = counted_readings(self.cell, self.events(covered))
        result = with_guarantee(self.cell, counted, finding.result)
        return finding.model_copy(update={"result": result})

    def find(self, records: Sequence[Numbered], covers: int) -> Finding:
        events = self.events(records)
        as_sent = self.events(self.corrected(records, undo=True)) if self.replacements else None
        everything = self.events(records, exclude=False) if self.excluded else None
        return finding_of(
            self.cell,
            covers,
            assess(self.cell, events),
            without_exclusions=None if everything is None else _alternative(self.cell, everything),
            without_corrections=None if as_sent is None else _alternative(self.cell, as_sent),
            original_plan=_alternative(self.original, events) if self.original else None,
        )


def _alternative(cell: Cell, events: Sequence[Record | Change]) -> Alternative:
    """Held where a reading that it has to count would be unusable."""
    found = assess(cell, events)
    held = any(isinstance(event, Record) and cell.item.unusable(event.reading) for event in events)
    decision = Decision.HELD if held and found.decision is Decision.PASS else found.decision
    return Alternative(n=found.n, decision=decision, result=found.result)
