"""Every server runs every scheduled job. One that is not harmless to repeat takes its turn here."""

import time

from sqlalchemy import insert, select, update

from suffice.store._database import Database, lock
from suffice.store._working_tables import turns

_LOCK = -2


def take_turn(database: Database, name: str, seconds: float) -> bool:
    """True for one caller, and then for no one until the time is up."""
    with database.write(brief=True) as connection:
        lock(connection, _LOCK)
        until = connection.scalar(select(turns.c.until).where(turns.c.name == name))
        if until is not None and until > time.time():
            return False
        change = insert(turns) if until is None else update(turns).where(turns.c.name == name)
        connection.execute(change.values(name=name, until=time.time() + seconds))
    return True


def hold_turn(database: Database, name: str, seconds: float) -> None:
    """For the one that took it: it ends that long from now."""
    with database.write(brief=True) as connection:
        connection.execute(
            update(turns).where(turns.c.name == name).values(until=time.time() + seconds)
        )
