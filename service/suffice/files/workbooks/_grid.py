"""One sheet of a workbook, in whichever format it was saved."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, time
from typing import NamedTuple

from suffice._errors import LimitError
from suffice.files._units import known_unit

NOT_CALCULATED = "=(not calculated)"
"""Stands for a formula whose result was never saved. It matters only where the cell is used."""

_MOST_COLOURED_ROWS = 6_000  # Only a matrix is marked by colour, and none is longer.
_LITERAL = re.compile(r'"[^"]*"|\\.')


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0. Both ends are within it."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Looks:
    """What a sheet says by other means than the text of its cells."""

    hidden_rows: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    fills: dict[int, dict[int, str]] = field(default_factory=dict)
    """The colours other than white, by row and column."""
    warnings: list[str] = field(default_factory=list)

    def fill(self, row: int, column: int, colour: str | None) -> None:
        if colour and row <= _MOST_COLOURED_ROWS:
            self.fills.setdefault(row, {})[column] = colour


class Grid(NamedTuple):
    title: str
    rows: Iterator[tuple[int, list[str]]]
    """Those that are not empty, with their numbers."""
    looks: Looks
    """Complete once the rows have been read."""


def check_cells(count: int, max_unpacked: int) -> None:
    """One far cell makes whole rows of empty ones."""
    if 8 * count > max_unpacked:
        what = "the sheet has too many cells"
        raise LimitError(what, setting="max_unpacked_bytes", limit=max_unpacked)


def cell_text(value: object, number_format: str = "") -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    text = str(int(value)) if isinstance(value, int) or value.is_integer() else repr(value)
    if number_format in ("", "General"):
        return text
    if "%" in _LITERAL.sub("", number_format):
        return f"{100 * value:.12g}%"  # The cell shows 12% and holds 0.12.
    after_digits = re.split(r"[0#?]|General", number_format.split(";")[0])[-1]
    unit = re.sub(r'["\\]', "", after_digits).strip()
    return f"{text} {unit}" if known_unit(unit) else text
