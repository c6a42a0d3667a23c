"""A cell as it is shown, by the server and by `suffice analyze` alike."""

from typing import Any, Literal, Self

from pydantic import SerializeAsAny

from suffice.items._fields import Output
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._stop_rule import Decision


class Hold(Output):
    """Something unaccounted for that keeps a pass from standing."""

    kind: Literal["unusable"] = "unusable"
    item: str
    condition: str
    count: int
    message: str

    @classmethod
    def of_unusable(cls, cell: Cell, *, count: int, first: str, reason: str) -> Self:
        readings = "1 unusable reading" if count == 1 else f"{count:,} unusable readings"
        message = f"{cell} has {readings} ({first}: {reason})"
        return cls(item=cell.item.key, condition=cell.condition, count=count, message=message)


class CellStatus(Output):
    item: str
    condition: str
    kind: str
    content: float
    n: int
    """The subjects counted so far. While the cell is stale, `result` may cover fewer."""
    retests: int
    decision: Decision
    stale: bool
    holds: list[Hold]
    result: SerializeAsAny[Result]

    @property
    def notes(self) -> list[str]:
        """All that a reader of its decision should know besides."""
        result = self.result
        notes = [f"Hold: {hold.message}." for hold in self.holds] + result.warnings
        if result.reason and self.n:
            notes.append(result.reason)
        if self.retests:
            notes.append(f"Retests, which are kept but not counted: {self.retests:,}.")
        return notes

    @classmethod
    def of(
        cls,
        cell: Cell,
        *,
        decision: Decision,
        stale: bool,
        holds: list[Hold],
        **fields: Any,
    ) -> Self:
        """`decision` is the newest assessment's, which stands only if nothing has come up since."""
        if stale:
            decision = Decision.CONTINUE
        elif holds and decision is Decision.PASS:
            decision = Decision.HELD
        return cls(
            item=cell.item.key,
            condition=cell.condition,
            kind=cell.item.kind,
            content=cell.content,
            decision=decision,
            stale=stale,
            holds=holds,
            **fields,
        )
