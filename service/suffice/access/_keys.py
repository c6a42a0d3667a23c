"""Issue, recognise and revoke tokens. Only a token's hash is ever stored."""

import hashlib
import json
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, insert

from suffice._errors import ConflictError, NotFoundError, UnauthenticatedError, quoted
from suffice.access._roles import Key, Role
from suffice.access._roster import roster
from suffice.items import _fields
from suffice.ledger._entries import Actor, Entry, time_text, utc_now
from suffice.store._log import Appender
from suffice.store._statements import Query
from suffice.store._store import Store
from suffice.store._tables import keys, revocations

_NO_TOKEN = "none:"
_KEYS = (
    "SELECT id, name, role, studies, created, revoked, expires, station, token_sha256"
    " FROM keys LEFT JOIN revocations ON key_id = id"
)
_ALL = Query(f"{_KEYS} ORDER BY keys.log_index")
_OF_TOKEN, _WITH_ID = (Query(f"{_KEYS} WHERE {name} = :value") for name in ("token_sha256", "id"))


class _Request(_fields.Input):
    name: _fields.Name
    studies: list[_fields.Key]
    days: int | None = Field(ge=1, le=36_500)
    station: _fields.Name | None


def sha256(secret: str) -> str:
    """For one with 256 random bits, such as a token, to which a slow hash would add nothing."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _key(row: Sequence[Any]) -> Key:
    id_, name, role, limits, created, revoked, expires, station, hashed = row
    studies = None if limits is None else tuple(json.loads(limits))
    has_token = not hashed.startswith(_NO_TOKEN)
    return Key(id_, name, Role(role), studies, created, revoked, expires, station, has_token)


def all_keys(connection: Connection) -> list[Key]:
    return list(map(_key, _ALL.rows(connection)))


def key_row(entry: Entry) -> dict[str, Any]:
    studies = entry.body["studies"]
    absent = {"token_sha256": _NO_TOKEN + entry.body["id"], "expires": None, "station": None}
    limited = {"studies": json.dumps(studies) if studies else None}
    return absent | entry.body | limited | {"created": entry.time, "log_index": entry.index}


def revocation_row(entry: Entry) -> dict[str, Any]:
    return {"key_id": entry.body["id"], "revoked": entry.time, "log_index": entry.index}


def add_key(
    connection: Connection,
    registry: Appender,
    name: str,
    role: Role,
    studies: Sequence[str],
    **terms: str | None,
) -> str:
    """Returns its id. With no `token_sha256` among its terms, it is held by signing in."""
    key_id = secrets.token_hex(8)
    body = {"id": key_id, "name": name, "role": role.value, "studies": list(studies) or None}
    [entry] = registry.add("key_issued", [body | {term: v for term, v in terms.items() if v}])
    connection.execute(insert(keys), key_row(entry))
    return key_id


def issue_key(
    store: Store,
    by: Actor,
    name: str,
    role: Role,
    studies: Sequence[str] = (),
    *,
    days: float | None = None,
    station: str | None = None,
    only_if_first: bool = False,
) -> str:
    """Returns the token. With no `studies` the key reaches them all."""
    days = store.settings.token_days if days is None else days
    asked = {"name": name, "studies": sorted(set(studies)), "days": days, "station": station}
    request = _fields.parse(_Request, asked)
    token = f"suffice_{secrets.token_urlsafe(32)}"
    expires = time_text(datetime.now(UTC) + timedelta(request.days)) if request.days else None
    terms = {"token_sha256": sha256(token), "expires": expires, "station": request.station}
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        if only_if_first and any(key.role is role for key in all_keys(connection)):
            raise UnauthenticatedError("that link has been used; sign in with your token")
        person = roster(connection).get(_fields.loose_key(request.name))
        if person and person.disabled:
            raise ConflictError.at("name", f"{person.name} is disabled; enable them first")
        name = person.name if person else request.name
        add_key(connection, registry, name, role, request.studies, **terms)
    return token


def revoke(connection: Connection, registry: Appender, found: Sequence[Key]) -> list[Key]:
    active = [key for key in found if key.revoked is None]
    for entry in registry.add("key_revoked", [{"id": key.id} for key in active]):
        connection.execute(insert(revocations), revocation_row(entry))
    return active


def revoke_keys(store: Store, by: Actor, name_or_id: str) -> list[Key]:
    """The token with that id, or all with that name. Returns those that this call revoked."""
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        tokens = [key for key in all_keys(connection) if key.has_token]
        if not (found := [key for key in tokens if name_or_id in (key.id, key.name)]):
            raise NotFoundError(f"no key has the name or id {quoted(name_or_id)}")
        return revoke(connection, registry, found)


def list_keys(store: Store) -> list[Key]:
    with store.database.read() as connection:
        return all_keys(connection)


def key_of_token(store: Store, token: str) -> Key:
    return _active(store, _OF_TOKEN, sha256(token))


def key_with_id(store: Store, key_id: str) -> Key:
    return _active(store, _WITH_ID, key_id)


def _active(store: Store, query: Query, value: str) -> Key:
    with store.database.glance() as connection:
        key = next(map(_key, query.rows(connection, value=value)), None)
    if key is None or key.revoked:
        raise UnauthenticatedError(
            "the token is unknown or revoked; get one with `suffice key create`"
        )
    if key.expires and key.expires <= utc_now():
        raise UnauthenticatedError(
            f"the token expired on {key.expires[:10]}; get another with `suffice key create`"
        )
    return key
