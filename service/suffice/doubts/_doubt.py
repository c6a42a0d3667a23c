"""What a check finds."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import Self

from suffice.items._fields import Output

FIRST_ENGINE = 3
"""The version of the engine that brought doubts."""

_MOST_NAMED = 4


class Doubt(Output):
    """It is stored in the log, so fields are only ever added."""

    id: str
    """The same for the same check on the same thing, whatever data comes in."""
    check: str
    message: str
    newest: int
    """The index of the newest entry that is part of the trouble."""
    item: str | None = None
    """With `condition`, the cell that it holds. None where it holds the whole study."""
    condition: str | None = None
    since: int = FIRST_ENGINE
    """The version of the engine that brought the rule which raised it."""

    @classmethod
    def of(
        cls,
        check: str,
        message: str,
        newest: int,
        *,
        about: str = "",
        cell: tuple[str, str] | tuple[None, None] = (None, None),
    ) -> Self:
        item, condition = cell
        mark = hashlib.sha256(f"{item}/{condition}/{about}".encode()).hexdigest()[:10]
        return cls(
            id=f"{check}-{mark}",
            check=check,
            message=message,
            newest=newest,
            item=item,
            condition=condition,
        )


def one_of_each(doubts: Iterable[Doubt]) -> list[Doubt]:
    """Of those with the same id, the one with the newest trouble."""
    found: dict[str, Doubt] = {}
    for doubt in doubts:
        if doubt.id not in found or doubt.newest > found[doubt.id].newest:
            found[doubt.id] = doubt
    return list(found.values())


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
