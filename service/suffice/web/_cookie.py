"""What a browser is given in place of a token: the cookie, and the first administrator's link.

The cookie names a key and is signed, so it holds no token: browsers send cookies to every port of a
host. Only pages accept it.
"""

import hashlib
import hmac
import secrets
import time

from sqlalchemy import delete, exists, insert, select

from suffice._errors import UnauthenticatedError
from suffice.access._keys import key_with_id, list_keys
from suffice.access._roles import Key, Role
from suffice.store._store import Store
from suffice.store._working_tables import sign_outs

LIFETIME_SECONDS = 12 * 3600
_COOKIE, _WELCOME = "sign-in cookie", "first administrator"


def cookie_name(store: Store) -> str:
    """Two installations on one host must not sign each other out."""
    return f"suffice-{store.signing_key.verifier.id.hex()}"


def _seal(store: Store, purpose: str, text: str) -> str:
    secret = store.signing_key.derive_secret(purpose)
    return hmac.digest(secret, text.encode(errors="replace"), "sha256").hex()


def _issue(store: Store, purpose: str, subject: str) -> str:
    claim = f"{subject}.{int(time.time()) + LIFETIME_SECONDS}.{secrets.token_hex(6)}"
    return f"{claim}.{_seal(store, purpose, claim)}"


def _subject_of(store: Store, purpose: str, sealed: str) -> str | None:
    claim, _, seal = sealed.rpartition(".")
    if not (seal.isascii() and hmac.compare_digest(seal, _seal(store, purpose, claim))):
        return None
    subject, expires, _ = claim.split(".")
    return subject if int(expires) >= time.time() else None


def _sha256(cookie: str) -> str:
    return hashlib.sha256(cookie.encode()).hexdigest()


def cookie_for(store: Store, key: Key) -> str:
    return _issue(store, _COOKIE, key.id)


def key_of_cookie(store: Store, cookie: str) -> Key:
    if key_id := _subject_of(store, _COOKIE, cookie):
        ended = exists().where(sign_outs.c.cookie_sha256 == _sha256(cookie))
        with store.database.read() as connection:
            key_id = None if connection.scalar(select(ended)) else key_id
    if not key_id:
        raise UnauthenticatedError("sign in with your token")
    return key_with_id(store, key_id)


def end_cookie(store: Store, cookie: str) -> None:
    """So that a copy of it is of no use either."""
    this, now = sign_outs.c.cookie_sha256 == _sha256(cookie), time.time()
    with store.database.write() as connection:
        connection.execute(delete(sign_outs).where(this | (sign_outs.c.until < now)))
        ended = {"cookie_sha256": _sha256(cookie), "until": now + LIFETIME_SECONDS}
        connection.execute(insert(sign_outs), ended)


def form_token(store: Store, cookie: str) -> str:
    """Every form carries it, and another site cannot know it."""
    return _seal(store, "form token", cookie)


def _has_administrator(store: Store) -> bool:
    return any(key.role is Role.ADMIN for key in list_keys(store))


def welcome_code(store: Store) -> str | None:
    """None once there has ever been an administrator, which also ends every earlier code."""
    return None if _has_administrator(store) else _issue(store, _WELCOME, "1")


def check_welcome_code(store: Store, code: str) -> None:
    if _subject_of(store, _WELCOME, code) is None or _has_administrator(store):
        raise UnauthenticatedError(
            "that link has been used or has run out; sign in with your token"
        )
