"""A cell as it is shown, by the server and by `suffice analyze` alike."""

from typing import Any, Literal, Self

from pydantic import SerializeAsAny

from suffice.items._fields import Output
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._stop_rule import Decision

HoldKind = Literal[
    "unusable", "open_test", "missing_result", "gap", "correction", "protocol", "integrity", "doubt"
]

_HOLDS_NOTED = 3


class Hold(Output):
    """Something unaccounted for that keeps a pass from standing."""

    kind: HoldKind
    message: str
    item: str | None = None
    """With `condition`, the cell that it holds. None where it holds the whole study."""
    condition: str | None = None
    subject: str | None = None
    measurement: str | None = None
    device_test: str | None = None
    correction: int | None = None
    overdue: bool = False
    station: str | None = None
    first: int | None = None
    last: int | None = None
    id: str | None = None
    """A doubt's, by which it is answered."""
    check: str | None = None
    covers: int | None = None
    """The index of the newest entry that an answer given now would cover."""
    beside_signature: bool = False
    """A check that is newer than the study's conclusion raised it, so it holds nothing."""

    @property
    def label(self) -> str:
        if self.beside_signature:
            return "Doubt beside the signature"
        return "Doubt" if self.kind == "doubt" else "Hold"

    @property
    def in_plain_words(self) -> str:
        """Without the measurement's id, which only a program needs."""
        return self.message.replace(f"measurement {self.measurement} of", "a reading of", 1)

    @classmethod
    def on(cls, cell: Cell, kind: HoldKind, message: str, **fields: Any) -> Self:
        return cls(
            kind=kind, message=message, item=cell.item.key, condition=cell.condition, **fields
        )


def standing(decision: Decision, *, stale: bool, held: bool) -> Decision:
    """What may be said now of a cell whose newest assessment decided `decision`."""
    if stale:
        return Decision.CONTINUE
    return Decision.HELD if held and decision is Decision.PASS else decision


def is_hopeless(decision: Decision, result: Result) -> bool:
    return decision is Decision.CONTINUE and result.no_chance is not None


def passes_unguaranteed(decision: Decision, result: Result) -> bool:
    return decision is Decision.PASS and result.lacks_guarantee


class CellStatus(Output):
    item: str
    condition: str
    kind: str
    content: float
    n: int
    """The subjects counted so far. While the cell is stale, `result` may cover fewer."""
    retests: int
    decision: Decision
    decides: bool = True
    """Whether its decision is a part of the study's."""
    stale: bool
    holds: list[Hold]
    result: SerializeAsAny[Result]

    @property
    def is_hopeless(self) -> bool:
        return self.decides and is_hopeless(self.decision, self.result)

    @property
    def passes_unguaranteed(self) -> bool:
        return self.decides and passes_unguaranteed(self.decision, self.result)

    @property
    def notes(self) -> list[str]:
        """All that a reader of its decision should know besides."""
        result = self.result
        notes = [f"It has next to no chance of passing: {result.no_chance}."] * self.is_hopeless
        notes += [f"{hold.label}: {hold.in_plain_words}." for hold in self.holds[:_HOLDS_NOTED]]
        if len(self.holds) > _HOLDS_NOTED:
            notes.append(f"Further holds: {len(self.holds) - _HOLDS_NOTED:,}.")
        if result.guarantee and self.passes_unguaranteed:
            notes.append(
                "It passes without the guarantee, so nothing bounds how often such a pass is "
                f"wrong. Its evidence is {result.guarantee.evidence_text}."
            )
        notes += result.warnings
        if result.reason and self.n:
            notes.append(result.reason)
        if result.fixed_test and result.fixed_test.decides and self.n:
            notes.append(
                f"A fixed-size test decides, not the probability. {result.fixed_test.summary}"
            )
        if self.retests:
            notes.append(f"Retests, which are kept but not counted: {self.retests:,}.")
        return notes

    @classmethod
    def of(cls, cell: Cell, **fields: Any) -> Self:
        item = cell.item
        return cls(
            item=item.key,
            condition=cell.condition,
            kind=item.kind,
            content=cell.content,
            decides=item.decides,
            **fields,
        )
