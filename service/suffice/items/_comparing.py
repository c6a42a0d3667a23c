"""Compares one item's results under two designs."""

import re
from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from suffice._errors import InvalidError
from suffice.items._assessment import counted_readings
from suffice.items._display import Table
from suffice.items._fields import Output, loose_key
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.items._registry import AnyItem
from suffice.items._wording import counted, probability_text, share_text
from suffice.items.kinds._proportion import Proportion
from suffice.items.kinds._sus import Sus
from suffice.stats import _comparison as tests
from suffice.stats._arrays import Floats

_NAMELESS = re.compile(r"(.* )?row \d+")
"""The subject of a file's row that names none. Two such are one person only if it is said."""


class Design(NamedTuple):
    name: str
    cell: Cell
    events: Sequence[Record | Change]


class Side(Output):
    name: str
    n: int
    estimate: float
    """The share that completed, or the mean score."""
    interval: tuple[float, float]


class ProblemChanges(Output):
    went: list[str]
    stayed: list[str]
    new: list[str]

    @classmethod
    def between(cls, first: Collection[str], second: Collection[str]) -> "ProblemChanges":
        before, after = ({loose_key(name): name for name in names} for names in (first, second))
        return cls(
            went=[name for key, name in before.items() if key not in after],
            stayed=[name for key, name in after.items() if key in before],
            new=[name for key, name in after.items() if key not in before],
        )


class DesignComparison(Output):
    item: str
    is_share: bool
    """If not, the figures are scores."""
    first: Side
    second: Side
    difference: float
    """The second less the first."""
    interval: tuple[float, float] | None
    confidence: float
    p: float | None
    test: str
    statistic: float | None
    paired: bool
    second_is_better: float | None
    notes: list[str]
    problems: ProblemChanges | None = None
    simulated: bool = False

    def _figure(self, value: float, sign: str = "") -> str:
        if self.is_share:
            return f"{100 * value:{sign}.1f}" + ("" if sign else "%")
        return f"{value:{sign}.2f}".removesuffix("0")

    def _span(self, ends: tuple[float, float] | None, sign: str = "") -> str:
        return " to ".join(self._figure(end, sign) for end in ends) if ends else "none"

    @property
    def summary(self) -> str:
        first, second = self.first, self.second
        text = (
            f"{first.name}: {self._figure(first.estimate)}, against {second.name}: "
            f"{self._figure(second.estimate)}. The difference is "
            f"{self._figure(self.difference, '+')} "
            f"{'percentage points' if self.is_share else 'points'}"
        )
        if self.interval:
            text += f" ({share_text(self.confidence)} interval {self._span(self.interval, '+')})"
        if self.p is not None:
            p = probability_text(self.p)
            text += f". By {self.test}, p {p if p[0] in '<>' else f'= {p}'}"
        if self.second_is_better is not None:
            chance = probability_text(self.second_is_better)
            text += f". The probability that {second.name} is the better: {chance}"
        return text + "."

    @property
    def table(self) -> Table:
        rows = [
            [side.name, f"{side.n:,}", self._figure(side.estimate), self._span(side.interval)]
            for side in (self.first, self.second)
        ]
        change = [self._figure(self.difference, "+"), self._span(self.interval, "+")]
        what = "Completed" if self.is_share else "Mean score"
        headings = ["", "Counted", what, f"{share_text(self.confidence)} interval"]
        return Table("", headings, [*rows, ["The second less the first", "", *change]])


def can_compare(item: AnyItem) -> bool:
    return isinstance(item, Proportion | Sus)


def _figures(design: Design) -> tuple[dict[str, float], Side]:
    """Each subject's own, and those of them all."""
    item, found = design.cell.item, counted_readings(design.cell, design.events)
    if not found.subjects:
        raise InvalidError(f"{design.name} has no result for {item.key} yet")
    result: Any = item.result(found.by_subject, content=design.cell.content)
    if isinstance(item, Sus):
        own = [item.score_of(first) for first, *_ in found.by_subject]  # type: ignore[arg-type]
    else:
        own = [float(bool(item.is_good(first))) for first, *_ in found.by_subject]
    interval = result.intervals[result.method if isinstance(item, Sus) else "adjusted_wald"]
    side = Side(name=design.name, n=len(own), estimate=sum(own) / len(own), interval=interval)
    return dict(zip(found.subjects, own, strict=True)), side


def _difference(item: Any, first: Floats, second: Floats, *, paired: bool) -> tests.Difference:
    if not isinstance(item, Sus):
        test = tests.of_paired_shares if paired else tests.of_shares
        return test(first, second, item.confidence)
    if paired:
        return tests.of_paired_scores(first, second, item.confidence)
    return tests.of_scores(first, second, item.confidence)


def compare(first: Design, second: Design, *, paired: bool | None = None) -> DesignComparison:
    """Unless `paired` says, they are paired where those in both are at least half of each."""
    item: Any = first.cell.item
    if not can_compare(item) or item.kind != second.cell.item.kind:
        raise InvalidError.at("item", "should be a completion rate in both, or a SUS score in both")
    (before, first_side), (after, second_side) = _figures(first), _figures(second)
    both = [who for who in before if who in after and (paired or not _NAMELESS.fullmatch(who))]
    if paired is None:
        paired = 2 * len(both) >= max(len(before), len(after))
    elif paired and not both:
        raise InvalidError.at("paired", "no one is in both; give the same people the same codes")
    notes = ["The test takes the numbers tested to have been fixed beforehand."]
    if paired:
        notes.append(f"Paired: {len(both):,} have the same code in both, so are taken as the same.")
        if others := len(before) + len(after) - 2 * len(both):
            notes.append(f"The difference leaves out the {others:,} who are in only one.")
    elif both:
        notes.append(
            f"Taken as separate groups, though {counted(len(both), 'codes')} stand in both."
        )
    for design in (first, second):
        records = (event for event in design.events if isinstance(event, Record))
        if lost := sum(bool(design.cell.item.unusable(record.reading)) for record in records):
            notes.append(
                f"{design.name} has {counted(lost, 'lost results')}, which could change this."
            )
    figures = (np.array([own[who] for who in (both if paired else own)]) for own in (before, after))
    found = _difference(item, *figures, paired=paired)
    if found.p is None:
        notes.append("There is too little spread in the scores for an interval or a test.")
    return DesignComparison(
        item=item.key,
        is_share=not isinstance(item, Sus),
        first=first_side,
        second=second_side,
        confidence=item.confidence,
        paired=paired,
        notes=notes,
        **asdict(found),
    )
