"""Browsers' sessions. They are in the database, so they end on every server at once."""

import time
from dataclasses import replace

from sqlalchemy import delete, insert, select, update

from suffice._errors import UnauthenticatedError
from suffice.access._keys import key_with_id
from suffice.access._roles import Key
from suffice.store._log import Appender
from suffice.store._store import Store
from suffice.store._working_tables import sessions

CONFIRMED_SECONDS = 300
"""How long a fresh sign-in at the provider is good for one signature."""


def start_session(store: Store, key: Key, session: str, how: str) -> None:
    now = time.time()
    with store.database.write() as connection:
        Appender(connection, store.registry, key.actor).add("signed_in", [{"with": how}])
        idle = sessions.c.active < now - store.settings.idle_seconds
        connection.execute(delete(sessions).where(idle))
        row = {"id": session, "key_id": key.id, "active": now, "confirmed": 0}
        connection.execute(insert(sessions), row)


def key_of_session(store: Store, session: str, key_id: str, *, is_activity: bool) -> Key:
    """A page that refreshes itself is no activity, or a screen left open would never time out."""
    this, now, limit = sessions.c.id == session, time.time(), store.settings.idle_seconds
    with store.database.glance() as connection:
        active = connection.scalar(select(sessions.c.active).where(this))
    if active is None or now - active > limit:
        raise UnauthenticatedError("your session has ended; sign in again")
    key = key_with_id(store, key_id)
    if is_activity and now - active > min(30, limit / 10):
        with store.database.write(brief=True) as connection:
            connection.execute(update(sessions).where(this).values(active=now))
    return replace(key, session=session)


def end_session(store: Store, key: Key) -> None:
    if key.session is not None:
        with store.database.write() as connection:
            Appender(connection, store.registry, key.actor).add("signed_out", [{}])
            connection.execute(delete(sessions).where(sessions.c.id == key.session))


def confirm_session(store: Store, key: Key) -> None:
    """Its person has just signed in afresh at the provider."""
    with store.database.write() as connection:
        Appender(connection, store.registry, key.actor).add("signed_in", [{"with": "provider"}])
        this = sessions.c.id == key.session
        connection.execute(update(sessions).where(this).values(confirmed=time.time()))


def is_confirmed(store: Store, key: Key, *, use_up: bool = False) -> bool:
    fresh = sessions.c.confirmed > time.time() - CONFIRMED_SECONDS
    this = fresh & (sessions.c.id == (key.session or ""))
    if use_up:
        with store.database.write(brief=True) as connection:
            used = connection.execute(update(sessions).where(this).values(confirmed=0))
            return bool(used.rowcount)
    with store.database.glance() as connection:
        return connection.scalar(select(sessions.c.id).where(this)) is not None
