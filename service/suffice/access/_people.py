"""Add, change, disable and enable the people who sign in."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, delete, select

from suffice._errors import ConflictError, InvalidError, NotFoundError, quoted
from suffice.access._keys import add_key, all_keys, revoke
from suffice.access._roles import Key, Role
from suffice.access._roster import Person, roster
from suffice.items import _fields
from suffice.items._fields import loose_key
from suffice.ledger._entries import Actor
from suffice.store._log import Appender
from suffice.store._store import Store
from suffice.store._working_tables import passwords


class _Request(_fields.Input):
    name: _fields.Name
    studies: list[_fields.Key]
    provider_account: _fields.Name | None


@dataclass(frozen=True)
class Standing:
    person: Person
    key: Key | None
    has_password: bool
    locked: bool

    @property
    def words(self) -> str:
        if self.person.disabled:
            return "disabled"
        if self.key is None:
            return "tokens only"
        ways = ["password"] * self.has_password + ["provider"] * bool(self.person.provider_account)
        return "locked out" if self.locked else " or ".join(ways) or "no password yet"


def list_people(store: Store) -> list[Standing]:
    with store.database.read() as connection:
        people, keys = roster(connection), {key.id: key for key in all_keys(connection)}
        rows = connection.execute(select(passwords)).all()
    have = {row.person for row in rows if row.argon2}
    locked = {row.person for row in rows if row.locked_until > time.time()}
    return [
        Standing(person, keys.get(person.key_id or ""), who in have, who in locked)
        for who, person in sorted(people.items())
    ]


def known_person(connection: Connection, name: str) -> Person:
    """Whoever holds a token is a person too."""
    who = loose_key(name)
    holders = (Person(key.name) for key in all_keys(connection) if loose_key(key.name) == who)
    if person := roster(connection).get(who) or next(holders, None):
        return person
    raise NotFoundError(f"no person or key has the name {quoted(name)}")


def _request(name: str, role: Role, studies: Sequence[str], account: str | None) -> _Request:
    if role is Role.RIG:
        raise InvalidError.at("role", "a rig does not sign in; issue it a key")
    asked = {"name": name, "studies": sorted(set(studies)), "provider_account": account or None}
    request = _fields.parse(_Request, asked)
    if not loose_key(request.name):
        raise InvalidError.at("name", "must not be blank")
    return request


def _admit(
    connection: Connection, registry: Appender, entry_type: str, request: _Request, role: Role
) -> None:
    account = request.provider_account and request.provider_account.lower()
    for who, other in roster(connection).items():
        if account and other.provider_account == account and who != loose_key(request.name):
            raise ConflictError.at("provider_account", f"is that of {other.name} already")
    key_id = add_key(connection, registry, request.name, role, request.studies)
    registry.add(entry_type, [{"name": request.name, "key": key_id, "provider_account": account}])


def add_person(
    store: Store,
    by: Actor,
    name: str,
    role: Role,
    studies: Sequence[str] = (),
    provider_account: str | None = None,
) -> None:
    """Any tokens of that name are theirs."""
    request = _request(name, role, studies, provider_account)
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        known = roster(connection).get(loose_key(request.name))
        if known and (known.key_id or known.disabled):
            raise ConflictError.at(
                "name",
                f"is that of {known.name}{', who is disabled' * known.disabled}. A name never "
                "passes to someone else, so give a namesake an initial or a number",
            )
        _admit(connection, registry, "person_added", request, role)


def change_person(
    store: Store,
    by: Actor,
    name: str,
    role: Role | None = None,
    studies: Sequence[str] | None = None,
    provider_account: str | None = None,
) -> None:
    """None leaves a thing as it is. Their sessions end; their tokens keep their own roles."""
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        person = signing_in(connection, name)
        [key] = [key for key in all_keys(connection) if key.id == person.key_id]
        role, studies = role or key.role, (key.studies or ()) if studies is None else studies
        account = person.provider_account if provider_account is None else provider_account
        revoke(connection, registry, [key])
        request = _request(person.name, role, studies, account)
        _admit(connection, registry, "person_changed", request, role)


def signing_in(connection: Connection, name: str) -> Person:
    """The person of that name, who must be one that can sign in."""
    person = known_person(connection, name)
    if person.disabled:
        raise ConflictError(f"{person.name} is disabled; enable them first")
    if person.key_id is None:
        raise ConflictError(f"{person.name} has only tokens; add them as a person first")
    return person


def disable_person(store: Store, by: Actor, name: str) -> None:
    """Revokes every key of theirs, which ends every session too, and forgets their password."""
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        person = known_person(connection, name)
        if not person.disabled:
            who = loose_key(person.name)
            registry.add("person_disabled", [{"name": person.name}])
            revoke(connection, registry, [k for k in all_keys(connection) if k.person == who])
            connection.execute(delete(passwords).where(passwords.c.person == who))


def enable_person(store: Store, by: Actor, name: str) -> None:
    """In their last role. No token, session or password from before comes back."""
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        person = known_person(connection, name)
        if not person.disabled:
            raise ConflictError(f"{person.name} is not disabled")
        body = {"name": person.name, "key": None, "provider_account": person.provider_account}
        for old in all_keys(connection):
            if old.id == person.key_id:
                body["key"] = add_key(connection, registry, old.name, old.role, old.studies or ())
        registry.add("person_enabled", [body])
