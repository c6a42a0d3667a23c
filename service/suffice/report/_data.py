"""The readings in a report: those that deviate, and all of them."""

import csv
import hashlib
import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from suffice.audit._archive import spreadsheet_cell
from suffice.audit._case import Numbered
from suffice.items._plan import Cell
from suffice.items._wording import counted
from suffice.report._document import Attachment, Block, Text, prose_table
from suffice.report._exceptions import Remark
from suffice.report._words import STATES, state_of
from suffice.studies.status._chart_data import ChartData
from suffice.studies.status._data_rows import LABELS, DataRow

_MOST_PRINTED = 600
_NUMBERS = (int, float)
_MOST_DEVIATIONS = 200
_FATES = {
    "counted": ("Counted", ""),
    "retest": ("Retest", "None: the first reading counts"),
    "unusable": ("Unusable", "No pass until it is resolved"),
    "excluded": ("Excluded", "Left out of the result"),
    "conceded": ("Counted as failed", "Counts against the requirement"),
}


class Tested(NamedTuple):
    shown: ChartData
    rows: list[DataRow]

    @property
    def name(self) -> str:
        cell = self.shown.cell
        return f"{cell.item.title or cell.item.key} under {cell.condition}"


def _value(cell: Cell, row: DataRow | Numbered) -> str:
    return cell.item.any_reading_text(row.record.reading)


def _fate(fate: str) -> tuple[str, str]:
    return _FATES.get(fate, (fate.capitalize(), ""))


def deviating(test: Tested) -> list[list[str]]:
    """A row for each reading that does not simply count, and for each that never came."""
    cell, status, found = test.shown.cell, test.shown.status, []
    for row in test.rows:
        if row.fate != "counted":
            what, effect = _fate(row.fate)
            if row.fate == "excluded" and (other := getattr(status, "without_exclusions", None)):
                now, otherwise = STATES[state_of(status)], STATES[other.decision.value]
                effect += f", which is {now}. With no exclusions it would be {otherwise}"
            found.append([test.name, row.record.subject, _value(cell, row), what, effect])
    for _, was, new in test.shown.case.replacements:
        if one := new or was:
            values = " to ".join(dict.fromkeys(_value(cell, x) for x in (was, new) if x))
            effect = ("Used as corrected" if was else "Moved here") if new else "Moved elsewhere"
            if other := getattr(status, "without_corrections", None):
                effect += f". With no corrections it would be {STATES[other.decision.value]}"
            found.append([test.name, one.record.subject, values, "Corrected", effect])
    shown = {row.record.subject for row in test.rows if row.fate == "conceded"}
    lost = [one for one in test.shown.case.conceded_subjects if one not in shown]
    return found + [[test.name, one, "none came", *_FATES["conceded"]] for one in lost]


def deviations(remarks: Sequence[Remark], tests: Sequence[Tested]) -> Iterator[Block]:
    if not remarks:
        yield Text("None. Nothing is held, excluded, counted as failed, retested or amended.")
        return
    said = [[topic, text, str(log_index or "")] for topic, text, log_index in remarks]
    yield prose_table(["Kind", "What happened", "Log entry"], said)
    if rows := [row for test in tests for row in deviating(test)]:
        headings = ["Test", "Subject", "Value", "Deviation", "Effect"]
        note = f"The first {_MOST_DEVIATIONS} of {len(rows):,}; the data has every reading."
        table = prose_table(headings, rows[:_MOST_DEVIATIONS], "The readings concerned")
        yield table._replace(note=note * (len(rows) > _MOST_DEVIATIONS))


def all_data(key: str, tests: Sequence[Tested]) -> Iterator[Block]:
    tests = [test for test in tests if test.rows]
    labels = [n for n in LABELS if any(n in row.labels for test in tests for row in test.rows)]
    headings = ["Log entry", "Subject", "Reading", "Standing", *map(str.capitalize, labels)]

    corrected = {one.id for test in tests for one in test.shown.case.replacements}

    def lines(test: Tested) -> list[list[str]]:
        return [
            [
                *(str(row.log_index), row.record.subject, _value(test.shown.cell, row)),
                *(
                    _fate(row.fate)[0] + ", corrected" * (row.id in corrected),
                    *(row.labels.get(name, "") for name in labels),
                ),
            ]
            for row in test.rows
        ]

    total = sum(len(test.rows) for test in tests)
    if any(test.shown.status.stale for test in tests):
        yield Text("Readings that have not been assessed yet are not listed.", "notice")
    if total <= _MOST_PRINTED:
        yield Text(f"{counted(total, 'readings').capitalize()}, in the order of the log.")
        yield from (prose_table(headings, lines(test), test.name) for test in tests)
        return
    columns = list(
        dict.fromkeys(n for t in tests for n in t.shown.cell.item.reading_type.columns())
    )
    writer = csv.writer(file := io.StringIO())
    writer.writerow(["Item", "Condition", *headings, *columns])
    for test in tests:
        cell = test.shown.cell
        for row, line in zip(test.rows, lines(test), strict=True):
            fields = map(vars(row.record.reading).get, columns)
            numbers = [x if isinstance(x, _NUMBERS) else "" for x in fields]
            writer.writerow([cell.item.key, cell.condition, *map(spreadsheet_cell, line), *numbers])
    attached = Attachment(f"{key}-data.csv", file.getvalue().encode("utf-8-sig", "replace"))
    yield Text(
        f"All {total:,} readings are in {attached.name}, which is inside the HTML report, and "
        "beside the Word file in its zip. Its SHA-256 is:"
    )
    yield from (Text(hashlib.sha256(attached.csv).hexdigest(), "code"), attached)
