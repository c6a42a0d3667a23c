"""What the readers of each layout share."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from suffice._errors import MOST_FAULTS_SHOWN, Fault, InvalidError, quoted
from suffice.files._numbers import DecimalMark
from suffice.files._table import Row, Table
from suffice.items._fields import tidy
from suffice.items._item import Record

SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|median|sd|std|stdev|min|max):?", re.I)


@dataclass(frozen=True)
class Hints:
    """What the user says about a file."""

    columns: Sequence[str] = ()
    subject: str | None = None
    decimal: DecimalMark | None = None


class RowRecord(NamedTuple):
    row: int
    record: Record


@dataclass(frozen=True)
class Readings:
    records: list[RowRecord]
    notes: list[str]
    """What was understood, and which rows were not taken as readings."""


def place(table: Table, row: Row, column: int) -> str:
    return f"row {row.number}, column {quoted(table.names[column])}"


def name_at(table: Table, row: Row, column: int) -> str:
    try:
        return tidy(row.cell(column))
    except ValueError as error:
        raise InvalidError.at(place(table, row, column), str(error)) from error


def subject_of(table: Table, row: Row, column: int | None) -> str:
    if column is None:
        return f"row {row.number}"
    if SUMMARY.fullmatch(row.cell(column)):
        raise InvalidError.at(place(table, row, column), "marks a summary; remove that row")
    return name_at(table, row, column)


def read_rows(table: Table, rows: Iterable[Row], read: Callable[[Row], Record]) -> list[RowRecord]:
    """Reports the faults of every row, not only those of the first."""
    records: list[RowRecord] = []
    faults: list[Fault] = []
    for row in rows:
        try:
            _check_shape(table, row)
            records.append(RowRecord(row.number, read(row)))
        except InvalidError as error:
            faults += error.faults
            if len(faults) >= MOST_FAULTS_SHOWN:
                break
    if faults:
        raise InvalidError.of(faults)
    return records


def _check_shape(table: Table, row: Row) -> None:
    where = f"row {row.number}"
    if len(row.cells) > len(table.names):
        counts = f"{len(row.cells)} cells under {len(table.names)} names"
        raise InvalidError.at(where, f"has {counts}; put quotes around a cell with a delimiter")
    if SUMMARY.fullmatch(first := next(filter(None, row.cells))):
        raise InvalidError.at(where, f"is a summary ({quoted(first)}); remove it")
