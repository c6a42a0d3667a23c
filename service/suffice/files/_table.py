"""From delimited text to a header and numbered rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from suffice._errors import UnreadableError
from suffice.files._numbers import is_number

_DELIMITERS = "\t;|,"
_ONE_COLUMN = "\x1f"
_SAMPLE_ROWS = 200
_UNIT_IN_NAME = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


class Row(NamedTuple):
    number: int
    """As a spreadsheet would show it."""
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    delimiter: str
    titles: list[Row]
    """The rows above the header."""
    names: list[str]
    """The header, or "1", "2", ... where there is none."""
    rows: list[Row]


def plain_name(name: str) -> str:
    """`Force (N)` and ` force` are one name."""
    name = _UNIT_IN_NAME.sub("", unicodedata.normalize("NFKC", name).strip())
    return re.sub(r"[\s_-]+", "_", name.casefold())


def unit_in(name: str) -> str | None:
    match = _UNIT_IN_NAME.search(name)
    return match[1].strip() if match else None


def read_table(text: str, *, expected: Collection[str], is_value: Callable[[str], bool]) -> Table:
    """The header is the first row with one of the `expected` plain names, else found by shape."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # Excel's own hint.
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    rows = _rows(text, delimiter)
    if not rows:
        raise UnreadableError("the file is empty")

    head = rows[:_SAMPLE_ROWS]
    header = _named_header(head, expected, is_value) or _header_by_shape(head, is_value)
    if header is None:
        width = max(len(row.cells) for row in rows)
        return Table(delimiter, [], [str(number + 1) for number in range(width)], rows)
    at = rows.index(header)
    return Table(delimiter, rows[:at], header.cells, rows[at + 1 :])


def _rows(text: str, delimiter: str, limit: int | None = None) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for number, raw in enumerate(islice(reader, limit), start=1):
            cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
            if any(delimiter in cell.partition("\n")[2] for cell in cells) and limit is None:
                _refuse_if_quote_is_open(text, number)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(number, cells))
    except csv.Error as error:
        raise UnreadableError(f"line {reader.line_num} is not CSV: {error}") from error
    return rows


def _refuse_if_quote_is_open(text: str, number: int) -> None:
    """An open quote would swallow the rows after it, and their readings with them."""
    if text.count('"') % 2:
        raise UnreadableError(f"row {number} opens a quote that is never closed; close it")


def _delimiter(text: str) -> str:
    for delimiter in _DELIMITERS:
        lines = [line for line in islice(io.StringIO(text), _SAMPLE_ROWS) if line.strip()]
        unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]
        if 2 * sum(delimiter in line for line in unquoted) > len(lines):
            return _ONE_COLUMN if delimiter == "," and _decimal_commas(lines) else delimiter
    return _ONE_COLUMN


def _decimal_commas(lines: list[str]) -> bool:
    """One name over numbers such as 74,03 is one column, not two."""
    names = [line for line in lines if not is_number(line.strip())]
    return bool(names) and "," not in names[-1] and len(names) < len(lines)


def _named_header(
    rows: list[Row], expected: Collection[str], is_value: Callable[[str], bool]
) -> Row | None:
    named = (row for row in rows if any(plain_name(cell) in expected for cell in row.cells))
    # "Force,12 N" in a block of titles has the name too, but a header has no values.
    return next((row for row in named if not any(map(is_value, row.cells))), None)


def _header_by_shape(rows: list[Row], is_value: Callable[[str], bool]) -> Row | None:
    """The first row that is as wide as the data, unless it holds values itself."""
    [(width, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    wide = [row for row in rows if sum(map(bool, row.cells)) > width / 2]
    first_value = next((i for i, row in enumerate(wide) if any(map(is_value, row.cells))), None)
    names = wide[:first_value]
    if width == 1:  # Titles look like the header, but a blank line tends to set them apart.
        names = [
            row
            for i, row in enumerate(names)
            if row.number - i == names[-1].number - len(names) + 1
        ]
    return max(names, key=lambda row: len(row.cells), default=None)
