"""Finds a sheet's header, and tells its rows of data from its titles, units and remarks."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise, takewhile
from typing import NamedTuple

from suffice._errors import InvalidError, quoted
from suffice.files._numbers import is_number
from suffice.files._sheet import Row, Sheet

SUBJECTS = (
    *("subject", "device", "device_id", "dut", "dut_id", "sn", "s/n"),
    *("serial", "serial_number", "serial_no", "serial_#"),
    *("participant", "participant_id", "respondent", "responseid"),
)
_SAMPLE_ROWS = 200
_UNIT_IN_NAME = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
BARE_UNIT = re.compile(
    r"[nuµμmckM]?(s|m|g|N|Pa|Hz|l|L|J|W|bar)|[nuµμmk][AV]|sec|min|h|%|°C?|degC|lbf|kgf|psi"
)
_LABELS = ("unit", "units")
_REMARK = re.compile(r"[^\W\d]{3}.* .*[^\W\d]|.*:$")
_LONG_REMARK = re.compile(r"(\S+ ){2}\S|.*:$")


class LeftOut(NamedTuple):
    """Rows that an option kept from being read: those with this value in this column."""

    column: str
    value: str | None
    rows: int


@dataclass(frozen=True)
class Table:
    delimiter: str
    names: list[str]
    """The header, with any units in brackets; or "1", "2", ... where there is none."""
    rows: list[Row]
    notes: list[str]
    """On every row that is not among `rows`."""
    ordinals: dict[int, int]
    """Each row's place among the rows of data, by its number, before any were left out."""
    left_out: list[LeftOut] = field(default_factory=list)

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


def read_table(
    sheet: Sheet, *, expected: Collection[str], is_value: Callable[[str], bool], where: str | None
) -> Table:
    """The header is the first row with one of the `expected` plain names, else found by shape."""
    names, rows, others = _qualtrics(sheet.rows) or _split(sheet.rows, expected, is_value)
    if others and rows and _is_unit_row(rows[0], is_value):
        units = [unit_in(cell) or cell.strip("-") for cell in map(rows[0].cell, range(len(names)))]
        names = list(map(_with_unit, names, units))
        others, rows = [*others, rows[0]], rows[1:]
    end = len(rows)
    while end > 1 and _is_remark(rows[end - 1], is_value):
        end -= 1
    if end < len(rows) and rows[end].number > rows[end - 1].number + 1:  # After a blank line.
        rows, others = rows[:end], others + rows[end:]
    if not rows:
        raise InvalidError.at("", "the file has no row of data under its header")

    notes = [f"Row {r.number} is not data: {quoted(' '.join(r.cells))}" for r in others if r.cells]
    # In a single column, a reading that is missing looks just like a blank line.
    if gaps := [a.number + 1 for a, b in pairwise(rows) if b.number > a.number + 1]:
        notes.append(f"Row {gaps[0]} is empty, and is not counted ({len(gaps):,} such gaps).")
    notes += [f"Row {row.number} is the header." for row in others if not row.cells]
    ordinals = {row.number: ordinal for ordinal, row in enumerate(rows, start=1)}
    table = Table(sheet.delimiter, names, rows, sheet.notes + notes, ordinals)
    return table if where is None else _narrowed(table, where)


def _with_unit(name: str, unit: str) -> str:
    if unit and unit_in(name) not in (None, unit):
        raise InvalidError.at(
            f"column {quoted(name)}", f"has the unit {quoted(unit)} too; keep one"
        )
    return (
        f"{name} ({unit})"
        if unit and not unit_in(name) and unit.casefold() not in _LABELS
        else name
    )


def _is_remark(row: Row, is_value: Callable[[str], bool]) -> bool:
    """`User 3` alone is a participant who met nothing, and `B,broke off` a reading that is lost."""
    if len(row.cells) == 1:
        return bool(_REMARK.match(row.cells[0]) or _LONG_REMARK.match(row.cells[0]))
    return bool(_LONG_REMARK.match(row.cells[0])) and not any(map(is_value, row.cells))


Parts = tuple[list[str], list[Row], list[Row]]
"""The names, the rows under them, and the rows above, of which the header has no cells."""


def _split(rows: list[Row], expected: Collection[str], is_value: Callable[[str], bool]) -> Parts:
    head = rows[:_SAMPLE_ROWS]
    header = _named_header(head, expected, is_value) or _header_by_shape(head, is_value)
    header = header or _named_header(head, SUBJECTS, is_value)
    if header is None:
        return [str(n + 1) for n in range(max(len(row.cells) for row in rows))], rows, []
    at = rows.index(header)
    return header.cells, rows[at + 1 :], [*rows[:at], Row(header.number, [])]


def _qualtrics(rows: list[Row]) -> Parts | None:
    """Its export has a row of codes, one of the questions' texts, and one of JSON."""
    if len(rows) < 3 or not rows[2].cells[0].startswith('{"ImportId"'):
        return None
    codes, texts, _ = rows[:3]
    names = [
        f"{code} {texts.cell(column)}" if re.search(r"\d", code) else code
        for column, code in enumerate(codes.cells)
    ]
    previews = [row for row in rows[3:] if "Survey Preview" in row.cells]
    answers = [row for row in rows[3:] if "Survey Preview" not in row.cells]
    return names, answers, [Row(codes.number, []), *previews]


def _is_unit_row(row: Row, is_value: Callable[[str], bool]) -> bool:
    """A dash or "(broke)" beside a device's name is a missing reading, not a unit."""

    def is_unit(text: str) -> bool:
        bracketed = text[0] in "([" and unit_in(text) and not is_number(text[1:-1])
        return bool(text == "-" or bracketed or BARE_UNIT.fullmatch(text)) and not is_value(text)

    return all(is_unit(cell) or cell.casefold() in _LABELS for cell in row.cells if cell)


def _narrowed(table: Table, where: str) -> Table:
    name, _, value = (part.strip() for part in where.partition("="))
    columns = [c for c, other in enumerate(table.names) if plain_name(other) == plain_name(name)]
    rows = [row for row in table.rows if len(columns) == 1 and row.cell(columns[0]) == value]
    if not rows:
        raise InvalidError.at("--where", f"no row has {quoted(value)} in a column {quoted(name)}")
    left_out = len(table.rows) - len(rows)
    note = f"Rows left out, since their {name} is not {quoted(value)}: {left_out:,}."
    counts = Counter(row.cell(columns[0]) for row in table.rows)
    others = [LeftOut(table.names[columns[0]], v, n) for v, n in counts.items() if v != value]
    return replace(table, rows=rows, notes=[*table.notes, note], left_out=others)


def _named_header(
    rows: list[Row], expected: Collection[str], is_value: Callable[[str], bool]
) -> Row | None:
    for at, row in enumerate(rows):
        # "Force,12" among the titles has the name too, but a header has no numbers, or 1, 2, 3.
        names = [cell for cell in row.cells if plain_name(cell) in expected]
        numbers = [cell for cell in row.cells if is_number(cell)]
        counting = len(numbers) > 1 and numbers == [str(n + 1) for n in range(len(numbers))]
        if names and (counting or not numbers):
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
