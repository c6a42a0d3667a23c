"""Reads one item's readings from a table. No row is ever passed over without a word."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from suffice._errors import MOST_FAULTS_SHOWN, Fault, InvalidError, quoted
from suffice.files._columns import Columns, expected_names, find_columns
from suffice.files._data_rows import data_rows
from suffice.files._numbers import DecimalMark, is_number, marks_shown, parse_number
from suffice.files._table import Row, Table, read_table
from suffice.files._text import read_text
from suffice.items._continuous import NOT_FINITE
from suffice.items._fields import faults_of, tidy
from suffice.items._item import Reading
from suffice.items._kinds import AnyItem

_OUTCOMES = dict.fromkeys(("1", "1.0", "true", "yes", "y", "pass", "passed"), True) | dict.fromkeys(
    ("0", "0.0", "false", "no", "n", "fail", "failed"), False
)
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|mean|average|median|sd|std|stdev|min|max):?", re.I
)


class Record(NamedTuple):
    row: int
    subject: str
    reading: Reading


@dataclass(frozen=True)
class Readings:
    records: list[Record]
    notes: list[str]
    """What was understood, and which rows were not taken as readings."""


def read_readings(
    path: Path,
    item: AnyItem,
    *,
    max_bytes: int,
    columns: Sequence[str] = (),
    subject: str | None = None,
    decimal: DecimalMark | None = None,
) -> Readings:
    # A wrong code page can garble a name, but not a digit.
    text = read_text(path, max_bytes=max_bytes, fallback="cp1252")
    is_value = _is_outcome if "passed" in item.reading_type.model_fields else _is_quantity
    table = read_table(text, expected=expected_names(item, columns), is_value=is_value)
    found = find_columns(table, item, named=columns, subject=subject, is_value=is_value)
    rows, passed_over = data_rows(table, found, item)

    mark = decimal or _decimal_mark(table, found, rows)
    records: list[Record] = []
    faults: list[Fault] = []
    for row in rows:
        try:
            records.append(_record(table, found, row, item, mark))
        except InvalidError as error:
            faults += error.faults
            if len(faults) >= MOST_FAULTS_SHOWN:
                break
    if faults:
        raise InvalidError.of(faults)
    notes = [f"Read {len(records):,} rows: {found.described(table)}."]
    return Readings(records, notes + passed_over)


def _is_quantity(text: str) -> bool:
    return is_number(text) or NOT_FINITE.fullmatch(text) is not None


def _is_outcome(text: str) -> bool:
    """`passed` is left out, being the column's usual name."""
    return (text.casefold() in _OUTCOMES and text.casefold() != "passed") or is_number(text)


def _decimal_mark(table: Table, found: Columns, rows: list[Row]) -> DecimalMark | None:
    """As the readings show it, else as the delimiter suggests. None where that would be a guess."""
    cells = [row.cell(column) for row in rows for column in found.fields.values()]
    if shown := marks_shown(cells):
        return shown.pop() if len(shown) == 1 else None
    # Left are numbers such as 1,234 and 1.234. Beside plain integers, they may be thousands.
    if any(cell.lstrip("+-").isdigit() for cell in cells) and table.delimiter != ",":
        return None
    if any("," in cell for cell in cells):
        return "," if table.delimiter == ";" else None
    return "."


def _record(
    table: Table, found: Columns, row: Row, item: AnyItem, mark: DecimalMark | None
) -> Record:
    where = f"row {row.number}"
    if len(row.cells) > len(table.names):
        counts = f"{len(row.cells)} cells under {len(table.names)} names"
        raise InvalidError.at(
            where, f"has {counts}; put quotes around a cell that holds a delimiter"
        )
    if _SUMMARY.fullmatch(row.cells[0]):
        raise InvalidError.at(
            where, f"is a summary ({quoted(row.cells[0])}), not a reading; remove it"
        )

    def at(column: int) -> str:
        return f"{where}, column {quoted(table.names[column])}"

    fields = {}
    for field, column in found.fields.items():
        try:
            fields[field] = _parse(field, row.cell(column), mark)
        except ValueError as error:
            raise InvalidError.at(at(column), str(error)) from error
    try:
        reading = item.reading_type.model_validate(fields)
    except ValidationError as error:
        faults = [
            Fault(at(found.fields[field]) if field in fields else where, message)
            for field, message in faults_of(error)
        ]
        raise InvalidError.of(faults) from error
    if found.subject is None:
        return Record(row.number, where, reading)
    try:
        return Record(row.number, tidy(row.cell(found.subject)), reading)
    except ValueError as error:
        raise InvalidError.at(at(found.subject), str(error)) from error


def _parse(field: str, text: str, mark: DecimalMark | None) -> float | bool | str | None:
    if not text:
        raise ValueError("is empty; fill it in, or write nan for a reading that was lost")
    if NOT_FINITE.fullmatch(text):
        return text if field == "value" else None
    if field != "passed":
        return parse_number(text, mark)
    if text.casefold() not in _OUTCOMES:
        raise ValueError(f"{quoted(text)} should be 1 or 0, pass or fail, yes or no, true or false")
    return _OUTCOMES[text.casefold()]
