"""From a file's bytes to numbered rows, whether it is delimited text or a workbook."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import NamedTuple, TypeVar

from suffice._errors import LimitError, UnreadableError
from suffice._settings import Settings
from suffice.files._formats import check_is_table, is_archive, is_workbook
from suffice.files._hints import Hints
from suffice.files._numbers import is_number
from suffice.files._text import decode_any
from suffice.files.workbooks._grid import Looks
from suffice.files.workbooks._workbook import OtherSheet, check_unpacked, read_workbook

T = TypeVar("T")

WORKBOOK = ""
"""In place of a delimiter."""

_DELIMITERS = "\t;|,"
_ONE_COLUMN = "\x1f"
_SAMPLE_ROWS = 200
_LAST_ROWS = 600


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
    looks: Looks = field(default_factory=Looks)
    others: list[OtherSheet] = field(default_factory=list)
    """The workbook's other sheets with data."""
    is_even: bool = True
    """Whether all rows were saved with as many cells, so that none was split by mistake."""
    bare: bool = False
    """Made of a bare list or array: under its header is a subject in every row, and no more."""


def read_sheet(data: bytes, hints: Hints, settings: Settings) -> Sheet:
    if is_archive(data):
        check_unpacked(zipfile.ZipFile(io.BytesIO(data)), settings)
        raise UnreadableError("this is a zip archive; unpack it. Only an import takes many files")
    if is_workbook(data):
        found, looks, others = read_workbook(data, hints.sheet, settings)
        check_rows(len(found), settings)
        rows = [row for pair in drained(found) if (row := _trimmed(*pair)).cells]
        sheet = Sheet(WORKBOOK, rows, looks=looks, others=others)
    else:
        text, notes = decode_any(data, hints.encoding)
        check_is_table(text)
        check_rows(text.count("\n"), settings)
        if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*\n', text):  # Excel's own hint.
            delimiter, text = declared[1], text[declared.end() - 1 :]
        else:
            delimiter = _delimiter(text)
        rows, widths = _rows(text, delimiter)
        sheet = Sheet(delimiter, rows, notes, is_even=len(widths) == 1)
    if not sheet.rows:
        raise UnreadableError("the file is empty")
    return sheet


def drained(items: list[T]) -> Iterator[T]:
    """Empties the list as it goes, so that a large file is not held in two forms at once."""
    items.reverse()
    while items:
        yield items.pop()


def check_rows(count: int, settings: Settings) -> None:
    if count > settings.max_file_rows:
        what = "the file has too many rows or readings, so split it"
        raise LimitError(what, setting="max_file_rows", limit=settings.max_file_rows)


def _trimmed(number: int, raw: list[str]) -> Row:
    cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells)


def _rows(text: str, delimiter: str) -> tuple[list[Row], set[int]]:
    """With how many cells they were saved with."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    odd_quotes = text.count('"') % 2
    rows, widths = [], set()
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
                widths.add(len(raw))
    except csv.Error as error:
        raise UnreadableError(f"line {reader.line_num} is not CSV: {error}") from error
    return rows, widths


def _delimiter(text: str) -> str:
    lines = [line for line in islice(io.StringIO(text[:2_000_000]), _LAST_ROWS) if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
    for delimiter in _DELIMITERS:
        counts = [line.count(delimiter) for line in unquoted]
        top = counts[:_SAMPLE_ROWS]
        split = sum(map(bool, top))
        if 2 * split >= len(top) and split >= min(len(top), 2) > 0:
            one_column = delimiter == "," and _decimal_commas(lines[:_SAMPLE_ROWS])
            return _ONE_COLUMN if one_column else delimiter
        if _ends_in_a_table(unquoted, counts):
            return delimiter
    return _ONE_COLUMN


def _ends_in_a_table(lines: list[str], counts: list[int]) -> bool:
    """A short table can stand under a longer block of settings that has no delimiter."""
    count, run = next(((n, len(list(same))) for n, same in groupby(reversed(counts))), (0, 0))
    table = lines[len(lines) - run :]
    is_named = any(map(str.isalpha, table[0])) if table else False
    return count > 0 and run > 2 and is_named and all(re.search(r"\d", x) for x in table[2:])


def _decimal_commas(lines: list[str]) -> bool:
    """One name over numbers such as 74,03 is one column, not two."""
    names = [line for line in lines if not is_number(line.strip())]
    return bool(names) and "," not in names[-1] and len(names) < len(lines)
