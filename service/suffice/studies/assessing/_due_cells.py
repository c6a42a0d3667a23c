"""The cells for which some work is due, and the leases on them."""

import time
from collections.abc import Collection
from contextlib import suppress

from sqlalchemy import ColumnElement, Connection, bindparam, delete, insert, select

from suffice._errors import TamperedError
from suffice.items._plan import Cell, Plan
from suffice.store._database import lock
from suffice.store._leases import Leases, RowKey, is_free
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, studies
from suffice.store._working_tables import leases
from suffice.studies.storing._staleness import IS_CELL, POSITION, STUDY, at, in_cell, newest
from suffice.studies.storing._study import Study, load_study


def lease_of(work: str) -> ColumnElement[bool]:
    """Joins `cells` to their leases for one sort of work."""
    return in_cell(leases) & (leases.c.work == work)


class DueCells:
    """For one owner and one sort of work. `is_due` is of a row of `cells`."""

    def __init__(self, store: Store, work: str, is_due: ColumnElement[bool]) -> None:
        self.store, self.work = store, work
        self._leases = Leases(store.database, leases)
        self._release = delete(leases).where(
            leases.c.study_id == STUDY,
            leases.c.cell == POSITION,
            leases.c.work == work,
            leases.c.owner == self._leases.owner,
        )
        free = is_due & is_free(leases)
        joined = cells.outerjoin(leases, lease_of(work))
        self._if_free = select(leases.c.failures).select_from(joined).where(IS_CELL, free)
        self._of_all = (
            select(studies.c.key, cells.c.position)
            .select_from(joined.join(studies, studies.c.id == cells.c.study_id))
            .where(free)
            .order_by(newest(assessments.c.log_index, assessments))
        )
        self._of_some = self._of_all.where(studies.c.key.in_(bindparam("keys", expanding=True)))

    def _row(self, study: Study, cell: Cell) -> RowKey:
        return {"study_id": study.id, "cell": cell.position, "work": self.work}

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
            if free.failures is not None:
                return self._leases.take(connection, self._row(study, cell))
            first = {**self._row(study, cell), **self._leases.terms(), "failures": 0}
            connection.execute(insert(leases), first)
        return True

    def renew(self, held: Collection[tuple[Study, Cell]]) -> None:
        self._leases.renew([self._row(*one) for one in held])

    def release(self, connection: Connection, study: Study, cell: Cell) -> None:
        """Within the transaction that stores the work."""
        connection.execute(self._release, at(study, cell))

    def release_all(self) -> None:
        self._leases.release_all()

    def fail(self, study: Study, cell: Cell, error: str) -> None:
        with self.store.database.write(brief=True) as connection:
            self._leases.fail(connection, self._row(study, cell), error=error)
