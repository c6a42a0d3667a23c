"""Every server runs every scheduled job. One that is not harmless to repeat takes its turn here."""

import time

from sqlalchemy import Connection, delete, insert, select

from suffice.store._database import Database, lock
from suffice.store._leases import CLOCKS_DIFFER_SECONDS
from suffice.store._working_tables import turns

_LOCK = -2


def take_turn(database: Database, name: str, seconds: float) -> bool:
    """True for one caller, and then for no one until the time is up or the clock is set back."""
    with database.write(brief=True) as connection:
        lock(connection, _LOCK)
        times = {row.name: row.until for row in connection.execute(select(turns))}
        since, until = (times.get(row, 0.0) for row in _rows(name))
        if since - CLOCKS_DIFFER_SECONDS <= time.time() < until:
            return False
        _hold(connection, name, seconds)
    return True


def hold_turn(database: Database, name: str, seconds: float) -> None:
    """For the one that took it: it ends that long from now."""
    with database.write(brief=True) as connection:
        lock(connection, _LOCK)
        _hold(connection, name, seconds)


def _rows(name: str) -> tuple[str, str]:
    """The names under which a turn's beginning and its end are kept."""
    return f"before {name}", name


def _hold(connection: Connection, name: str, seconds: float) -> None:
    now = time.time()
    connection.execute(delete(turns).where(turns.c.name.in_(_rows(name))))
    times = zip(_rows(name), (now, now + seconds), strict=True)
    connection.execute(insert(turns), [{"name": row, "until": until} for row, until in times])
