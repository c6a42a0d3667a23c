"""From a file's bytes to numbered rows, whether it is delimited text or a workbook."""

import csv
import io
import re
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from suffice._errors import LimitError, UnreadableError
from suffice._settings import Settings
from suffice.files._hints import Hints
from suffice.files._numbers import is_number
from suffice.files._text import decode_any

WORKBOOK = ""
"""In place of a delimiter."""

_DELIMITERS = "\t;|,"
_ONE_COLUMN = "\x1f"
_SAMPLE_ROWS = 200


class Row(NamedTuple):
    number: int
    """As a spreadsheet would show it."""
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)


def read_sheet(data: bytes, hints: Hints, settings: Settings) -> Sheet:
    if data.startswith(b"PK\x03\x04"):
        from suffice.files._workbook import workbook_rows

        found = workbook_rows(data, hints.sheet, settings)
        check_rows(len(found), settings)
        sheet = Sheet(WORKBOOK, [row for pair in found if (row := _trimmed(*pair)).cells])
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise UnreadableError(
            "this is an old or password-protected workbook; save it as plain xlsx"
        )
    else:
        text, notes = decode_any(data, hints.encoding)
        check_rows(text.count("\n"), settings)
        if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*\n', text):  # Excel's own hint.
            delimiter, text = declared[1], text[declared.end() - 1 :]
        else:
            delimiter = _delimiter(text)
        sheet = Sheet(delimiter, _rows(text, delimiter), notes)
    if not sheet.rows:
        raise UnreadableError("the file is empty")
    return sheet


def check_rows(count: int, settings: Settings) -> None:
    if count > settings.max_file_rows:
        what = "the file has too many rows or readings, so split it"
        raise LimitError(what, setting="max_file_rows", limit=settings.max_file_rows)


def _trimmed(number: int, raw: list[str]) -> Row:
    cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells)


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    odd_quotes = text.count('"') % 2
    rows = []
    try:
        for number, raw in enumerate(reader, start=1):
            # A stray quote would swallow the rows after it, and their readings with them.
            further = [line for cell in raw for line in cell.split("\n")[1:]]
            if further and (
                odd_quotes or any(line.count(delimiter) >= len(raw) - 1 for line in further)
            ):
                raise UnreadableError(
                    f"row {number} opens a quote that runs over other rows; close it"
                )
            if (row := _trimmed(number, raw)).cells:
                rows.append(row)
    except csv.Error as error:
        raise UnreadableError(f"line {reader.line_num} is not CSV: {error}") from error
    return rows


def _delimiter(text: str) -> str:
    for delimiter in _DELIMITERS:
        lines = [line for line in islice(io.StringIO(text), _SAMPLE_ROWS) if line.strip()]
        unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
        split = sum(delimiter in line for line in unquoted)
        if 2 * split >= len(lines) and split >= min(len(lines), 2) > 0:
            return _ONE_COLUMN if delimiter == "," and _decimal_commas(lines) else delimiter
    return _ONE_COLUMN


def _decimal_commas(lines: list[str]) -> bool:
    """One name over numbers such as 74,03 is one column, not two."""
    names = [line for line in lines if not is_number(line.strip())]
    return bool(names) and "," not in names[-1] and len(names) < len(lines)
