"""Finds a sheet's header, under whatever titles and settings stand above it."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from itertools import pairwise, takewhile

from suffice.files._names import SUBJECTS, has_digit, last_bracket, plain_name, shape_of
from suffice.files._numbers import is_number
from suffice.files._sheet import Row
from suffice.files._units import known_unit

IsValue = Callable[[str], bool]

SEARCHED_ROWS = 500
UNIT_LABELS = ("unit", "units", "einheit")
_ROWS_BELOW = 3


def find_header(rows: list[Row], expected: Collection[str], is_value: IsValue) -> int | None:
    """Its place in `rows`: the first row with an `expected` plain name, else found by shape."""
    head = rows[:SEARCHED_ROWS]
    named = _named_header(head, expected, is_value)
    header = named or _header_by_shape(head, is_value) or _named_header(head, SUBJECTS, is_value)
    at = None if header is None else head.index(header)
    if named and at is not None:
        columns = [c for c, name in enumerate(named.cells) if plain_name(name) in expected]
        if any(is_value(row.cell(c)) for row in _below(head, at, is_value)[:1] for c in columns):
            return at
    # What was found may be a setting, such as `Operator,Kim`, with the table further down.
    for later in range(0 if at is None else at + 1, len(head) - 1):
        if _heads_a_table(head, later, is_value, first=at is None):
            if not readings_above(rows, later, is_value):
                return later
            break
    return at


def is_unit_row(row: Row, is_value: IsValue) -> bool:
    """A dash or "(broke)" beside a device's name is a missing reading, not a unit."""

    def is_unit(text: str) -> bool:
        bracketed = text[0] in "([" and last_bracket(text) and not is_number(text[1:-1])
        bare = known_unit(text) and text not in ("C", "K", "d", "ng", "NG", "Min", "MIN")
        return bool(text == "-" or bracketed or bare) and not is_value(text)

    if re.fullmatch("[A-Z]", row.cells[0]) and row.cells[0] != "N":  # A device, not amperes.
        return False
    return all(is_unit(cell) or cell.casefold() in UNIT_LABELS for cell in row.cells if cell)


def counts_up(cells: list[str]) -> bool:
    """As the numbers of cavities or channels do."""
    whole = all(cell.isascii() and cell.isdigit() and len(cell) < 10 for cell in cells)
    return whole and len(cells) > 1 and all(int(b) == int(a) + 1 for a, b in pairwise(cells))


def readings_above(rows: list[Row], at: int, is_value: IsValue) -> list[Row]:
    """The rows above a header that look like those under it, as when two tables were pasted."""
    header, below = rows[at], _below(rows, at, is_value)
    names = set(map(plain_name, header.cells)) - {""}
    widths = {len(header.cells), *(len(row.cells) for row in below)}
    filled = {c for row in below for c, cell in enumerate(row.cells) if is_value(cell)}

    def first(row: Row) -> str:
        return "9" if is_value(row.cells[0]) else shape_of(row.cells[0])

    firsts = {shape for row in below if "9" in (shape := first(row))}
    found, under_a_header = [], False
    for row in rows[:at]:
        if not any(map(is_value, row.cells)):
            shared = names.intersection(map(plain_name, row.cells))
            is_setting = len(row.cells) == 2 and plain_name(row.cells[0]) in names - {
                plain_name(header.cells[0])
            }
            under_a_header = (
                bool(shared)
                and len(row.cells) in widths
                and not is_setting
                and (len(row.cells) > 2 or not firsts)
            )
        elif any(is_value(row.cell(c)) for c in filled) and (
            under_a_header
            or (
                first(row) in firsts
                and len(row.cells) >= min(widths) - 1
                and (len(row.cells) > 1 or 1 in widths)
            )
        ):
            found.append(row)
    return found


def _below(rows: list[Row], at: int, is_value: IsValue) -> list[Row]:
    below = rows[at + 1 : at + 2 + _ROWS_BELOW]
    return below[1:] if below and is_unit_row(below[0], is_value) else below[:_ROWS_BELOW]


def _heads_a_table(rows: list[Row], at: int, is_value: IsValue, *, first: bool) -> bool:
    """Whether it has names where the next rows have values, and is no row of data with a slip."""
    row = rows[at]
    numbers = [cell for cell in row.cells if is_value(cell)]
    if not all(cell.isdigit() for cell in numbers):
        return False
    below = _below(rows, at, is_value)
    if not below or len(row.cells) < max(len(other.cells) for other in below):
        return False
    columns = [c for c in range(len(row.cells)) if all(is_value(r.cell(c)) for r in below)]
    if not columns:
        return False
    if len(numbers) == len(row.cells):  # 1, 2, 3 and nothing else.
        unlike = len(numbers) > 5 or not all(r.cell(0).isdigit() for r in below)
        return first and len(numbers) > 2 and numbers[0] == "1" and counts_up(numbers) and unlike
    corner = row.cells[0]
    if is_value(corner) or (has_digit(corner) and shape_of(corner) == shape_of(below[0].cells[0])):
        return False
    named = [c for c in columns if re.match(r"[^\W\d]", row.cells[c])]
    over_ids = not has_digit(corner) and all(has_digit(r.cells[0]) for r in below)
    wider = at > 0 and len(row.cells) > max(len(other.cells) for other in rows[:at])
    if not numbers:
        is_setting = len(row.cells) == 1 and at > 0 and is_value(rows[at - 1].cells[0])
        stands_out = over_ids or wider or plain_name(corner) in SUBJECTS
        return bool(named) and stands_out and not is_setting
    decimals = any(not r.cell(c).isdigit() for r in below for c in columns if is_value(row.cell(c)))
    if named:
        return (over_ids or wider) and (decimals or counts_up(numbers)) and (first or wider)
    is_series = counts_up(numbers) and (len(numbers) > 2 or numbers[0] == "1") and decimals
    return is_series and (first or wider) and (over_ids or len(corner) > 1 or not corner)


def _named_header(rows: list[Row], expected: Collection[str], is_value: IsValue) -> Row | None:
    for at, row in enumerate(rows):
        # "Force,12" among the titles has the name too, but a header has no numbers, or 1, 2, 3.
        names = [cell for cell in row.cells if plain_name(cell) in expected]
        numbers = [cell for cell in row.cells if is_number(cell)]
        if names and (not numbers or (numbers[0] == "1" and counts_up(numbers))):
            above = [r for r in _last_block(rows[: at + 1])[:-1] if len(r.cells) == len(row.cells)]
            # `passed` is a name at the top of a table, but an outcome further down.
            among_data = any(is_value(cell) for other in above for cell in other.cells + names)
            return None if among_data else row
    return None


def _header_by_shape(rows: list[Row], is_value: IsValue) -> Row | None:
    """The first of the widest rows above the data, if there are any."""
    rows = [row for row in rows if not row.cells[0].startswith("# ")]
    width = max(Counter(len(row.cells) for row in rows).most_common(1), default=(1, 0))[0]
    wide = [row for row in rows if sum(map(bool, row.cells)) > width / 2]
    names = list(takewhile(lambda row: not any(map(is_value, row.cells)), wide))
    if width == 1:  # Titles look like the header, but a blank line tends to set them apart.
        names = _last_block(names)
    names = [row for row in names if not is_unit_row(row, is_value)] or names
    return max(names, key=lambda row: len(row.cells), default=None)


def _last_block(rows: list[Row]) -> list[Row]:
    """The rows after the last blank line."""
    start = len(rows) - 1
    while start > 0 and rows[start - 1].number == rows[start].number - 1:
        start -= 1
    return rows[start:]
