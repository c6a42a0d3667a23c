"""Who is working on what. A lease that is not renewed runs out, so a crash loses no work."""

import secrets
import time
from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, Table, and_, bindparam, case, or_, select, update

from suffice.store._database import Database

LEASE_SECONDS = 6.0
"""How long a dead server's work waits."""
_LONGEST_BACK_OFF = 300.0
CLOCKS_DIFFER_SECONDS = 30.0
"""At most, between nodes. A time further ahead was noted before the clock was set back."""

RowKey = Mapping[str, Any]
"""A row's primary key, by its columns' names."""


def is_free(table: Table) -> ColumnElement[bool]:
    """At the time given as `now`. The row may be missing from an outer join."""
    left = table.c.until - bindparam("now")
    longest = case((table.c.owner.is_(None), _LONGEST_BACK_OFF), else_=LEASE_SECONDS)
    return or_(table.c.until.is_(None), left <= 0, left - CLOCKS_DIFFER_SECONDS > longest)


def _at(row: RowKey) -> dict[str, Any]:
    return {f"the_{name}": value for name, value in row.items()}


class Leases:
    """One owner's, on the rows of a table with the columns `owner`, `until` and `failures`."""

    def __init__(self, database: Database, table: Table) -> None:
        self._database, self._table = database, table
        self.owner = secrets.token_hex(8)
        row = and_(*(column == bindparam(f"the_{column.name}") for column in table.primary_key))
        ours = table.c.owner == self.owner
        self._take = update(table).where(row, is_free(table))
        self._renew = update(table).where(row, ours)
        self._no_one_elses = row & (ours | table.c.owner.is_(None))

    def terms(self) -> dict[str, Any]:
        """Of a lease that begins now."""
        return {"owner": self.owner, "until": time.time() + LEASE_SECONDS}

    def take(self, connection: Connection, row: RowKey) -> bool:
        """False if someone else was quicker."""
        values = _at(row) | self.terms() | {"now": time.time()}
        return bool(connection.execute(self._take, values).rowcount)

    def renew(self, rows: Collection[RowKey]) -> None:
        with self._database.write(brief=True) as connection:
            connection.execute(self._renew, [_at(row) | self.terms() for row in rows])

    def release_all(self) -> None:
        ours = update(self._table).where(self._table.c.owner == self.owner)
        with self._database.write(brief=True) as connection:
            connection.execute(ours.values(owner=None, until=0))

    def fail(self, connection: Connection, row: RowKey, **noted: str) -> int:
        """The work is tried again after a wait that doubles. Returns its failures so far."""
        counted = select(self._table.c.failures).where(self._no_one_elses)
        before: int | None = connection.scalar(counted, _at(row))
        if before is None:
            return 0
        until = time.time() + min(2.0 ** min(before, 16), _LONGEST_BACK_OFF)
        failed = {"owner": None, "until": until, "failures": before + 1, **noted}
        connection.execute(update(self._table).where(self._no_one_elses), _at(row) | failed)
        return before + 1
