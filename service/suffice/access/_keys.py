"""Issue, recognise and revoke tokens. Only a token's hash is ever stored."""

import hashlib
import json
import secrets
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, insert

from suffice._errors import NotFoundError, UnauthenticatedError, quoted
from suffice.access._roles import Key, Role
from suffice.items import _fields
from suffice.ledger._entries import Actor, Entry
from suffice.store._log import Appender
from suffice.store._statements import Query
from suffice.store._store import Store
from suffice.store._tables import keys, revocations

_KEYS = (
    "SELECT id, name, role, studies, created, revoked"
    " FROM keys LEFT JOIN revocations ON key_id = id"
)
_ALL = Query(f"{_KEYS} ORDER BY keys.log_index")
_OF_TOKEN, _WITH_ID = (Query(f"{_KEYS} WHERE {name} = :value") for name in ("token_sha256", "id"))


class _Request(_fields.Input):
    name: _fields.Name
    studies: list[_fields.Key]


def _sha256(token: str) -> str:
    """A token has 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _find(connection: Connection, query: Query = _ALL, **values: str) -> list[Key]:
    return [
        Key(id_, name, Role(role), None if limits is None else tuple(json.loads(limits)), *dates)
        for id_, name, role, limits, *dates in query.rows(connection, **values)
    ]


def key_row(entry: Entry) -> dict[str, Any]:
    studies = entry.body["studies"]
    limited = {"studies": json.dumps(studies) if studies else None}
    return entry.body | limited | {"created": entry.time, "log_index": entry.index}


def revocation_row(entry: Entry) -> dict[str, Any]:
    return {"key_id": entry.body["id"], "revoked": entry.time, "log_index": entry.index}


def issue_key(
    store: Store,
    by: Actor,
    name: str,
    role: Role,
    studies: Sequence[str] = (),
    *,
    only_if_first: bool = False,
) -> str:
    """Returns the token. With no `studies` the key reaches them all."""
    request = _fields.parse(_Request, {"name": name, "studies": sorted(set(studies))})
    token = f"suffice_{secrets.token_urlsafe(32)}"
    key = {
        "id": secrets.token_hex(8),
        "name": request.name,
        "role": role.value,
        "token_sha256": _sha256(token),
    }
    with store.database.write() as connection:
        body = {**key, "studies": request.studies or None}
        registry = Appender(connection, store.registry, by)
        if only_if_first and any(key.role is role for key in _find(connection)):
            raise UnauthenticatedError("that link has been used; sign in with your token")
        [entry] = registry.add("key_issued", [body])
        connection.execute(insert(keys), key_row(entry))
    return token


def revoke_keys(store: Store, by: Actor, name_or_id: str) -> list[Key]:
    """The key with that id, or all with that name. Returns those that this call revoked."""
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, by)
        found = [key for key in _find(connection) if name_or_id in (key.id, key.name)]
        if not found:
            raise NotFoundError(f"no key has the name or id {quoted(name_or_id)}")
        active = [key for key in found if key.revoked is None]
        for entry in registry.add("key_revoked", [{"id": key.id} for key in active]):
            connection.execute(insert(revocations), revocation_row(entry))
    return active


def list_keys(store: Store) -> list[Key]:
    with store.database.read() as connection:
        return _find(connection)


def key_of_token(store: Store, token: str) -> Key:
    return _active(store, _OF_TOKEN, _sha256(token))


def key_with_id(store: Store, key_id: str) -> Key:
    return _active(store, _WITH_ID, key_id)


def _active(store: Store, query: Query, value: str) -> Key:
    with store.database.glance() as connection:
        found = _find(connection, query, value=value)
    if not found or found[0].revoked:
        raise UnauthenticatedError(
            "the token is unknown or revoked; get one with `suffice key create`"
        )
    return found[0]
