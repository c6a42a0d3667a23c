"""What the readers of each layout share."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from suffice._errors import MOST_FAULTS_SHOWN, Fault, InvalidError, quoted
from suffice.files._sheet import Row
from suffice.files._table import Table
from suffice.items._fields import tidy
from suffice.items._item import Record

SUMMARY = re.compile(
    r"((grand |sub)?totals?( .*)?|sum|mean|average|avg|median|sd|std|st(andar)?d?\.? ?dev\w*"
    r"|count|range|cpk|yield|(pass|completion|success) rate)[.:]?",
    re.IGNORECASE,
)


class RowRecord(NamedTuple):
    row: int
    record: Record
    part: str = ""
    """Tells apart the records of one row."""


@dataclass(frozen=True)
class Readings:
    records: list[RowRecord]
    notes: list[str]
    """What was understood. The warnings are among them."""
    warnings: list[str] = field(default_factory=list)
    """What a user must not miss."""


def place(table: Table, row: Row, column: int) -> str:
    return f"row {row.number}, column {quoted(table.names[column])}"


def name_at(table: Table, row: Row, column: int) -> str:
    try:
        return tidy(row.cell(column))
    except ValueError as error:
        raise InvalidError.at(place(table, row, column), str(error)) from error


def anonymous(row: int) -> str:
    """The subject of a row that names none."""
    return f"row {row}"


def subject_of(table: Table, row: Row, column: int | None) -> str:
    if column is None:
        return anonymous(row.number)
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
