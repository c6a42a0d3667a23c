"""The life of an assessment: claim a stale cell under a lease, then finish it or fail."""

import json
import time
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, insert, or_, select, update

from suffice.items._assessment import Assessment, assess
from suffice.items._plan import Cell
from suffice.ledger._entries import SERVICE
from suffice.store._database import lock
from suffice.store._log import Appender
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, leases, measurements, studies
from suffice.studies._assessments import Finding, append_assessments
from suffice.studies._staleness import IS_STALE, in_cell, newest
from suffice.studies._study import Study, load_study

LEASE_SECONDS = 6.0
"""How long a dead server's cells wait. A live one renews its leases."""

_LONGEST_BACK_OFF = 300.0


@dataclass(frozen=True)
class Task:
    """All that a worker process needs. It never opens the database."""

    cell: Cell
    covers: int
    records: list[tuple[str, str]]
    """Each subject with its reading as JSON, in the order of the log."""

    def run(self) -> Assessment:
        parse = self.cell.item.reading_type.model_validate
        return assess(self.cell, ((s, parse(json.loads(text))) for s, text in self.records))


def _lease_of(study: Study, cell: Cell) -> ColumnElement[bool]:
    return (leases.c.study_id == study.id) & (leases.c.cell == cell.position)


def _is_cell(study: Study, cell: Cell) -> ColumnElement[bool]:
    return (cells.c.study_id == study.id) & (cells.c.position == cell.position)


def _is_claimable() -> ColumnElement[bool]:
    return IS_STALE & or_(leases.c.until.is_(None), leases.c.until <= time.time())


def claimable_cells(store: Store, study_keys: Collection[str] | None) -> list[tuple[Study, Cell]]:
    """Of the studies named, or of all. The cell that was assessed longest ago comes first."""
    query = (
        select(studies.c.key, cells.c.position)
        .select_from(cells.join(studies).outerjoin(leases, in_cell(leases)))
        .where(_is_claimable())
        .order_by(newest(assessments.c.time, assessments))
    )
    if study_keys is not None:
        query = query.where(studies.c.key.in_(study_keys))
    with store.database.read() as connection:
        rows = connection.execute(query).all()
    found = [(load_study(store, key), position) for key, position in rows]
    return [(study, study.plan.cells[position]) for study, position in found]


def claim(store: Store, study: Study, cell: Cell, *, owner: str) -> bool:
    """False if someone else was quicker."""
    with store.database.write() as connection:
        lock(connection, study.id)
        query = select(leases.c.failures).select_from(cells.outerjoin(leases, in_cell(leases)))
        free = connection.execute(query.where(_is_cell(study, cell), _is_claimable())).first()
        if free is None:
            return False
        lease = {"owner": owner, "until": time.time() + LEASE_SECONDS}
        if free.failures is None:
            first = {"study_id": study.id, "cell": cell.position, "failures": 0}
            connection.execute(insert(leases), lease | first)
        else:
            connection.execute(update(leases).where(_lease_of(study, cell)).values(lease))
    return True


def load_task(store: Store, study: Study, cell: Cell) -> Task:
    query = (
        select(measurements.c.log_index, measurements.c.subject, measurements.c.reading)
        .where(measurements.c.study_id == study.id, measurements.c.cell == cell.position)
        .order_by(measurements.c.log_index)
    )
    with store.database.read() as connection:
        rows = connection.execute(query).all()
    return Task(cell, rows[-1].log_index, [(row.subject, row.reading) for row in rows])


def renew(store: Store, held: Collection[tuple[Study, Cell]], *, owner: str) -> None:
    with store.database.write() as connection:
        ours = or_(*(_lease_of(study, cell) for study, cell in held)) & (leases.c.owner == owner)
        connection.execute(update(leases).where(ours).values(until=time.time() + LEASE_SECONDS))


def release_all(store: Store, *, owner: str) -> None:
    with store.database.write() as connection:
        connection.execute(
            update(leases).where(leases.c.owner == owner).values(owner=None, until=0)
        )


def finish(store: Store, study: Study, finding: Finding, *, owner: str) -> None:
    """Drops the finding if one as new is stored, as happens when a lease ran out meanwhile."""
    with store.database.write() as connection:
        appender = Appender(connection, study.log, SERVICE)
        if finding.covers > _covered(connection, study, finding.cell):
            append_assessments(connection, appender, study, [finding])
        ours = _lease_of(study, finding.cell) & (leases.c.owner == owner)
        connection.execute(delete(leases).where(ours))


def _covered(connection: Connection, study: Study, cell: Cell) -> int:
    query = select(newest(assessments.c.covers, assessments)).where(_is_cell(study, cell))
    return int(connection.execute(query).scalar_one())


def fail(store: Store, study: Study, cell: Cell, error: str, *, owner: str) -> None:
    """The cell stays stale, shows the error, and is tried again after a wait that doubles."""
    with store.database.write() as connection:
        ours = _lease_of(study, cell) & (leases.c.owner == owner)
        failures = connection.scalar(select(leases.c.failures).where(ours)) or 0
        until = time.time() + min(2.0 ** min(failures, 16), _LONGEST_BACK_OFF)
        failed = {"owner": None, "until": until, "failures": failures + 1, "error": error}
        connection.execute(update(leases).where(ours).values(failed))
