"""Who is working on which cell. A lease that is not renewed runs out, so a crash loses no work."""

import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, insert, or_, select, update

from suffice._errors import TamperedError
from suffice.items._plan import Cell, Plan
from suffice.store._database import lock
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, studies
from suffice.store._working_tables import leases
from suffice.studies._staleness import in_cell, is_cell, newest
from suffice.studies._study import Study, load_study

LEASE_SECONDS = 6.0
"""How long a dead server's cells wait."""

_LONGEST_BACK_OFF = 300.0


def lease_of(work: str) -> ColumnElement[bool]:
    """Joins `cells` to their leases for one sort of work."""
    return in_cell(leases) & (leases.c.work == work)


@dataclass(frozen=True)
class Leases:
    """One owner's, for one sort of work."""

    store: Store
    owner: str
    work: str
    is_due: ColumnElement[bool]
    """Of a row of `cells`."""

    def _is_claimable(self) -> ColumnElement[bool]:
        return self.is_due & or_(leases.c.until.is_(None), leases.c.until <= time.time())

    def _on(self, study: Study, cell: Cell) -> ColumnElement[bool]:
        here = (leases.c.study_id == study.id) & (leases.c.cell == cell.position)
        return here & (leases.c.work == self.work)

    def _ours(self, study: Study, cell: Cell) -> ColumnElement[bool]:
        return self._on(study, cell) & (leases.c.owner == self.owner)

    def claimable(self, study_keys: Collection[str] | None = None) -> list[tuple[Study, Cell]]:
        """Of the studies named, or of all. The cell that was assessed longest ago comes first."""
        query = (
            select(studies.c.key, cells.c.position)
            .select_from(cells.join(studies).outerjoin(leases, lease_of(self.work)))
            .where(self._is_claimable())
            .order_by(newest(assessments.c.time, assessments))
        )
        if study_keys is not None:
            query = query.where(studies.c.key.in_(study_keys))
        with self.store.database.read() as connection:
            rows = connection.execute(query).all()
        found: dict[str, tuple[Study, Plan]] = {}
        for key in {key for key, _ in rows}:
            with suppress(TamperedError):  # The integrity check reports it. Other studies go on.
                study = load_study(self.store, key)
                found[key] = study, study.plan
        return [(found[key][0], found[key][1].cells[p]) for key, p in rows if key in found]

    def claim(self, study: Study, cell: Cell) -> bool:
        """False if someone else was quicker."""
        query = select(leases.c.failures).select_from(cells.outerjoin(leases, lease_of(self.work)))
        with self.store.database.write(brief=True) as connection:
            lock(connection, study.id)
            free = connection.execute(
                query.where(is_cell(study, cell), self._is_claimable())
            ).first()
            if free is None:
                return False
            lease = {"owner": self.owner, "until": time.time() + LEASE_SECONDS}
            if free.failures is None:
                first = {"study_id": study.id, "cell": cell.position, "work": self.work}
                connection.execute(insert(leases), lease | first | {"failures": 0})
            else:
                connection.execute(update(leases).where(self._on(study, cell)).values(lease))
        return True

    def renew(self, held: Collection[tuple[Study, Cell]]) -> None:
        ours = or_(*(self._ours(study, cell) for study, cell in held))
        with self.store.database.write(brief=True) as connection:
            connection.execute(update(leases).where(ours).values(until=time.time() + LEASE_SECONDS))

    def release(self, connection: Connection, study: Study, cell: Cell) -> None:
        """Within the transaction that stores the work."""
        connection.execute(delete(leases).where(self._ours(study, cell)))

    def release_all(self) -> None:
        ours = leases.c.owner == self.owner
        with self.store.database.write(brief=True) as connection:
            connection.execute(update(leases).where(ours).values(owner=None, until=0))

    def fail(self, study: Study, cell: Cell, error: str) -> None:
        """The work stays due, and is tried again after a wait that doubles."""
        ours = self._ours(study, cell)
        with self.store.database.write(brief=True) as connection:
            failures = connection.scalar(select(leases.c.failures).where(ours)) or 0
            until = time.time() + min(2.0 ** min(failures, 16), _LONGEST_BACK_OFF)
            failed = {"owner": None, "until": until, "failures": failures + 1, "error": error}
            connection.execute(update(leases).where(ours).values(failed))
