"""From delimited text to a header and numbered rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import islice, takewhile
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

    @property
    def has_header(self) -> bool:
        return self.names[0] != "1"


def plain_name(name: str) -> str:
    """`Force (N)` and ` force` are one name."""
    name = _UNIT_IN_NAME.sub("", unicodedata.normalize("NFKC", name).strip())
    return re.sub(r"[\s_-]+", "_", name.casefold().rstrip(".:"))


def unit_in(name: str) -> str | None:
    match = _UNIT_IN_NAME.search(name)
    return match[1].strip() if match else None


def read_table(text: str, *, expected: Collection[str], is_value: Callable[[str], bool]) -> Table:
    """The header is the first row with one of the `expected` plain names, else found by shape."""
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t]*\n', text):  # Excel's own hint.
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


def _rows(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    odd_quotes = text.count('"') % 2
    rows = []
    try:
        for number, raw in enumerate(reader, start=1):
            cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
            # A stray quote would swallow the rows after it, and their readings with them.
            further = [line for cell in raw for line in cell.split("\n")[1:]]
            if further and (
                odd_quotes or any(line.count(delimiter) >= len(raw) - 1 for line in further)
            ):
                raise UnreadableError(
                    f"row {number} opens a quote that runs over other rows; close it"
                )
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(number, cells))
    except csv.Error as error:
        raise UnreadableError(f"line {reader.line_num} is not CSV: {error}") from error
    return rows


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
    for at, row in enumerate(rows):
        # "Force,12" among the titles has the name too, but a header has no values.
        names = [cell for cell in row.cells if plain_name(cell) in expected]
        if names and not any(is_value(cell) for cell in row.cells if cell not in names):
            above = [r for r in _last_block(rows[: at + 1])[:-1] if len(r.cells) == len(row.cells)]
            # `passed` is a name at the top of a table, but an outcome further down.
            among_data = any(is_value(cell) for other in above for cell in other.cells + names)
            return None if among_data else row
    return None


def _header_by_shape(rows: list[Row], is_value: Callable[[str], bool]) -> Row | None:
    """The first of the widest rows above the data, if there are any."""
    rows = [row for row in rows if not row.cells[0].startswith("# ")]
    width = max(Counter(len(row.cells) for row in rows).most_common(1), default=(1, 0))[0]
    wide = [row for row in rows if sum(map(bool, row.cells)) > width / 2]
    names = list(takewhile(lambda row: not any(map(is_value, row.cells)), wide))
    if width == 1:  # Titles look like the header, but a blank line tends to set them apart.
        names = _last_block(names)
    return max(names, key=lambda row: len(row.cells), default=None)


def _last_block(rows: list[Row]) -> list[Row]:
    """The rows after the last blank line."""
    start = len(rows) - 1
    while start > 0 and rows[start - 1].number == rows[start].number - 1:
        start -= 1
    return rows[start:]
