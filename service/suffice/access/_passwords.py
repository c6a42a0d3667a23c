"""Passwords: set through a one-time link, stored by Argon2id, and guarded by a lockout.

Neither a password, its hash nor a link's code is ever logged.
"""

import logging
import secrets
import threading
import time
import unicodedata
from functools import cache
from typing import Any

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlalchemy import Connection, Row, delete, insert, select, update

from suffice._errors import InvalidError, UnauthenticatedError
from suffice.access._keys import key_with_id, sha256
from suffice.access._people import signing_in
from suffice.access._roles import Key
from suffice.access._roster import Person, roster
from suffice.items._fields import loose_key
from suffice.ledger._entries import SERVICE, Actor
from suffice.store._database import lock
from suffice.store._log import REGISTRY_ID, Appender
from suffice.store._store import Store
from suffice.store._working_tables import passwords, sessions

logger = logging.getLogger("suffice")

SHORTEST, _LONGEST = 12, 256
LINK_HOURS = 72
_HASHER = PasswordHasher()  # RFC 9106's second choice: 64 MiB and three passes.
_AT_ONCE = threading.BoundedSemaphore(4)  # So that a flood of tries cannot take all the memory.
_UNLOCKED = {"failures": 0, "locked_until": 0}


def _normal(password: str) -> bytes:
    """The same from any keyboard, and from a form as from the API."""
    return unicodedata.normalize("NFKC", password).strip().encode(errors="replace")


def _hash(password: str) -> str:
    with _AT_ONCE:
        return _HASHER.hash(_normal(password))


@cache
def _decoy() -> str:
    return _hash(secrets.token_hex())


def _matches(stored: str | None, password: str) -> bool:
    """Does the same work where there is nothing to match."""
    against = stored or _decoy()
    try:
        with _AT_ONCE:
            return _HASHER.verify(against, _normal(password)) and stored is not None
    except (VerificationError, InvalidHashError):
        return False


def check_strength(name: str, password: str) -> None:
    if not SHORTEST <= len(password.strip()) <= _LONGEST:
        raise InvalidError.at("password", f"should have {SHORTEST} to {_LONGEST} characters")
    rest = loose_key(password)
    for easy in (loose_key(name), "password", "suffice", "123456", "qwerty"):
        rest = rest.replace(easy, "")
    if len(set(rest)) < 6:
        raise InvalidError.at("password", "is too easy to guess; try a few unrelated words")


def _row(connection: Connection, name: str) -> Row[Any] | None:
    who = loose_key(name)
    return connection.execute(select(passwords).where(passwords.c.person == who)).first()


def _change(connection: Connection, name: str, **values: object) -> None:
    connection.execute(update(passwords).where(passwords.c.person == loose_key(name)), values)


def issue_link(store: Store, by: Actor, name: str) -> str:
    """Returns the link's path. It replaces any earlier one, and using it ends a lockout."""
    code = secrets.token_urlsafe(32)
    link = {"link_sha256": sha256(code), "link_until": time.time() + LINK_HOURS * 3600}
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        person = signing_in(connection, name)
        if _row(connection, person.name) is None:
            new = {"person": loose_key(person.name), **link, **_UNLOCKED}
            connection.execute(insert(passwords), new)
        else:
            _change(connection, person.name, **link)
        registry.add("password_link_issued", [{"name": person.name}])
    return f"/password?code={code}"


def _invited(connection: Connection, code: str) -> Person:
    p = passwords.c
    query = select(p.person).where(p.link_sha256 == sha256(code), p.link_until > time.time())
    person = roster(connection).get(connection.scalar(query) or "")
    if person is None or person.disabled:
        raise UnauthenticatedError(
            "that link has been used or has run out; ask an administrator for another"
        )
    return person


def person_of_link(store: Store, code: str) -> Person:
    with store.database.read() as connection:
        return _invited(connection, code)


def _store_password(connection: Connection, registry: Appender, key: Key, hashed: str) -> None:
    """Every other session of theirs ends, since it may be a thief's."""
    _change(connection, key.name, argon2=hashed, link_sha256=None, **_UNLOCKED)
    others = (sessions.c.key_id == key.id) & (sessions.c.id != (key.session or ""))
    connection.execute(delete(sessions).where(others))
    registry.add("password_set", [{"name": key.name}])


def set_password(store: Store, code: str, password: str) -> Key:
    person = person_of_link(store, code)
    check_strength(person.name, password)
    key, hashed = key_with_id(store, person.key_id or ""), _hash(password)
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, key.actor)
        _invited(connection, code)  # It may have been used meanwhile.
        _store_password(connection, registry, key, hashed)
    return key


def change_password(store: Store, caller: Key, old: str, new: str) -> None:
    check_strength(caller.name, new)
    key = key_of_password(store, caller.name, old, purpose="change of password")
    hashed = _hash(new)
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, caller.actor)
        signing_in(connection, caller.name)
        _store_password(connection, registry, caller if caller.id == key.id else key, hashed)


def has_password(store: Store, name: str) -> bool:
    with store.database.read() as connection:
        row = _row(connection, name)
    return bool(row and row.argon2)


def _take_try(store: Store, name: str) -> tuple[Person | None, str | None, bool]:
    """The person, the hash to try against if a try is allowed, and whether it is their last.

    A try counts as failed until it has succeeded, so tries made at once, on however many servers,
    cannot outnumber the limit.
    """
    settings, now = store.settings, time.time()
    with store.database.write(brief=True) as connection:
        lock(connection, REGISTRY_ID)
        person = roster(connection).get(loose_key(name))
        row = _row(connection, person.name) if person and not person.disabled else None
        if person is None or row is None or row.argon2 is None or row.locked_until > now:
            return None, None, False
        if last := row.failures + 1 >= settings.lockout_tries:
            _change(connection, name, failures=0, locked_until=now + settings.lockout_seconds)
        else:
            _change(connection, name, failures=row.failures + 1)
    return person, row.argon2, last


def key_of_password(store: Store, name: str, password: str, *, purpose: str = "sign-in") -> Key:
    """One refusal for every cause, so that it tells a stranger nothing of who has an account."""
    person, stored, last = _take_try(store, name)
    right = _matches(stored, password)
    if person is not None:
        with store.database.write() as connection:
            registry = Appender(connection, store.registry, SERVICE)
            row = _row(connection, name)
            if right := right and row is not None and row.argon2 == stored:
                _change(connection, name, **_UNLOCKED)
            else:
                registry.add("password_refused", [{"name": person.name, "purpose": purpose}])
                registry.add("locked_out", [{"name": person.name}] * last)
                logger.warning("a wrong password for %s%s", person.name, ", now locked out" * last)
    if person is None or not right:
        tries, minutes = store.settings.lockout_tries, -(-store.settings.lockout_seconds // 60)
        raise UnauthenticatedError(
            f"the name or the password is wrong. After {tries} wrong tries even the right one is "
            f"refused for {minutes} minutes, or until an administrator gives you a new link"
        )
    return key_with_id(store, person.key_id or "")
