"""Which rows of a table are one cell's data."""

import re
from itertools import pairwise

from suffice._errors import InvalidError, quoted
from suffice.files._columns import Columns
from suffice.files._numbers import is_number
from suffice.files._table import Row, Table, plain_name, unit_in
from suffice.items._kinds import AnyItem
from suffice.items._measurement import same_unit

_HOURS = ("h", "hr", "hour", "hours")
_WORDS = re.compile(r"[^\W\d]{3}.* ")


def data_rows(table: Table, found: Columns, item: AnyItem) -> tuple[list[Row], list[str]]:
    """With a note on each other row: titles, units, and remarks after a blank line at the end."""
    rows, others = list(table.rows), list(table.titles)
    if found.fields:
        name = table.names[found.measured]
        _check_unit(unit_in(name) or _unit_implied(name, item), item, f"column {quoted(name)}")
        if rows and _is_unit_row(rows[0], found, item):
            _check_unit(unit_in(rows[0].cell(found.measured)), item, f"row {rows[0].number}")
            others.append(rows.pop(0))
    end = len(rows)
    while end > 1 and len(rows[end - 1].cells) == 1 and _WORDS.search(rows[end - 1].cells[0]):
        end -= 1
    if end < len(rows) and rows[end].number > rows[end - 1].number + 1:
        rows, others = rows[:end], others + rows[end:]
    if not rows:
        raise InvalidError.at("", "the file has no row of data under its header")
    _check_one_cell(table, found, rows, item)

    notes = [f"Row {row.number} is not data: {quoted(' '.join(row.cells))}" for row in others]
    # In a single column, a reading that is missing looks just like a blank line.
    gaps = [a.number + 1 for a, b in pairwise(rows) if b.number > a.number + 1]
    if gaps:
        notes.append(f"Row {gaps[0]} is empty, and is not counted ({len(gaps):,} such gaps).")
    return rows, notes


def _unit_implied(name: str, item: AnyItem) -> str | None:
    """By a name such as `hours` or `exposure_min`."""
    name = plain_name(name)
    unit = name.partition("exposure_")[2] or (name if name == "hours" else None)
    return None if unit in _HOURS and item.unit in _HOURS else unit


def _is_unit_row(row: Row, found: Columns, item: AnyItem) -> bool:
    def is_unit(text: str) -> bool:
        bracketed = text[:1] in ("(", "[") and unit_in(text) and not is_number(text[1:-1])
        return bool(bracketed or (item.unit and same_unit(text, item.unit)))

    readings = [row.cell(column) for column in found.fields.values()]
    if not all(text == "-" or is_unit(text) for text in readings):
        return False
    # A dash or "(broke)" beside a device's name is a missing reading, not a unit.
    return all(c in ("", "-") or is_unit(c) for c in row.cells)


def _check_unit(unit: str | None, item: AnyItem, where: str) -> None:
    if unit and item.unit and not same_unit(unit, item.unit):
        raise InvalidError.at(where, f"is in {quoted(unit)}, but --unit is {item.unit}; convert it")


def _check_one_cell(table: Table, found: Columns, rows: list[Row], item: AnyItem) -> None:
    """Readings of several items, conditions or units must not be pooled."""
    for what, column in found.constant.items():
        values = sorted({row.cell(column) for row in rows} - {""})
        where = f"column {quoted(table.names[column])}"
        if len(values) > 1:
            both = f"{quoted(values[0])} and {quoted(values[1])}"
            raise InvalidError.at(where, f"has {both}; give a file with one {what}")
        if values and what == "unit":
            _check_unit(values[0], item, where)
