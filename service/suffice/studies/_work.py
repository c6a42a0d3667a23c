"""The two sorts of work that a cell can need: its assessment, and then that one's supplement.

A supplement is the part of a result that is slow and decides nothing, such as a bootstrap. It has
leases and workers of its own, so it never delays a decision.
"""

import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

from sqlalchemy import ColumnElement, Connection, exists, select

from suffice.audit._case import Finding
from suffice.items._assessment import supplement
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.ledger._entries import SERVICE, body_of
from suffice.store._log import entry_at
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, supplements
from suffice.studies._evidence import load_evidence
from suffice.studies._leases import Leases
from suffice.studies._staleness import IS_STALE, is_cell, newest
from suffice.studies._study import Study, current
from suffice.studies._writing import Writer, writing


@dataclass(frozen=True)
class Task:
    study: Study
    cell: Cell
    basis: int
    """The index of the newest entry that it rests on."""
    run: Callable[[], Any]
    """Goes to a worker process."""


class Work(ABC):
    name: ClassVar[str]
    is_due: ClassVar[ColumnElement[bool]]

    def __init__(self, store: Store) -> None:
        self._store = store
        self.leases = Leases(store, secrets.token_hex(8), self.name, self.is_due)

    def load(self, study: Study, cell: Cell) -> Task:
        with self._store.database.read() as connection:
            study = current(connection, study)
            return self._load(connection, study, study.plan.cells[cell.position])

    def finish(self, task: Task, outcome: Any) -> None:
        with writing(self._store, task.study, SERVICE) as writer:
            self._append(writer, task, outcome)
            self.leases.release(writer.connection, task.study, task.cell)

    @abstractmethod
    def _load(self, connection: Connection, study: Study, cell: Cell) -> Task: ...

    @abstractmethod
    def _append(self, writer: Writer, task: Task, outcome: Any) -> None:
        """Drops the outcome if one as new is stored, as happens when a lease ran out meanwhile."""


def _of_newest_assessment(connection: Connection, study: Study, cell: Cell, column: str) -> int:
    query = select(newest(assessments.c[column], assessments)).where(is_cell(study, cell))
    return int(connection.execute(query).scalar_one())


class Assessing(Work):
    name = "assessment"
    is_due = IS_STALE

    def _load(self, connection: Connection, study: Study, cell: Cell) -> Task:
        evidence = load_evidence(connection, study, cell.position)
        return Task(study, cell, evidence.covers, evidence.assess)

    def _append(self, writer: Writer, task: Task, outcome: Finding) -> None:
        if task.basis > _of_newest_assessment(writer.connection, task.study, task.cell, "covers"):
            writer.add_findings([outcome])


def _has_supplement(study_id: Any, assessment: Any) -> ColumnElement[bool]:
    return exists().where(
        supplements.c.study_id == study_id, supplements.c.assessment == assessment
    )


class Supplementing(Work):
    name = "supplement"
    is_due = (
        newest(assessments.c.wants_supplement, assessments)
        & ~_has_supplement(cells.c.study_id, newest(assessments.c.log_index, assessments))
        & ~IS_STALE
    )

    def _load(self, connection: Connection, study: Study, cell: Cell) -> Task:
        index = _of_newest_assessment(connection, study, cell, "log_index")
        result = Result.model_validate(body_of(entry_at(connection, study.log, index))["result"])
        return Task(study, cell, index, partial(supplement, cell, result))

    def _append(self, writer: Writer, task: Task, outcome: dict[str, Any]) -> None:
        if not writer.connection.scalar(select(_has_supplement(task.study.id, task.basis))):
            where = {"item": task.cell.item.key, "condition": task.cell.condition}
            writer.add("supplement", {**where, "assessment": task.basis, "result": outcome})
