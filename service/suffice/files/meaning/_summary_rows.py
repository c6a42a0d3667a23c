"""Tells rows of limits and statistics from rows of subjects.

A row is passed over only on two signs, such as its name and its arithmetic, or on a name that no
subject would have. On one weak sign the user is asked. A row with an id like the others is a
subject's, whatever its value.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._header import UNIT_LABELS
from suffice.files._hints import Hints
from suffice.files._names import REMARKS, SUBJECTS, has_digit, plain_name
from suffice.files._numbers import loosely
from suffice.files._sheet import Row
from suffice.files._table import LeftOut, Table, not_data, rows_text
from suffice.files.meaning._arithmetic import EXTREMES, Body, digits_of, numbers_in
from suffice.files.meaning._row_labels import are_numbered, labels_of, odd_rows
from suffice.files.meaning._summary_names import LIMITS, Label

_TELLING = ("mean", "sd", "sum", "variance", "rsd")
"""Unlike a median or an extreme, these are seldom one of the readings."""
_MOST_UNLABELLED = 6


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
        no_ids = sum(not t or (loosely(t) is not None and not t.isdigit()) for t in first)
        wide = any(len(row.cells) > 1 for row in self.rows[:50])
        return 0 if wide and 2 * no_ids < len(first) else None

    def sort(self) -> None:
        open_rows = [row for row in self.rows if row.number not in self.kept]
        labels = labels_of(open_rows, next(iter(self.subject), None), self.remarks)
        plain = [row for row in self.rows if row.number not in labels]
        numbered = self.ids is not None and are_numbered([row.cell(self.ids) for row in plain])
        odd = set() if self.ids is None else odd_rows(self.rows, self.ids, labels) - self.kept
        if odd and self._is_their_mean(labels, plain, odd):
            odd = set()
        if not numbered:
            labels = self._without_people(labels)
        suspects = set(labels) | odd
        if not suspects:
            self._sort_unlabelled()
            return
        body = Body([row for row in self.rows if row.number not in suspects])
        group = Body([])
        for is_suspect, run in groupby(self.rows, lambda row: row.number in suspects):
            if not is_suspect:
                group = Body(list(run))
                continue
            block = [self._suspect(row, labels.get(row.number), body, group) for row in run]
            for one in block:
                self._sort_one(
                    one, [o for o in block[:50] if o is not one], body, numbered=numbered
                )

    def _is_their_mean(self, labels: dict[int, Label], plain: list[Row], odd: set[int]) -> bool:
        """Whether the file's own mean takes in the odd rows, which are then readings."""
        without = Body([row for row in plain if row.number not in odd])
        means = [r for r in self.rows if r.number in labels and labels[r.number].states == "mean"]
        return any(
            Body(plain).agree(r, "mean") and not without.agree(r, "mean") for r in means[-1:]
        )

    def _without_people(self, labels: dict[int, Label]) -> dict[int, Label]:
        """Among names, Max or CP is one more, unless the arithmetic or its neighbours say not."""
        body = Body([row for row in self.rows if row.number not in labels])
        has_both_extremes = {label.states for label in labels.values()} >= set(EXTREMES)
        left = {}
        for is_labelled, run in groupby(self.rows, lambda row: row.number in labels):
            block = [(row, labels[row.number]) for row in run if is_labelled]
            beside_a_sure_one = any(label.sure for _, label in block)
            for row, label in block:
                is_limit = label.states in LIMITS or (
                    label.states in EXTREMES and has_both_extremes
                )
                is_initials = len(row.cell(self.ids or 0)) <= 2
                if beside_a_sure_one or (
                    not (_only_marks(row) or is_initials)
                    and (is_limit or body.agree(row, label.states))
                ):
                    left[row.number] = label
        return left

    def _suspect(self, row: Row, label: Label | None, body: Body, group: Body) -> _Suspect:
        if label is None:
            states = body.stated_by(row)
            return _Suspect(row, None, states, states is not None)
        agrees = body.agree(row, label.states)
        if agrees is False:
            agrees = bool(group.agree(row, label.states))
        is_limit = any(loosely(cell) in self.limits for cell in row.cells)
        if not agrees and label.states in EXTREMES and is_limit:
            return _Suspect(row, label, EXTREMES[label.states], None)
        return _Suspect(row, label, label.states, agrees)

    def _sort_one(
        self, one: _Suspect, others: list[_Suspect], body: Body, *, numbered: bool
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
            elif vouched and numbers_in(row):
                self.doubted.append((row, f"{text} stands among rows of limits or statistics"))
        elif one.agrees is False:
            if worked_out and one.states not in EXTREMES:
                self.passed.append((label.states, row))
                self.warnings.append(f"Row {row.number}, {text}, is not what the readings give.")
            else:
                self.doubted.append((row, f"{text} is not the {one.states} of the other rows"))
        elif label.sure or vouched or (numbered and (one.agrees or self._is_a_lone_target(row))):
            self.passed.append((one.states or label.states, row))
        else:
            self.doubted.append((row, f"{text} could be a subject's name"))

    def _is_last_of_a_count(self, row: Row) -> bool:
        ids = {other.cell(self.ids or 0) for other in self.rows[:-1]}
        counted = len(ids) == len(self.rows) - 1 > 0 and all(map(str.isdigit, ids))
        return counted and row is self.rows[-1] and not self.subject

    def _is_a_lone_target(self, row: Row) -> bool:
        """Outside the limits, it could as well be a bad reading."""
        low, high = min(self.limits, default=0), max(self.limits, default=0)
        within = all(low <= (loosely(row.cells[c]) or 0) <= high for c in numbers_in(row))
        return within and (row is self.rows[0] or row is self.rows[-1])

    def _sort_unlabelled(self) -> None:
        """With no ids, only arithmetic can show up a mean and a deviation under the readings."""
        last = self.rows[-1] if self.rows else None
        if (
            last is None
            or self.ids is not None
            or len(numbers_in(last)) < sum(map(bool, last.cells))
        ):
            return
        for count in range(min(_MOST_UNLABELLED, len(self.rows) - 4), 0, -1):
            tail, before = self.rows[-count:], self.rows[-count - 1]
            if self.kept.intersection(row.number for row in tail):
                continue
            body = Body(self.rows[:-count])
            set_apart = tail[0].number > before.number + 1
            near = Body(self.rows[-count - 50 : -count])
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
    return {row.cells[c] for c in numbers_in(row)} <= {"0", "1"}


def _is_far(row: Row, body: Body) -> bool:
    """And written finely enough that it cannot agree by chance, as a reading of 0 would."""
    return not body.surround(row) and any(digits_of(row.cells[c]) for c in numbers_in(row))


def _beside(rows: list[Row], summaries: set[int]) -> Iterator[Row]:
    """The heading of a block of summaries, and the row in it that gives their units."""
    for before, row, after in zip(rows, rows[1:], [*rows[2:], rows[-1]], strict=False):
        is_heading = len(row.cells) == 1 and row.number > before.number + 1
        if row.number not in summaries and (
            (is_heading and after.number in summaries and not has_digit(row.cells[0]))
            or (before.number in summaries and plain_name(row.cells[0]) in UNIT_LABELS)
        ):
            yield row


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
    beside = list(_beside(table.rows, numbers)) if numbers else []
    numbers.update(row.number for row in beside)
    notes = not_data(passed, "is a limit or a statistic, and is not counted") + not_data(beside)
    table = replace(
        table,
        rows=[row for row in table.rows if row.number not in numbers],
        around=table.around + beside,
        notes=table.notes + notes,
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
