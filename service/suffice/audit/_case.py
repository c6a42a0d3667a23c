"""A cell's assessment, with what has been excluded, conceded and amended, and without."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Literal, NamedTuple, TypeVar

from pydantic import Field, SerializeAsAny

from suffice.audit._concession_order import Conceded, Place, Sent
from suffice.audit._concession_order import Numbered as Numbered
from suffice.doubts._cell_checks import doubts_of
from suffice.doubts._copies import fingerprints
from suffice.doubts._doubt import Doubt
from suffice.doubts._sample import Retest, Sample, Seen, file_of
from suffice.items._assessment import (
    CONCESSIONS_IN_ORDER,
    ENGINE_VERSION,
    NEWEST_RULES,
    Assessment,
    assess,
    counted_readings,
    fixed_test_of,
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


class Replacement(NamedTuple):
    """A corrected record, as one cell sees it. None where it is, or was, in another cell."""

    id: str
    original: Numbered | None
    corrected: Numbered | None


class Alternative(Output):
    n: int
    decision: Decision
    result: SerializeAsAny[Result]


A = TypeVar("A", bound=Alternative)


class Answer(NamedTuple):
    log_index: int
    check: str
    covers: int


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
    doubts: list[Doubt] = Field(default_factory=list)
    """Whether or not they have been answered."""
    fingerprints: dict[str, int] = Field(default_factory=dict)
    engine: dict[str, int | str] = Field(default_factory=engine_versions)

    @property
    def version(self) -> int:
        return int(self.engine["version"])

    @property
    def is_outdated(self) -> bool:
        return self.version < NEWEST_RULES or self.predates_guarantee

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
    conceded: tuple[Conceded, ...] = ()
    changes: tuple[tuple[int, Change], ...] = ()
    replacements: tuple[Replacement, ...] = ()
    answers: tuple[Answer, ...] = ()

    def corrected(self, records: Sequence[Numbered], *, undo: bool = False) -> Sequence[Numbered]:
        """It is the same whether or not `records` were corrected before."""
        if not self.replacements:
            return records
        ids = {one.id for one in self.replacements}
        theirs = (one.original if undo else one.corrected for one in self.replacements)
        sent = {id_: record for _, id_, record in records if id_ in ids}
        kept = [record for record in records if record.id not in ids]
        for index, id_, new in filter(None, theirs):  # It was still taken when it was.
            old = sent.get(id_, new)
            record = replace(old, subject=new.subject, reading=new.reading, group=new.group)
            kept.append(Numbered(index, id_, record))
        return sorted(kept, key=lambda record: record.log_index)

    @property
    def conceded_subjects(self) -> tuple[str, ...]:
        return tuple(one.subject for one in self.conceded)

    def _concessions(
        self, records: Sequence[Numbered], *, exclude: bool, version: int
    ) -> list[tuple[Place, str]]:
        """Where only a subject's first reading counts, no record of it may come before."""
        item, in_order = self.cell.item, version >= CONCESSIONS_IN_ORDER
        firsts = {
            record.subject: (index, -1)
            for index, id_, record in reversed(records if self.conceded else ())
            if not (exclude and id_ in self.excluded)
        }
        found: dict[object, tuple[Place, str]] = {}
        for number, one in enumerate(self.conceded):
            place = one.place(records) if in_order else firsts.get(one.subject, (0, -1))
            key = number if item.adds_up else one.subject
            if not item.adds_up:
                place = min(place, firsts.get(one.subject, place), found.get(key, (place,))[0])
            found[key] = place, one.subject
        return list(found.values())

    def events(
        self, records: Sequence[Numbered], *, exclude: bool = True, version: int = ENGINE_VERSION
    ) -> list[Record | Change]:
        """In the order of testing, with the conceded results among them."""
        item, left_out = self.cell.item, self.excluded if exclude else ()
        if not (self.conceded or self.changes or self.conceded_measurements):
            return [record for _, id_, record in records if id_ not in left_out]
        conceded = self._concessions(records, exclude=exclude, version=version)
        placed: list[tuple[Place, Record | Change]] = [
            (place, Record(subject, item.conceded(number)))
            for number, (place, subject) in enumerate(conceded)
        ]
        placed += [((index, 0), change) for index, change in self.changes]
        for index, id_, record in records:
            if id_ in self.conceded_measurements:
                if rest := item.beyond_concession(record.reading):
                    placed.append(((index, 0), Record(record.subject, rest)))
            elif id_ not in left_out:
                placed.append(((index, 0), record))
        return [event for _, event in sorted(placed, key=lambda pair: pair[0])]

    def fates(self, records: Sequence[Numbered]) -> list[Fate]:
        """What has become of each. They must include every earlier record of their subjects."""
        item, tally = self.cell.item, Tally()
        for subject in self.conceded_subjects:
            tally.add(item, subject, usable=True)

        found: list[Fate] = []
        unusable, conceded, excluded = item.unusable, self.conceded_measurements, self.excluded
        for _, id_, record in records:
            if id_ in conceded or id_ in excluded:
                found.append("conceded" if id_ in conceded else "excluded")
                continue
            usable = unusable(record.reading) is None
            counts = tally.add(item, record.subject, usable=usable)
            found.append("counted" if counts else "retest" if usable else "unusable")
        return found

    def with_guarantee(self, finding: Finding, records: Sequence[Numbered]) -> Finding:
        """With the guarantee that these records give, whatever was logged."""
        counted = counted_readings(self.cell, self.events(_up_to(records, finding.covers)))
        result = with_guarantee(self.cell, counted, finding.result)
        return finding.model_copy(update={"result": result})

    def sample(self, records: Sequence[Numbered], covers: int, decision: Decision) -> Sample:
        """What the checks see."""
        item, seen, tested = self.cell.item, [], None
        for (index, id_, record), fate in zip(records, self.fates(records), strict=True):
            if fate in ("counted", "retest"):
                station = record.station if isinstance(record, Sent) else None
                file, sort = None if station else file_of(id_), Retest if fate == "retest" else Seen
                seen.append(
                    sort(index, file, record.subject, record.reading, record.group, station)
                )
        if item.stop_rule.fixed:
            subjects = counted_readings(self.cell, self.events(records)).subjects
            tested = frozenset(subjects[: item.most_subjects])
        answered = {a.check: a.covers for a in self.answers if a.log_index <= covers}
        return Sample(self.cell, seen, decision is Decision.PASS, tested, answered)

    def with_doubts(
        self, finding: Finding, records: Sequence[Numbered], version: int = ENGINE_VERSION
    ) -> Finding:
        """With those that these records raise, whatever was logged."""
        sample = self.sample(_up_to(records, finding.covers), finding.covers, finding.decision)
        found = {"doubts": doubts_of(sample, version), "fingerprints": fingerprints(sample)}
        return finding.model_copy(update=found)

    def up_to_date(self, finding: Finding, records: Sequence[Numbered], rules: int) -> Finding:
        """One that an earlier release logged, with all that has been added or corrected since.

        Under the `rules` of such a release it keeps its decision, and a correction is a doubt.
        """
        if finding.predates_guarantee:
            finding = self.with_guarantee(finding, records)
        corrected = finding
        if finding.version < CONCESSIONS_IN_ORDER and self.conceded:
            corrected = self._in_order(finding, _up_to(records, finding.covers))
        if rules >= CONCESSIONS_IN_ORDER or corrected.decision is finding.decision:
            return self.with_doubts(corrected, records)
        finding = self.with_doubts(finding, records)
        doubt = Doubt.of(
            "concession_order",
            f"it was signed at {finding.decision}, but with each concession at its place in the "
            f"order of testing, the fixed-size test gives {corrected.decision}",
            finding.covers,
            cell=(self.cell.item.source, self.cell.condition),
        )
        return finding.model_copy(update={"doubts": [doubt, *finding.doubts]})

    def _in_order(self, finding: Finding, records: Sequence[Numbered]) -> Finding:
        """Only a fixed-size test depends on the order, and it takes no sampler."""
        events, others = self.events(records), {}
        if finding.without_exclusions:
            everything = self.events(records, exclude=False)
            found = _tested_again(self.cell, everything, finding.without_exclusions)
            others["without_exclusions"] = _held_if_unusable(self.cell, everything, found)
        if finding.without_corrections:
            as_sent = self.events(self.corrected(records, undo=True))
            found = _tested_again(self.cell, as_sent, finding.without_corrections)
            others["without_corrections"] = _held_if_unusable(self.cell, as_sent, found)
        if finding.original_plan and self.original:
            found = _tested_again(self.original, events, finding.original_plan)
            others["original_plan"] = _held_if_unusable(self.original, events, found)
        return _tested_again(self.cell, events, finding).model_copy(update=others)

    def result(
        self, records: Sequence[Numbered], covers: int, version: int = ENGINE_VERSION
    ) -> Finding:
        events, alternatives = self.events(records, version=version), {}
        if self.excluded:
            everything = self.events(records, exclude=False, version=version)
            alternatives["without_exclusions"] = _alternative(self.cell, everything, version)
        if self.replacements:
            as_sent = self.events(self.corrected(records, undo=True), version=version)
            alternatives["without_corrections"] = _alternative(self.cell, as_sent, version)
        if self.original:
            alternatives["original_plan"] = _alternative(self.original, events, version)
        return finding_of(self.cell, covers, assess(self.cell, events, version), **alternatives)

    def find(self, records: Sequence[Numbered], covers: int) -> Finding:
        """The result and its doubts are one entry, so no pass is ever seen without them."""
        return self.with_doubts(self.result(records, covers), records)


def _up_to(records: Sequence[Numbered], covers: int) -> Sequence[Numbered]:
    if not records or records[-1].log_index <= covers:
        return records
    return [record for record in records if record.log_index <= covers]


def _tested_again(cell: Cell, events: Sequence[Record | Change], logged: A) -> A:
    if not cell.item.stop_rule.fixed:
        return logged
    test = fixed_test_of(cell, counted_readings(cell, events))
    result = logged.result.model_copy(update={"fixed_test": test})
    decision = cell.item.stop_rule.decide(result, logged.n)
    return logged.model_copy(update={"result": result, "decision": decision})


def _alternative(cell: Cell, events: Sequence[Record | Change], version: int) -> Alternative:
    found = assess(cell, events, version)
    plain = Alternative(n=found.n, decision=found.decision, result=found.result)
    return _held_if_unusable(cell, events, plain)


def _held_if_unusable(
    cell: Cell, events: Sequence[Record | Change], found: Alternative
) -> Alternative:
    """Held where a reading that it has to count would be unusable."""
    held = any(isinstance(event, Record) and cell.item.unusable(event.reading) for event in events)
    if held and found.decision is Decision.PASS:
        return found.model_copy(update={"decision": Decision.HELD})
    return found
