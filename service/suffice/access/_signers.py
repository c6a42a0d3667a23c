"""Checks that whoever signs is the one who is signed in, by what they give again."""

from dataclasses import dataclass
from typing import Literal

from suffice._errors import ForbiddenError, InvalidError, UnauthenticatedError
from suffice.access._keys import key_of_token
from suffice.access._passwords import has_password, key_of_password
from suffice.access._roles import Key
from suffice.access._roster import roster
from suffice.access._sessions import is_confirmed
from suffice.items._fields import loose_key
from suffice.ledger._entries import SERVICE
from suffice.store._log import Appender
from suffice.store._store import Store


@dataclass(frozen=True)
class Proof:
    components: Literal[1, 2]
    signed_with: Literal["token", "password", "provider"]


@dataclass(frozen=True)
class Ways:
    """Those that are open to one signer."""

    token: bool
    password: bool
    provider: bool
    confirmed: bool
    """They have just signed in afresh at the provider, and need give nothing more."""


def ways_to_sign(store: Store, caller: Key) -> Ways:
    with store.database.read() as connection:
        person = roster(connection).get(caller.person)
    provider = bool(store.settings.oidc_issuer and person and person.provider_account)
    password = has_password(store, caller.name)
    return Ways(caller.has_token, password, provider, is_confirmed(store, caller))


def check_signer(
    store: Store,
    caller: Key,
    *,
    token: str | None = None,
    name: str | None = None,
    password: str | None = None,
) -> Proof:
    """All that is given must be right. With nothing, a fresh sign-in at the provider is used up.

    It writes to the database, so call it before taking a study's lock.
    """
    if token is not None:
        _check_token(store, caller, token)
    if name is not None or password is not None:
        _check_password(store, caller, name, password)
        return Proof(2, "password")
    if token is not None:
        return Proof(1, "token")
    if is_confirmed(store, caller, use_up=True):
        return Proof(2, "provider")
    raise InvalidError.at(
        "token" if caller.has_token else "password",
        "is required; give your name and password or your token, or sign in at the provider",
    )


def _check_token(store: Store, caller: Key, token: str) -> None:
    try:
        shown = key_of_token(store, token.strip())
        if shown.id == caller.id or (not caller.has_token and shown.person == caller.person):
            return
    except UnauthenticatedError:
        pass
    raise ForbiddenError.at("token", "is not the one that you are signed in with")


def _check_password(store: Store, caller: Key, name: str | None, password: str | None) -> None:
    if name is None or password is None:
        missing = "name" if name is None else "password"
        raise InvalidError.at(missing, "is required too; a signature takes both name and password")
    if loose_key(name) != caller.person:
        with store.database.write() as connection:
            refused = {"name": caller.name, "purpose": "signature under another name"}
            Appender(connection, store.registry, SERVICE).add("password_refused", [refused])
        raise ForbiddenError.at("name", "is not the one that you are signed in with")
    try:
        key_of_password(store, name, password, purpose="signature")
    except UnauthenticatedError as error:
        raise ForbiddenError(str(error)) from error
