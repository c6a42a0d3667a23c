"""Who is working on which cell. A lease that is not renewed runs out, so a crash loses no work."""

import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from sqlalchemy import ColumnElement, Connection, bindparam, delete, insert, or_, select, update

from suffice._errors import TamperedError
from suffice.items._plan import Cell, Plan
from suffice.store._database import lock
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, studies
from suffice.store._working_tables import leases
from suffice.studies._staleness import IS_CELL, POSITION, STUDY, at, in_cell, newest
from suffice.studies._study import Study, load_study

LEASE_SECONDS = 6.0
"""How long a dead server's cells wait."""

_LONGEST_BACK_OFF = 300.0


def lease_of(work: str) -> ColumnElement[bool]:
    """Joins `cells` to their leases for one sort of work."""
    return in_cell(leases) & (leases.c.work == work)


_ON = (
    (leases.c.study_id == STUDY)
    & (leases.c.cell == POSITION)
    & (leases.c.work == bindparam("sort"))
)
_OURS = _ON & (leases.c.owner == bindparam("us"))
_TAKE, _CHANGE, _RELEASE = (
    update(leases).where(_ON),
    update(leases).where(_OURS),
    delete(leases).where(_OURS),
)


class Leases:
    """One owner's, for one sort of work. `is_due` is of a row of `cells`."""

    def __init__(self, store: Store, owner: str, work: str, is_due: ColumnElement[bool]) -> None:
        self.store, self.owner, self.work = store, owner, work
        free = is_due & or_(leases.c.until.is_(None), leases.c.until <= bindparam("now"))
        joined = cells.outerjoin(leases, lease_of(work))
        self._if_free = select(leases.c.failures).select_from(joined).where(IS_CELL, free)
        self._of_all = (
            select(studies.c.key, cells.c.position)
            .select_from(joined.join(studies, studies.c.id == cells.c.study_id))
            .where(free)
            .order_by(newest(assessments.c.time, assessments))
        )
        self._of_some = self._of_all.where(studies.c.key.in_(bindparam("keys", expanding=True)))

    def _on(self, study: Study, cell: Cell) -> dict[str, Any]:
        return at(study, cell) | {"sort": self.work}

    def _ours(self, study: Study, cell: Cell) -> dict[str, Any]:
        return self._on(study, cell) | {"us": self.owner}

    def claimable(self, study_keys: Collection[str] | None = None) -> list[tuple[Study, Cell]]:
        """Of the studies named, or of all. The cell that was assessed longest ago comes first."""
        query = self._of_all if study_keys is None else self._of_some
        with self.store.database.glance() as connection:
            rows = connection.execute(
                query, {"now": time.time(), "keys": list(study_keys or ())}
            ).all()
        found: dict[str, tuple[Study, Plan]] = {}
        for key in {key for key, _ in rows}:
            with suppress(TamperedError):  # The integrity check reports it. Other studies go on.
                study = load_study(self.store, key)
                found[key] = study, study.plan
        return [(found[key][0], found[key][1].cells[p]) for key, p in rows if key in found]

    def claim(self, study: Study, cell: Cell) -> bool:
        """False if someone else was quicker."""
        with self.store.database.write(brief=True) as connection:
            lock(connection, study.id)
            free = connection.execute(self._if_free, at(study, cell) | {"now": time.time()}).first()
            if free is None:
                return False
            lease = {"owner": self.owner, "until": time.time() + LEASE_SECONDS}
            if free.failures is None:
                first = {"study_id": study.id, "cell": cell.position, "work": self.work}
                connection.execute(insert(leases), lease | first | {"failures": 0})
            else:
                connection.execute(_TAKE, self._on(study, cell) | lease)
        return True

    def renew(self, held: Collection[tuple[Study, Cell]]) -> None:
        with self.store.database.write(brief=True) as connection:
            until = {"until": time.time() + LEASE_SECONDS}
            connection.execute(_CHANGE, [self._ours(study, cell) | until for study, cell in held])

    def release(self, connection: Connection, study: Study, cell: Cell) -> None:
        """Within the transaction that stores the work."""
        connection.execute(_RELEASE, self._ours(study, cell))

    def release_all(self) -> None:
        ours = leases.c.owner == self.owner
        with self.store.database.write(brief=True) as connection:
            connection.execute(update(leases).where(ours).values(owner=None, until=0))

    def fail(self, study: Study, cell: Cell, error: str) -> None:
        """The work stays due, and is tried again after a wait that doubles."""
        ours = self._ours(study, cell)
        with self.store.database.write(brief=True) as connection:
            failures = connection.scalar(select(leases.c.failures).where(_OURS), ours) or 0
            until = time.time() + min(2.0 ** min(failures, 16), _LONGEST_BACK_OFF)
            failed = {"owner": None, "until": until, "failures": failures + 1, "error": error}
            connection.execute(_CHANGE, ours | failed)
