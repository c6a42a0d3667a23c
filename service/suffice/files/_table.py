"""Tells a sheet's rows of data from its header, titles, units and remarks."""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from suffice._errors import InvalidError, quoted
from suffice.files._header import (
    UNIT_LABELS,
    IsValue,
    counts_up,
    find_header,
    is_unit_row,
    readings_above,
)
from suffice.files._hints import Hints
from suffice.files._names import last_bracket
from suffice.files._names import plain_name as plain_name
from suffice.files._sheet import WORKBOOK, Row, Sheet
from suffice.files._units import is_same, known_unit
from suffice.files.workbooks._grid import NOT_CALCULATED

_REMARK = re.compile(r"[^\W\d]{3}.* .*[^\W\d]|.*:$")
_LONG_REMARK = re.compile(r"(\S+ ){2}\S|.*:$")
_MOST_NOTED = 30
_MOST_LISTED = 12


class LeftOut(NamedTuple):
    """Rows that an option kept from being read: those with this value in this column.

    Where they were not chosen by a column, `column` is `sheet`, `row` or `column`.
    """

    column: str
    value: str | None
    rows: int


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Row | None
    names: list[str]
    """The header, with any units in brackets; or "1", "2", ... where there is none."""
    rows: list[Row]
    around: list[Row]
    """The titles, settings and remarks."""
    notes: list[str]
    """On every row that is not among `rows`."""
    ordinals: dict[int, int]
    """Each row's place under the header, by its number, before any were left out.

    The ids of imported rows are made of these, so they must never come out differently.
    """
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    summaries: list[tuple[str, Row]] = field(default_factory=list)
    """The rows of limits and statistics, each with what it states."""
    merged: dict[int, set[int]] = field(default_factory=dict)
    """By column, the rows that took their text from a merged cell."""
    taken: Collection[int] = ()
    """The columns that are read for the study's other items."""

    @property
    def has_header(self) -> bool:
        return self.header is not None

    @property
    def delimiter(self) -> str:
        return self.sheet.delimiter


def rows_text(rows: Sequence[Row]) -> str:
    """Such as "rows 4, 5, 9"."""
    numbers = [str(row.number) for row in rows]
    if len(numbers) > _MOST_LISTED:
        numbers[_MOST_LISTED - 1 : -1] = ["..."]
    return f"row{'s' * (len(rows) > 1)} {', '.join(numbers)}"


def not_data(rows: Sequence[Row], what: str = "is not data") -> list[str]:
    notes = [f"Row {r.number} {what}: {quoted(' '.join(r.cells))}" for r in rows[:_MOST_NOTED]]
    rest = rows[_MOST_NOTED:]
    return notes + ([f"Nor are these {len(rest):,} counted: {rows_text(rest)}."] if rest else [])


def read_table(
    sheet: Sheet, hints: Hints, *, expected: Collection[str], is_value: IsValue
) -> Table:
    """`expected` has the plain names by which the header is known."""

    def fits(text: str) -> bool:
        return text == NOT_CALCULATED or is_value(text)

    table = _qualtrics(sheet) or _split(sheet, hints, expected, fits)
    table = _with_second_header_row(table, fits)
    rows, end = table.rows, len(table.rows)
    while end > 1 and _is_remark(rows[end - 1], fits):
        end -= 1
    if end < len(rows) and rows[end].number > rows[end - 1].number + 1:  # After a blank line.
        table = replace(table, rows=rows[:end], around=table.around + rows[end:])
    ordinals = dict(table.ordinals)
    ordinals.update((row.number, n) for n, row in enumerate(table.rows, start=len(ordinals) + 1))
    # In a single column, a reading that is missing looks just like a blank line.
    gaps = [a.number + 1 for a, b in pairwise(table.rows) if b.number > a.number + 1]
    table = _with_merged_cells(_without_repeated_headers(table, fits))
    if not table.rows:
        raise InvalidError.at("", "the file has no row of data under its header")

    notes = sheet.notes + not_data(table.around)
    if gaps:
        notes.append(f"Row {gaps[0]} is empty, and is not counted ({len(gaps):,} such gaps).")
    notes += [f"Row {table.header.number} is the header."] if table.header else []
    names = table.names
    if sheet.is_even:
        names = names + [""] * (max(len(row.cells) for row in table.rows) - len(names))
    return _with_other_sheets(replace(table, names=names, notes=notes, ordinals=ordinals))


def _split(sheet: Sheet, hints: Hints, expected: Collection[str], is_value: IsValue) -> Table:
    rows = sheet.rows
    if hints.header is None:
        at = 0 if sheet.bare else find_header(rows, expected, is_value)
    else:
        at = next((n for n, row in enumerate(rows) if row.number == hints.header), None)
        if at is None and hints.header:
            raise InvalidError.at("--header", f"row {hints.header} is empty")
    if at is None:
        names = [str(n + 1) for n in range(max(len(row.cells) for row in rows))]
        return Table(sheet, None, names, rows, [], [], {})
    header = rows[at]
    # A header of numbers alone keeps the place that it would have as a row of data.
    ordinals = {header.number: 1} if at == 0 and all(map(str.isdigit, header.cells)) else {}
    table = Table(sheet, header, header.cells, rows[at + 1 :], rows[:at], [], ordinals)
    above = readings_above(rows, at, is_value)
    if hints.header and (found := find_header(rows, expected, is_value)) != at:
        # The row that was named may be one of data, and those above it too.
        widths = {len(row.cells) for row in rows[at + 1 : at + 20]}
        between = rows[0 if found is None else found + 1 : at + 1]
        like = [
            row for row in between if len(row.cells) in widths and any(map(is_value, row.cells))
        ]
        above = max(above, like, key=len)
    if not above:
        return table
    if hints.header is None:
        raise InvalidError.at(
            rows_text(above),
            f"what stands above the header in row {header.number} looks like readings. If so, "
            f"give the table one header, at its top; if not, give --header {header.number}",
        )
    warning = f"Not counted, though like readings, as above the header: {rows_text(above)}."
    left_out = LeftOut("row", "above the header", len(above))
    return replace(table, warnings=[warning], left_out=[left_out])


def _qualtrics(sheet: Sheet) -> Table | None:
    """Its export has a row of codes, one of the questions' texts, and one of JSON."""
    rows = sheet.rows
    if len(rows) < 3 or not rows[2].cells[0].startswith('{"ImportId"'):
        return None
    codes, texts, _ = rows[:3]
    names = [
        f"{code} {texts.cell(column)}" if re.search(r"\d", code) else code
        for column, code in enumerate(codes.cells)
    ]
    previews = [row for row in rows[3:] if "Survey Preview" in row.cells]
    answers = [row for row in rows[3:] if "Survey Preview" not in row.cells]
    return Table(sheet, codes, names, answers, previews, [], {})


def _with_second_header_row(table: Table, is_value: IsValue) -> Table:
    """One of units, or one that tells apart the columns under a name that spans them."""
    if not (table.header and table.rows):
        return table
    row, names, ordinals = table.rows[0], list(table.names), table.ordinals
    filled = [c for c, cell in enumerate(row.cells) if cell]
    spanned = any(not table.header.cell(c) for c in filled) and not row.cells[0]
    labels = [row.cells[c] for c in filled]
    if is_unit_row(row, is_value):
        units = [last_bracket(cell) or cell.strip("-") for cell in map(row.cell, range(len(names)))]
        names = list(map(_with_unit, names, units))
    elif (
        spanned
        and len(labels) > 1
        and ((labels[0] == "1" and counts_up(labels)) or not any(map(is_value, labels)))
    ):
        names += [""] * (len(row.cells) - len(names))
        for column in filled:
            over = next(filter(None, reversed(table.names[: column + 1])), "")
            names[column] = f"{over} {row.cells[column]}".strip()
        ordinals = {row.number: 1}
    else:
        return table
    return replace(
        table, names=names, rows=table.rows[1:], around=[*table.around, row], ordinals=ordinals
    )


def _with_unit(name: str, unit: str) -> str:
    own = last_bracket(name) or ""
    if not unit or unit.casefold() in UNIT_LABELS or is_same(own, unit):
        return name
    if known_unit(own):
        raise InvalidError.at(
            f"column {quoted(name)}", f"has the unit {quoted(unit)} too; keep one"
        )
    return f"{name} ({unit})"


def _is_remark(row: Row, is_value: IsValue) -> bool:
    """`User 3` alone is a participant who met nothing, and `B,broke off` a reading that is lost."""
    if len(row.cells) == 1:
        return bool(_REMARK.match(row.cells[0]) or _LONG_REMARK.match(row.cells[0]))
    return bool(_LONG_REMARK.match(row.cells[0])) and not any(map(is_value, row.cells))


def _without_repeated_headers(table: Table, is_value: IsValue) -> Table:
    """Each table that was pasted under the first brings the header, and perhaps its titles."""
    if table.header is None or all(map(is_value, table.header.cells)):
        return table
    again = [cell.casefold() for cell in table.header.cells]
    beside = [row.cells for row in table.around]
    rows, dropped = table.rows, set[int]()
    for at, row in enumerate(rows):
        if row.cells[0].casefold() != again[0] or [c.casefold() for c in row.cells] != again:
            continue
        dropped.add(at)
        if at + 1 < len(rows) and rows[at + 1].cells in beside:
            dropped.add(at + 1)
        labels = {cells[0] for cells in beside if cells[0]}
        while (at := at - 1) > 0 and (
            rows[at].cells[0] in labels
            or (_is_remark(rows[at], is_value) and rows[at].number > rows[at - 1].number + 1)
        ):
            dropped.add(at)
    return replace(
        table,
        rows=[row for at, row in enumerate(rows) if at not in dropped] if dropped else rows,
        around=table.around + [rows[at] for at in sorted(dropped)],
    )


def _with_merged_cells(table: Table) -> Table:
    """A cell that is merged down a column stands for each of its rows."""
    if not table.sheet.looks.merges:
        return table
    rows, numbers = list(table.rows), [row.number for row in table.rows]
    merged: dict[int, set[int]] = {}
    for top, bottom, column, _ in table.sheet.looks.merges:
        start = bisect_left(numbers, top)
        if numbers[start : start + 1] != [top] or not (text := rows[start].cell(column)):
            continue
        for at in range(start + 1, bisect_right(numbers, bottom)):
            cells = rows[at].cells + [""] * (column + 1 - len(rows[at].cells))
            cells[column] = text
            rows[at] = Row(numbers[at], cells)
            merged.setdefault(column, set()).add(numbers[at])
    return replace(table, rows=rows, merged=merged)


def _with_other_sheets(table: Table) -> Table:
    """A sheet with much the same header holds more of these readings."""
    names = set(map(plain_name, table.names)) - {""}
    alike = []
    for other in table.sheet.others:
        shared = [len(names.intersection(map(plain_name, cells))) for cells in other.top]
        if not table.has_header:
            alike.append(LeftOut("sheet", other.title, other.rows_with_numbers))
        elif 2 * max(shared) > len(names):
            alike.append(LeftOut("sheet", other.title, other.rows - 1 - shared.index(max(shared))))
    alike = [one for one in alike if one.rows]
    warnings = [f"Sheet {quoted(title)} has {n:,} like rows, not read." for _, title, n in alike]
    return replace(table, warnings=table.warnings + warnings, left_out=table.left_out + alike)


def narrowed(table: Table, where: str) -> Table:
    name, _, value = (part.strip() for part in where.partition("="))
    columns = [c for c, other in enumerate(table.names) if other == name] or [
        c for c, other in enumerate(table.names) if plain_name(other) == plain_name(name)
    ]
    check_calculated(table, columns)
    rows = [row for row in table.rows if len(columns) == 1 and row.cell(columns[0]) == value]
    if not rows:
        raise InvalidError.at("--where", f"no row has {quoted(value)} in a column {quoted(name)}")
    left_out = len(table.rows) - len(rows)
    note = f"Rows left out, since their {name} is not {quoted(value)}: {left_out:,}."
    counts = Counter(row.cell(columns[0]) for row in table.rows)
    others = [LeftOut(table.names[columns[0]], v, n) for v, n in counts.items() if v != value]
    return replace(table, rows=rows, notes=[*table.notes, note], left_out=others + table.left_out)


def check_calculated(table: Table, columns: Iterable[int | None]) -> None:
    for column in columns if table.delimiter == WORKBOOK else ():
        if column is not None and (
            rows := [row for row in table.rows if row.cell(column) == NOT_CALCULATED]
        ):
            raise InvalidError.at(
                f"{rows_text(rows)}, column {quoted(table.names[column])}",
                "the formulas were never calculated, and have no saved result; open the workbook "
                "in Excel or LibreOffice, recalculate it and save it",
            )
