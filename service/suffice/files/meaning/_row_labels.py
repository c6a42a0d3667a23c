"""Finds the rows that are labelled as a limit or a statistic, or that lack an id like the rest."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import takewhile

from suffice.files._names import has_digit, shape_of
from suffice.files._numbers import loosely
from suffice.files._sheet import Row
from suffice.files.meaning._summary_names import LIMITS, Label, label_of

_SAMPLE_ROWS = 200
_MOST_AT_AN_END = 15
_CAN_BE_SETTINGS = (*LIMITS, "min", "max", "limit")


def labels_of(rows: list[Row], subject: int | None, remarks: Collection[int]) -> dict[int, Label]:
    """By row number."""
    found = _candidates(rows, subject, remarks)
    plain = [row for row in rows[: len(found) + _SAMPLE_ROWS] if row.number not in found]
    filled = Counter(column for row in plain for column, cell in enumerate(row.cells) if cell)
    dense = {column for column, count in filled.items() if 2 * count > len(plain)}
    shapes = {shape_of(row.cell(subject or 0)) for row in plain}
    said: dict[str, list[tuple[str, ...]]] = {}
    for row, column, _ in found.values():
        said.setdefault(row.cells[column].casefold(), []).append(tuple(row.cells))
    varies = {text for text, each in said.items() if len(set(each)) > 1}

    def labels_its_row(row: Row, column: int, label: Label) -> bool:
        text, who = row.cells[column].casefold(), row.cell(subject or 0)
        leads = column == subject or not any(row.cells[:column])
        # A word that many rows have, or a limit that varies, is a setting of the test.
        if len(said[text]) > max(2, len(rows) / 2) or (
            text in varies and (label.states in _CAN_BE_SETTINGS or len(text) == 1)
        ):
            return False
        if subject not in (None, column) and who:
            return label.sure and (who.isdigit() or shape_of(who) not in shapes)
        if not leads and label.states in ("index", "limit") and len(said) == 1:
            return False  # Such as Yield, for the way in which it broke.
        # A block of statistics can stand beside the table, on the rows of its readings.
        value = next((c for c in range(column + 1, len(row.cells)) if row.cells[c]), None)
        has_reading = any(loosely(row.cell(c)) is not None for c in dense)
        return not (has_reading and (value not in (None, *dense) or not (leads or column in dense)))

    return {number: one[2] for number, one in found.items() if labels_its_row(*one)}


def _candidates(
    rows: list[Row], subject: int | None, remarks: Collection[int]
) -> dict[int, tuple[Row, int, Label]]:
    found, known = {}, dict[str, Label | None]()
    for row in rows:
        leading = next(column for column, cell in enumerate(row.cells) if cell)
        for column in (leading, 1, 2) if subject is None else (subject, leading):
            text = row.cell(column)
            if not text or (text[-1].isdigit() and " " not in text):
                continue
            if text not in known:
                known[text] = label_of(text)
            in_place = column in (leading, subject)
            if (label := known[text]) and (in_place or (label.sure and column not in remarks)):
                found[row.number] = (row, column, label)
                break
    return found


def are_numbered(ids: list[str]) -> bool:
    return 2 * sum(map(has_digit, ids)) > len(ids)


def odd_rows(rows: list[Row], column: int, labelled: Collection[int]) -> set[int]:
    """Those at either end that lack the sort of id that the others have."""
    ids = [row.cell(column) for row in rows if row.number not in labelled]
    numbered = are_numbered(ids)
    stems = Counter(re.sub(r"[\W\d_]", "", text) for text in ids[:_SAMPLE_ROWS])
    usual = [stem for stem, count in stems.items() if 2 * count > stems.total()]

    def is_odd(text: str) -> bool:
        if not (numbered and has_digit(text)):
            return numbered or not text
        stem = re.sub(r"[\W\d_]", "", text)  # B1 after A9 is of the next lot. `Result 1` is not.
        return bool(usual) and stem not in usual and (len(stem) > 4 or not text[-1].isdigit())

    odd = {
        row.number
        for end in (rows[:_MOST_AT_AN_END], rows[: -_MOST_AT_AN_END - 1 : -1])
        for row in takewhile(lambda r: r.number in labelled or is_odd(r.cell(column)), end)
    } - set(labelled)
    all_over = bool(odd) and sum(map(is_odd, ids)) - len(odd) > len(ids) // 10
    return set() if all_over else odd
