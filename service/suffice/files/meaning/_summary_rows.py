"""Tells rows of limits and statistics from rows of subjects.

A row is passed over only on two signs, such as its name and its arithmetic, or on a name that no
subject would have. On one weak sign the user is asked. A row with an id like the others is a
subject's, whatever its value.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, takewhile

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._hints import Hints
from suffice.files._names import REMARKS, SUBJECTS, has_digit, plain_name
from suffice.files._numbers import loosely
from suffice.files._sheet import Row
from suffice.files._table import LeftOut, Table, not_data, rows_text
from suffice.files.meaning._summary_names import (
    LIMITS,
    Label,
    decimals_of,
    digits_of,
    label_of,
    shows,
    statistics_of,
)

_TELLING = ("mean", "sd", "sum", "variance", "rsd")
"""Unlike a median or an extreme, these are seldom one of the readings."""
_EXTREMES = {"min": "lower", "max": "upper"}
_MOST_AT_AN_END = 15
_MOST_UNLABELLED = 6


class _Readings:
    """The rows that a statistic may be of."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows, self._known = rows, dict[int, dict[str, list[float]]]()

    def statistics(self, column: int) -> dict[str, list[float]]:
        if column not in self._known:
            values = (loosely(row.cell(column)) for row in self._rows)
            self._known[column] = statistics_of([x for x in values if x is not None])
        return self._known[column]

    def agree(self, row: Row, states: str) -> bool | None:
        """None where it cannot be worked out."""
        agreed = [
            shows(row.cells[c], self.statistics(c)[states])
            for c in _numbers_in(row)
            if self.statistics(c).get(states)
        ]
        if not agreed:
            return None
        return all(agreed) if states in _EXTREMES else 2 * sum(agreed) >= len(agreed)

    def stated_by(self, row: Row) -> str | None:
        """The statistic that an unnamed row is in every column."""
        columns = _numbers_in(row)
        if len(self._rows) < 3 or not columns or not all(map(self.statistics, columns)):
            return None
        for states in self.statistics(columns[0]):
            if all(shows(row.cells[c], self.statistics(c)[states]) for c in columns):
                return states
        return None

    def surround(self, row: Row) -> bool:
        """Whether its numbers lie among the readings."""
        return all(
            known["min"][0] <= (loosely(row.cells[c]) or 0) <= known["max"][0]
            for c in _numbers_in(row)
            if (known := self.statistics(c))
        )

    def are_coarser(self, row: Row) -> bool:
        """A statistic is often written to more places than any reading."""
        return any(
            digits_of(row.cells[c]) >= 4
            and all(decimals_of(other.cell(c)) < decimals_of(row.cells[c]) for other in self._rows)
            for c in _numbers_in(row)
        )


def _numbers_in(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if loosely(cell) is not None]


@dataclass
class _Suspect:
    row: Row
    label: Label | None
    states: str | None
    agrees: bool | None


class _Sorter:
    def __init__(self, table: Table, hints: Hints, limits: Collection[float]) -> None:
        self.table, self.limits = table, limits
        self.rows = [row for row in table.rows if row.number not in hints.skip_row]
        self.kept = set(hints.keep_row)
        subjects = (*SUBJECTS, plain_name(hints.subject or SUBJECTS[0]))
        self.subject = [c for c, name in enumerate(table.names) if plain_name(name) in subjects][:1]
        self.remarks = [c for c, name in enumerate(table.names) if plain_name(name) in REMARKS]
        self.passed: list[tuple[str, Row]] = []
        self.doubted: list[tuple[Row, str]] = []
        self.warnings: list[str] = []

    @cached_property
    def ids(self) -> int | None:
        """The column that labels the rows."""
        if self.subject:
            return self.subject[0]
        first = [row.cells[0] for row in self.rows[:50]]
        measured = sum(loosely(text) is not None and not text.isdigit() for text in first)
        wide = any(len(row.cells) > 1 for row in self.rows[:50])
        return 0 if wide and 2 * measured < len(first) else None

    def sort(self) -> None:
        labels = self._labels()
        named = set(labels)
        ids = (
            [r.cell(self.ids) for r in self.rows if r.number not in named]
            if self.ids is not None
            else []
        )
        numbered = 2 * sum(map(has_digit, ids)) > len(ids)
        odd = self._odd_rows(named, ids, numbered=numbered)
        if not numbered:
            labels = self._without_people(labels)
        suspects = set(labels) | odd
        if not suspects:
            self._sort_unlabelled()
            return
        body = _Readings([row for row in self.rows if row.number not in suspects])
        group = _Readings([])
        for is_suspect, run in groupby(self.rows, lambda row: row.number in suspects):
            if not is_suspect:
                group = _Readings(list(run))
                continue
            block = [self._suspect(row, labels.get(row.number), body, group) for row in run]
            for one in block:
                self._sort_one(
                    one, [o for o in block[:50] if o is not one], body, numbered=numbered
                )

    def _labels(self) -> dict[int, Label]:
        found: dict[int, tuple[Label, str]] = {}
        known: dict[str, Label | None] = {}
        for row in self.rows:
            leading = next(c for c, cell in enumerate(row.cells) if cell)
            for column in dict.fromkeys((leading, *self.subject, 1, 2)):
                text = row.cell(column)
                if not text or (text[-1].isdigit() and " " not in text) or row.number in self.kept:
                    continue
                if text not in known:
                    known[text] = label_of(text)
                in_place = column in (leading, *self.subject)
                if (label := known[text]) and (
                    in_place or (label.sure and not self.subject and column not in self.remarks)
                ):
                    found[row.number] = (label, text.casefold())
                    break
        # A word that many rows have, or a limit that varies, is a setting of the test.
        counts = Counter(text for _, text in found.values())
        said: dict[str, set[tuple[str, ...]]] = {}
        for row in self.rows if found else ():
            if row.number in found:
                said.setdefault(found[row.number][1], set()).add(tuple(row.cells))
        return {
            number: label
            for number, (label, text) in found.items()
            if not (counts[text] > 2 and 2 * counts[text] > len(self.rows))
            and (
                len(said[text]) == 1
                or (label.sure and label.states not in _EXTREMES)
                or (label.states not in (*LIMITS, *_EXTREMES) and len(text) > 1)
            )
        }

    def _without_people(self, labels: dict[int, Label]) -> dict[int, Label]:
        """Among names, Max or R is one more, unless the arithmetic or its neighbours say not."""
        body = _Readings([row for row in self.rows if row.number not in labels])
        states = {label.states for label in labels.values() if len(labels) > 1}
        left = dict(labels)
        for row in self.rows if labels else ():
            label = labels.get(row.number)
            if label is None or label.sure:
                continue
            values = {loosely(row.cells[c]) for c in _numbers_in(row)}
            is_limit = label.states in LIMITS or (
                label.states in _EXTREMES and states >= set(_EXTREMES)
            )
            among_letters = len(row.cell(self.ids or 0)) <= 2 and not any(
                x.sure for x in labels.values()
            )
            if values <= {0, 1} or among_letters or not (is_limit or body.agree(row, label.states)):
                del left[row.number]
        return left

    def _odd_rows(self, named: set[int], ids: list[str], *, numbered: bool) -> set[int]:
        """Those at either end that lack the sort of id that the others have."""
        if self.ids is None:
            return set()
        column = self.ids

        def is_odd(text: str) -> bool:
            return not (has_digit(text) if numbered else text)

        def at_end(rows: list[Row]) -> Iterator[Row]:
            return takewhile(lambda row: row.number in named or is_odd(row.cell(column)), rows)

        ends = (self.rows[:_MOST_AT_AN_END], self.rows[: -_MOST_AT_AN_END - 1 : -1])
        odd = {row.number for rows in ends for row in at_end(rows)} - named
        if sum(map(is_odd, ids)) - len(odd) > len(ids) // 10:  # They are all over the table.
            return set()
        return odd - self.kept

    def _suspect(
        self, row: Row, label: Label | None, body: _Readings, group: _Readings
    ) -> _Suspect:
        if label is None:
            states = body.stated_by(row)
            return _Suspect(row, None, states, states is not None)
        agrees = body.agree(row, label.states)
        if agrees is False:
            agrees = bool(group.agree(row, label.states))
        is_limit = any(loosely(cell) in self.limits for cell in row.cells)
        if not agrees and label.states in _EXTREMES and is_limit:
            return _Suspect(row, label, _EXTREMES[label.states], None)
        return _Suspect(row, label, label.states, agrees)

    def _sort_one(
        self, one: _Suspect, others: list[_Suspect], body: _Readings, *, numbered: bool
    ) -> None:
        row, label = one.row, one.label
        others = [other for other in others if other.states != one.states]
        worked_out = any(o.agrees and (o.label or o.states in _TELLING) for o in others)
        vouched = worked_out or any(o.label and o.agrees is None for o in others)
        text = quoted(row.cell(self.ids or 0) or next(filter(None, row.cells)))
        if label is None:
            telling = one.states in _TELLING
            sure = vouched or (telling and (body.are_coarser(row) or _is_far(row, body)))
            if one.states and sure:
                self.passed.append((one.states, row))
            elif not row.cell(self.ids or 0):
                if telling or vouched or self._is_last_of_a_count(row):
                    name = quoted(self.table.names[self.ids or 0])
                    self.doubted.append((row, f"has no {name}, as the others do"))
            elif telling and not _only_marks(row):
                self.doubted.append((row, f"{text} is the {one.states} of the other rows"))
            elif vouched and _numbers_in(row):
                self.doubted.append((row, f"{text} stands among rows of limits or statistics"))
        elif one.agrees is False:
            if worked_out and one.states not in _EXTREMES:
                self.passed.append((label.states, row))
                self.warnings.append(f"Row {row.number}, {text}, is not what the readings give.")
            else:
                self.doubted.append((row, f"{text} is not the {one.states} of the other rows"))
        elif label.sure or vouched or (numbered and (one.agrees or self._is_at_an_end(row))):
            self.passed.append((one.states or label.states, row))
        else:
            self.doubted.append((row, f"{text} could be a subject's name"))

    def _is_last_of_a_count(self, row: Row) -> bool:
        ids = {other.cell(self.ids or 0) for other in self.rows[:-1]}
        counted = len(ids) == len(self.rows) - 1 > 0 and all(map(str.isdigit, ids))
        return counted and row is self.rows[-1] and not self.subject

    def _is_at_an_end(self, row: Row) -> bool:
        return row is self.rows[0] or row is self.rows[-1]

    def _sort_unlabelled(self) -> None:
        """With no ids, only arithmetic can show up a mean and a deviation under the readings."""
        last = self.rows[-1] if self.rows else None
        if last is None or self.ids is not None or len(_numbers_in(last)) < len(last.cells):
            return
        for count in range(min(_MOST_UNLABELLED, len(self.rows) - 4), 0, -1):
            tail, before = self.rows[-count:], self.rows[-count - 1]
            if self.kept.intersection(row.number for row in tail):
                continue
            body = _Readings(self.rows[:-count])
            set_apart = tail[0].number > before.number + 1
            near = _Readings(self.rows[-count - 50 : -count])
            if not (set_apart or any(near.are_coarser(r) or not near.surround(r) for r in tail)):
                continue
            stated = [body.stated_by(row) for row in tail]
            if not all(stated) or "mean" not in stated:
                continue
            plain = set_apart or any(map(body.are_coarser, tail))
            spread = any(s == "sd" and _is_far(r, body) for s, r in zip(stated, tail, strict=True))
            if spread and plain:
                self.passed += [(str(s), row) for s, row in zip(stated, tail, strict=True)]
                self.warnings.append(
                    f"Taken for statistics by arithmetic alone: {rows_text(tail)}."
                )
            elif spread or (plain and count == 1):
                self.doubted += [
                    (row, f"is the {states} of the rows above")
                    for states, row in zip(stated, tail, strict=True)
                ]
            else:
                continue
            return


def _only_marks(row: Row) -> bool:
    return {row.cells[c] for c in _numbers_in(row)} <= {"0", "1"}


def _is_far(row: Row, body: _Readings) -> bool:
    """And written finely enough that it cannot agree by chance, as a reading of 0 would."""
    return not body.surround(row) and any(digits_of(row.cells[c]) for c in _numbers_in(row))


def without_summaries(table: Table, hints: Hints, limits: Collection[float]) -> Table:
    """`limits` are those of the items that are being read."""
    if table.sheet.bare:
        return table
    sorter = _Sorter(table, hints, limits)
    sorter.sort()
    if sorter.doubted:
        raise InvalidError.of([
            Fault(
                f"row {row.number}",
                f"{why}, and may be a summary or a reading; say which with --skip-row {row.number} "
                f"or --keep-row {row.number}",
            )
            for row, why in sorter.doubted
        ])  # fmt: skip
    passed = [row for _, row in sorter.passed]
    numbers = {row.number for row in passed}
    table = replace(
        table,
        rows=[row for row in table.rows if row.number not in numbers],
        notes=table.notes + not_data(passed, "is a limit or a statistic, and is not counted"),
        warnings=table.warnings + sorter.warnings,
        summaries=sorter.passed,
    )
    return without_skipped(table, hints)


def without_skipped(table: Table, hints: Hints) -> Table:
    asked = set(hints.skip_row)
    skipped = [row for row in table.rows if row.number in asked]
    rows = [row for row in table.rows if row.number not in asked] if skipped else table.rows
    if not rows:
        raise InvalidError.at("", "the file has no row of data under its header")
    return replace(
        table,
        rows=rows,
        warnings=table.warnings + not_data(skipped, "is left out, as was asked"),
        left_out=table.left_out + [LeftOut("row", str(row.number), 1) for row in skipped],
    )
