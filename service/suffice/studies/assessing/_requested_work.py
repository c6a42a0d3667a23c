"""Work on a cell that decides nothing, and is done only for the assessments that want it."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from pydantic import BaseModel
from sqlalchemy import ColumnElement, Connection, exists, insert, select, update

from suffice.audit._case import Finding
from suffice.items._plan import Cell
from suffice.ledger._entries import body_of
from suffice.store._database import lock
from suffice.store._log import entry_at
from suffice.store._store import Store
from suffice.store._working_tables import outlooks
from suffice.studies.assessing._work import CellWork, Task, of_newest_assessment
from suffice.studies.storing._case_records import CaseRecords, load_case_records
from suffice.studies.storing._staleness import IS_STALE, in_cell
from suffice.studies.storing._study import Study
from suffice.studies.storing._writer import Writer


def is_wanted(work: str) -> ColumnElement[bool]:
    behind = (outlooks.c.work == work) & (outlooks.c.wanted > outlooks.c.basis)
    return exists().where(in_cell(outlooks), behind) & ~IS_STALE


class RequestedWork(CellWork):
    @classmethod
    def row_of(cls, study: Study, cell: Cell) -> ColumnElement[bool]:
        here = (outlooks.c.study_id == study.id) & (outlooks.c.cell == cell.position)
        return here & (outlooks.c.work == cls.name)

    @classmethod
    def want(cls, connection: Connection, study: Study, cell: Cell, assessment: int) -> None:
        """For that assessment or a later one. The caller holds the study's lock."""
        wanted = update(outlooks).where(cls.row_of(study, cell)).values(wanted=assessment)
        if not connection.execute(wanted).rowcount:
            first = {"study_id": study.id, "cell": cell.position, "work": cls.name, "basis": 0}
            connection.execute(insert(outlooks), first | {"wanted": assessment})

    @classmethod
    def ask_for(cls, store: Store, study: Study, wanted: Sequence[tuple[Cell, int]]) -> None:
        if wanted:
            with store.database.write() as connection:
                lock(connection, study.id)
                for cell, assessment in wanted:
                    cls.want(connection, study, cell, assessment)

    @staticmethod
    def finding(connection: Connection, study: Study, assessment: int) -> Finding:
        return Finding.model_validate(body_of(entry_at(connection, study.log, assessment)))

    @classmethod
    def stored(cls, connection: Connection, study: Study, cell: Cell) -> str | None:
        body: str | None = connection.scalar(select(outlooks.c.body).where(cls.row_of(study, cell)))
        return body

    def _load(self, connection: Connection, study: Study, cell: Cell) -> Task:
        loaded = load_case_records(connection, study, cell.position)
        if loaded.covers > of_newest_assessment(connection, study, cell, "covers"):
            return Task(study, cell, 0, dict)  # A record has just come in, so it stays wanted.
        index = of_newest_assessment(connection, study, cell, "log_index")
        return Task(study, cell, index, self._run_for(connection, study, loaded, index))

    def _store_outcome(self, writer: Writer, task: Task, outcome: Any) -> None:
        behind = self.row_of(task.study, task.cell) & (outlooks.c.basis < task.basis)
        if writer.connection.scalar(select(exists().where(behind))):
            done = {"basis": task.basis, "body": self._keep(writer, task, outcome)}
            writer.connection.execute(update(outlooks).where(behind).values(done))

    @abstractmethod
    def _run_for(
        self, connection: Connection, study: Study, loaded: CaseRecords, assessment: int
    ) -> Callable[[], BaseModel]: ...

    def _keep(self, writer: Writer, task: Task, outcome: BaseModel) -> str | None:
        return outcome.model_dump_json()
