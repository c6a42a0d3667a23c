"""Asks PyMC for a second opinion on cells, at a request or at sign-off, and logs each."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection, select

from suffice._errors import TamperedError
from suffice.access._roles import Action, Key
from suffice.audit._case import Finding
from suffice.audit._dossier import Crosscheck
from suffice.crosscheck._opinion import second_opinion
from suffice.items._assessment import counted_readings
from suffice.items._fields import Input, Output, parse
from suffice.items._plan import Cell
from suffice.items._second_opinion import SecondOpinion
from suffice.store._database import last_with
from suffice.store._store import Store
from suffice.store._tables import cells, entries, studies
from suffice.store._working_tables import leases, outlooks
from suffice.studies.assessing._due_cells import lease_of
from suffice.studies.assessing._requested_work import RequestedWork, is_wanted
from suffice.studies.assessing._work import Task, of_newest_assessment
from suffice.studies.storing._case_records import CaseRecords
from suffice.studies.storing._staleness import in_cell
from suffice.studies.storing._study import Study, current, load_study, open_study
from suffice.studies.storing._writer import Writer


class CrosscheckRequest(Input):
    """With neither, every cell."""

    item: str | None = None
    condition: str | None = None


class Pending(Output):
    item: str
    condition: str
    error: str | None
    """Why the last try failed, if it did."""


class Crosschecks(Output):
    crosschecks: list[Crosscheck]
    pending: list[Pending]


def _run(loaded: CaseRecords, finding: Finding) -> SecondOpinion:
    """The seed follows from the log, so no one can ask again for a better answer."""
    cell = loaded.case.cell
    counted = counted_readings(cell, loaded.case.events(loaded.records()))
    return second_opinion(cell, counted.by_subject, finding.result, seed=finding.covers)


class Crosschecking(RequestedWork):
    name = "crosscheck"
    is_due = is_wanted(name)

    def _run_for(
        self, connection: Connection, study: Study, loaded: CaseRecords, assessment: int
    ) -> Callable[[], BaseModel]:
        return partial(_run, loaded, self.finding(connection, study, assessment))

    def _keep(self, writer: Writer, task: Task, outcome: Any) -> None:
        where = {
            "item": task.cell.item.key,
            "condition": task.cell.condition,
            "assessment": task.basis,
        }
        writer.add("crosscheck", where | outcome.model_dump(mode="json"))


def _ask_for(store: Store, study: Study, chosen: list[Cell]) -> None:
    checked = {one.assessment for one in study.dossier.crosschecks}
    with store.database.read() as connection:
        newest = [(c, of_newest_assessment(connection, study, c, "log_index")) for c in chosen]
    Crosschecking.ask_for(store, study, [pair for pair in newest if pair[1] not in checked])


def request_crosschecks(store: Store, caller: Key, study_key: str, document: object) -> Crosschecks:
    """An assessment is checked once. A stale cell is checked once it is assessed."""
    study = open_study(store, caller, Action.CROSSCHECK, study_key)
    asked = parse(CrosscheckRequest, document)
    chosen = [
        c
        for c in study.plan.cells
        if asked.item in (None, c.item.key) and asked.condition in (None, c.condition)
    ]
    # Where nothing matches, looking the cell up says why.
    _ask_for(
        store,
        study,
        chosen or [study.plan.cell(asked.item or study.plan.items[0].key, asked.condition)],
    )
    return list_crosschecks(store, study)


def list_crosschecks(store: Store, study: Study) -> Crosschecks:
    wanted = (
        in_cell(outlooks)
        & (outlooks.c.work == Crosschecking.name)
        & (outlooks.c.wanted > outlooks.c.basis)
    )
    query = select(cells.c.item, cells.c.condition, leases.c.error).where(
        cells.c.study_id == study.id
    )
    query = query.select_from(
        cells.join(outlooks, wanted).outerjoin(leases, lease_of(Crosschecking.name))
    )
    with store.database.read() as connection:
        pending = [
            Pending(**row)
            for row in connection.execute(query.order_by(cells.c.position)).mappings()
        ]
        return Crosschecks(
            crosschecks=current(connection, study).dossier.crosschecks, pending=pending
        )


def crosscheck_signed_studies(store: Store) -> None:
    """Derived from the signatures, so a crash cannot lose one. Any number of servers may run it."""
    indexes = select(entries.c.log_index).where(entries.c.log_id == studies.c.id)
    signed = last_with(indexes, entries.c.type, "signature")
    with store.database.read() as connection:
        found = connection.execute(select(studies.c.key, signed)).all()
    for key, index in found:
        if index is not None and store.remembered.get(f"signature of {key}") != index:
            with suppress(TamperedError):
                study = load_study(store, key)
                if study.dossier.signatures[-1].action == "conclude":
                    _ask_for(store, study, list(study.plan.cells))
            store.remembered[f"signature of {key}"] = index
