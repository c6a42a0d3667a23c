"""All that a cell's charts show: its result, how it came about, and the records behind it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import select

from suffice.audit._case import Case, Fate, Numbered
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.items._status import CellStatus
from suffice.store._store import Store
from suffice.store._tables import assessments
from suffice.studies.assessing._retrospect import EarlierPoint, earlier_points
from suffice.studies.status._study_status import LiveCell
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._study import Study

Course = tuple[list[tuple[int, float]], list[EarlierPoint]]
"""n and a_N of each assessment, and the points that were filled in afterwards."""


@dataclass(frozen=True)
class ChartData:
    """The records and the course are read only if a chart asks for them."""

    case: Case
    status: CellStatus
    read_records: Callable[[], Sequence[Numbered]]
    read_course: Callable[[], Course]

    @property
    def cell(self) -> Cell:
        return self.case.cell

    @cached_property
    def records(self) -> Sequence[Numbered]:
        return self.read_records()

    @property
    def events(self) -> list[Record | Change]:
        return self.case.events(self.records)

    def having(self, fate: Fate) -> list[Record]:
        marks = self.case.fates(self.records)
        return [r.record for r, mark in zip(self.records, marks, strict=True) if mark == fate]


def chart_data_of(store: Store, study: Study, cell: Cell, status: LiveCell) -> ChartData:
    """As of the assessment that `status` shows, whatever has come in since."""

    def read_records() -> list[Numbered]:
        with store.database.read() as connection:
            records = load_case_records(connection, study, cell.position).records()
        return [record for record in records if record.log_index <= status.assessed.covers]

    def read_course() -> Course:
        a = assessments.c
        query = select(a.n, a.a).where(a.study_id == study.id, a.cell == cell.position)
        query = query.where(a.log_index <= status.assessed.log_index).order_by(a.log_index)
        with store.database.read() as connection:
            points = [(n, chance) for n, chance in connection.execute(query)]
            return points, earlier_points(connection, study, cell)

    return ChartData(study.dossier.case(cell.position), status, read_records, read_course)
