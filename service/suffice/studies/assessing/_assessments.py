"""A cell's assessment, and then that one's supplement.

A supplement is the part of a result that is slow and decides nothing, such as a bootstrap. It has
leases and workers of its own, so it never delays a decision.
"""

from collections.abc import Collection
from contextlib import suppress
from functools import partial
from typing import Any

from sqlalchemy import ColumnElement, Connection, exists, select

from suffice._errors import SufficeError
from suffice.audit._case import Finding
from suffice.items._assessment import supplement
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.ledger._entries import body_of
from suffice.store._log import entry_at
from suffice.store._tables import assessments, cells, supplements
from suffice.studies.assessing._marks import marks_of
from suffice.studies.assessing._outlook import Urgency, outlook_of
from suffice.studies.assessing._retrospect import Retrospecting, leaves_a_gap
from suffice.studies.assessing._work import CellWork, Task, of_newest_assessment
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._staleness import IS_CELL, IS_STALE, at, newest
from suffice.studies.storing._study import Study, current
from suffice.studies.storing._writer import Writer

_ASSESSED = select(
    newest(assessments.c.covers, assessments), newest(assessments.c.n, assessments)
).where(IS_CELL)
_LONGEST_WAITING_EVERY = 8
_MOST_LOOKED_INTO = 1000
"""Subjects. To read a larger cell's records would hold the server up."""


class Assessing(CellWork):
    name = "assessment"
    is_due = IS_STALE

    def _in_order(self, study_keys: Collection[str] | None) -> list[tuple[Study, Cell]]:
        """Those whose decision could change come first, but not so often that others starve."""
        due = self.leases.claimable(study_keys)
        urgencies: dict[tuple[int, int], Urgency] = {}
        for study in {study for study, _ in due} if len(due) > 1 else ():
            if self._served[study.id] % _LONGEST_WAITING_EVERY != _LONGEST_WAITING_EVERY - 1:
                urgencies |= self._urgencies(study, [cell for of, cell in due if of is study])
        return sorted(due, key=lambda d: urgencies.get((d[0].id, d[1].position), Urgency.OTHER))

    def _urgencies(self, study: Study, due: list[Cell]) -> dict[tuple[int, int], Urgency]:
        found = {}
        # A cell that cannot be read fails when its turn comes, and holds up no other.
        with self._store.database.read() as connection, suppress(SufficeError, ValueError):
            if current(connection, study) is study:
                marks = marks_of(connection, study)
                for cell in due:
                    if (mark := marks[cell.position]).n <= _MOST_LOOKED_INTO:
                        outlook = outlook_of(connection, study, cell, mark)
                        found[study.id, cell.position] = outlook.urgency
        return found

    def _load(self, connection: Connection, study: Study, cell: Cell) -> Task:
        loaded = load_case_records(connection, study, cell.position)
        return Task(study, cell, loaded.covers, loaded.assess)

    def _store_outcome(self, writer: Writer, task: Task, outcome: Finding) -> None:
        covers, n = writer.connection.execute(_ASSESSED, at(task.study, task.cell)).one()
        if task.basis > covers:
            [index] = writer.add_findings([outcome])
            if leaves_a_gap(before=n, after=outcome.n):
                Retrospecting.want(writer.connection, task.study, task.cell, index)


def _has_supplement(study_id: Any, assessment: Any) -> ColumnElement[bool]:
    return exists().where(
        supplements.c.study_id == study_id, supplements.c.assessment == assessment
    )


class Supplementing(CellWork):
    name = "supplement"
    is_due = (
        newest(assessments.c.wants_supplement, assessments)
        & ~_has_supplement(cells.c.study_id, newest(assessments.c.log_index, assessments))
        & ~IS_STALE
    )

    def _load(self, connection: Connection, study: Study, cell: Cell) -> Task:
        index = of_newest_assessment(connection, study, cell, "log_index")
        result = Result.model_validate(body_of(entry_at(connection, study.log, index))["result"])
        return Task(study, cell, index, partial(supplement, cell, result))

    def _store_outcome(self, writer: Writer, task: Task, outcome: dict[str, Any]) -> None:
        if not writer.connection.scalar(select(_has_supplement(task.study.id, task.basis))):
            where = {"item": task.cell.item.key, "condition": task.cell.condition}
            writer.add("supplement", {**where, "assessment": task.basis, "result": outcome})
