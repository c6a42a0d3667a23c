"""Assesses one cell from a file's readings, with no database."""

from collections.abc import Sequence

from suffice._errors import LimitError
from suffice._settings import Settings
from suffice.audit._case import Case, Numbered
from suffice.files._rows import RowRecord
from suffice.items._assessment import assess, supplement
from suffice.items._plan import Cell
from suffice.items._status import CellStatus, Hold, standing
from suffice.studies._portrait import Course, Portrait
from suffice.studies._retrospect import retrospect


def analyze_records(cell: Cell, rows: Sequence[RowRecord], settings: Settings) -> CellStatus:
    records = [record for _, record, _ in rows]
    subjects = {record.subject for record in records}
    problems = {key for record in records for key in record.reading.problem_keys()}
    for what, count, setting in (
        ("subjects", len(subjects), cell.item.subject_limit),
        ("problems", len(problems), "max_problem_names"),
    ):
        if count > (limit := getattr(settings, setting)):
            raise LimitError(f"the file has {count:,} {what}", setting=setting, limit=limit)

    assessment = assess(cell, records)
    result = assessment.result
    if result.wants_supplement:
        result = type(result).model_validate(result.model_dump() | supplement(cell, result))
    holds = [
        Hold.on(cell, "unusable", f"row {row} is unusable: {why}", subject=record.subject)
        for row, record, _ in rows
        if (why := cell.item.unusable(record.reading))
    ]
    return CellStatus.of(
        cell,
        decision=standing(assessment.decision, stale=False, held=bool(holds)),
        stale=False,
        holds=holds,
        n=assessment.n,
        retests=assessment.retests,
        result=result,
    )


def portrait_of_records(cell: Cell, rows: Sequence[RowRecord], status: CellStatus) -> Portrait:
    numbered = [Numbered(place, str(place), row.record) for place, row in enumerate(rows)]
    ends = [(0, status.result.prior_a), (status.n, status.result.a)]

    def course() -> Course:
        return ends, retrospect(cell, [row.record for row in rows], [0, status.n])

    return Portrait(Case(cell), status, lambda: numbered, course)
