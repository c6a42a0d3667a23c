"""Assesses one cell from a file's readings, with no database."""

from collections.abc import Sequence

from suffice._errors import LimitError
from suffice.files._readings import Record
from suffice.items._assessment import assess
from suffice.items._plan import Cell
from suffice.items._status import CellStatus, Hold


def analyze_records(cell: Cell, records: Sequence[Record], *, max_subjects: int) -> CellStatus:
    subjects = len({record.subject for record in records})
    if subjects > max_subjects:
        what = f"the file has {subjects:,} subjects"
        raise LimitError(what, setting="max_subjects", limit=max_subjects)
    assessment = assess(cell, [(record.subject, record.reading) for record in records])
    unusable = [(r.row, reason) for r in records if (reason := cell.item.unusable(r.reading))]
    holds = [
        Hold.of_unusable(cell, count=len(unusable), first=f"row {row}", reason=reason)
        for row, reason in unusable[:1]
    ]
    return CellStatus.of(
        cell,
        decision=assessment.decision,
        stale=False,
        holds=holds,
        n=assessment.n,
        retests=assessment.retests,
        result=assessment.result,
    )
