"""What the readers of each layout share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from suffice._errors import MOST_FAULTS_SHOWN, Fault, InvalidError, quoted
from suffice.files._sheet import Row
from suffice.files._table import LeftOut, Table
from suffice.items._fields import tidy
from suffice.items._item import Record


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
    left_out: list[LeftOut] = field(default_factory=list)


def place(table: Table, row: Row, column: int) -> str:
    return f"row {row.number}, column {quoted(table.names[column])}"


def name_at(table: Table, row: Row, column: int) -> str:
    try:
        return tidy(row.cell(column))
    except ValueError as error:
        raise InvalidError.at(place(table, row, column), str(error)) from error


def anonymous(row: int, column: int | None = None) -> str:
    """The subject of a row that names none, or of one of its readings."""
    return f"row {row}" if column is None else f"row {row}, column {column + 1}"


def is_anonymous(one: RowRecord) -> bool:
    return one.record.subject.partition(", column ")[0] == anonymous(one.row)


def slot(number: int) -> str:
    """The part of a row's first, second or further reading."""
    return f"#{number}" if number > 1 else ""


def subject_of(table: Table, row: Row, column: int | None) -> str:
    return anonymous(row.number) if column is None else name_at(table, row, column)


def one_each(read: Callable[[Row], Record]) -> Callable[[Row], list[RowRecord]]:
    return lambda row: [RowRecord(row.number, read(row))]


def read_rows(
    table: Table, rows: Iterable[Row], read: Callable[[Row], Iterable[RowRecord]]
) -> list[RowRecord]:
    """Reports the faults of every row, not only those of the first."""
    records: list[RowRecord] = []
    faults: list[Fault] = []
    for row in rows:
        try:
            _check_shape(table, row)
            records += read(row)
        except InvalidError as error:
            faults += error.faults
            if len(faults) >= MOST_FAULTS_SHOWN:
                break
    if faults:
        raise InvalidError.of(faults)
    return records


def _check_shape(table: Table, row: Row) -> None:
    if len(row.cells) > len(table.names):
        counts = f"{len(row.cells)} cells under {len(table.names)} names"
        raise InvalidError.at(
            f"row {row.number}", f"has {counts}; put quotes around a cell with a delimiter"
        )
