"""The marks of a matrix: written, or made by colour; of problems, or of something else."""

import re
from collections import Counter
from dataclasses import replace
from functools import lru_cache

from suffice._errors import InvalidError, quoted
from suffice.files._hints import Marks
from suffice.files._numbers import is_number, loosely
from suffice.files._sheet import Row
from suffice.files._table import Table

_WAYS = {
    **dict.fromkeys(("x", "✓", "✔"), ("x", True)),
    **dict.fromkeys(("yes", "y"), ("yes and no", True)),
    **dict.fromkeys(("no", "n"), ("yes and no", False)),
    "true": ("true and false", True),
    "false": ("true and false", False),
}
_ATTRIBUTE = re.compile(
    r"(is |was |has )?((un)?trained|training|experienced?|naive|novice|expert|consent(ed)?|"
    r"(fe)?male|(left|right) handed|glasses|completed?|passed|success|hcp|caregiver|geschult)",
    re.IGNORECASE,
)


@lru_cache(maxsize=256)
def _read(text: str) -> tuple[str, bool] | None:
    if is_number(text):
        return ("1 and 0", bool(number)) if (number := loosely(text)) in (0, 1) else None
    return _WAYS.get(text.casefold())


def mark_of(text: str) -> bool | None:
    return found[1] if (found := _read(text)) else None


def is_mark(text: str) -> bool:
    return _read(text) is not None


def unlike_columns(table: Table, rows: list[Row], columns: list[int]) -> list[int]:
    """Those that may say what a participant is, not what they met."""
    ways = {
        c: min(found)
        for c in columns
        if (found := {read[0] for text in {r.cell(c) for r in rows} if (read := _read(text))})
    }
    counts = Counter(ways.values())
    usual = max(counts, key=lambda way: (counts[way], " and " not in way or "1" in way), default="")
    return [
        c
        for c in columns
        if ways.get(c, usual) != usual
        or _ATTRIBUTE.fullmatch(re.sub(r"[_-]", " ", table.names[c]).rstrip("?"))
    ]


def with_colours(table: Table, rows: list[Row], columns: list[int], marks: Marks | None) -> Table:
    """The table of `rows`, with an x for each cell that is marked by its fill."""
    fills = {r.number: table.sheet.looks.fills.get(r.number, {}) for r in rows}
    coloured = [(r, c) for r in rows for c in columns if c in fills[r.number]]
    if marks == "text" or not coloured:
        if marks == "colour":
            raise InvalidError.at("--marks", "no cell of the matrix is coloured")
        return replace(table, rows=rows)
    # Stripes and shaded columns run right across. Marks do not.
    whole_rows = {n for n, fill in fills.items() if len({fill.get(c) for c in columns}) == 1}
    whole_columns = {c for c in columns if len({fill.get(c) for fill in fills.values()}) == 1}
    scattered = [
        (r, c) for r, c in coloured if r.number not in whole_rows and c not in whole_columns
    ]
    written = any(row.cell(c) for row in rows for c in columns)
    if marks is None:
        if written and all(row.cell(c) for row, c in scattered):
            return replace(table, rows=rows)
        if written or not scattered:
            row, column = next(((r, c) for r, c in scattered if not r.cell(c)), coloured[0])
            raise InvalidError.at(
                f"row {row.number}, column {quoted(table.names[column])}",
                "is coloured but empty, and may be a mark; give --marks colour if a fill is a "
                "mark too, or --marks text if it is not",
            )
    if scattered and len(coloured) == len(rows) * len(columns):
        message = "every cell is coloured, so no colour can be told for a mark; write x for each"
        raise InvalidError.at("", message)
    marked = []
    for row in rows:
        cells = [row.cell(c) for c in range(max(len(table.names), len(row.cells)))]
        for column in set(columns).intersection(fills[row.number]):
            cells[column] = cells[column] if is_mark(cells[column]) else "x"
        marked.append(Row(row.number, cells))
    warning = f"Cells that are taken as marks for their fill colour: {len(coloured):,}."
    return replace(table, rows=marked, warnings=[warning])
