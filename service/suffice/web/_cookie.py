"""What a browser is given in place of a token: the cookie, and the first administrator's link.

The cookie names a key and is signed, so it holds no token: browsers send cookies to every port of a
host. Only pages accept it.
"""

import hmac
import secrets
import time

from fastapi import Request

from suffice._errors import UnauthenticatedError
from suffice.access._keys import list_keys, sha256
from suffice.access._roles import Key, Role
from suffice.access._sessions import key_of_session, start_session
from suffice.store._store import Store

LIFETIME_SECONDS = 12 * 3600
_COOKIE, _WELCOME = "sign-in cookie", "first administrator"


def cookie_name(store: Store) -> str:
    """Two installations on one host must not sign each other out."""
    return f"suffice-{store.signing_key.verifier.id.hex()}"


def _seal(store: Store, purpose: str, text: str) -> str:
    secret = store.signing_key.derive_secret(purpose)
    return hmac.digest(secret, text.encode(errors="replace"), "sha256").hex()


def sealed(store: Store, purpose: str, subject: str, seconds: int = LIFETIME_SECONDS) -> str:
    claim = f"{subject}.{int(time.time()) + seconds}.{secrets.token_hex(6)}"
    return f"{claim}.{_seal(store, purpose, claim)}"


def subject_of(store: Store, purpose: str, text: str) -> str | None:
    claim, _, seal = text.rpartition(".")
    if not (seal.isascii() and hmac.compare_digest(seal, _seal(store, purpose, claim))):
        return None
    subject, expires, _ = claim.split(".")
    return subject if int(expires) >= time.time() else None


def new_cookie(store: Store, key: Key, how: str) -> str:
    cookie = sealed(store, _COOKIE, key.id)
    start_session(store, key, sha256(cookie), how)
    return cookie


def key_of_request(store: Store, request: Request) -> Key:
    cookie = request.cookies.get(cookie_name(store), "")
    if not (key_id := subject_of(store, _COOKIE, cookie)):
        raise UnauthenticatedError("sign in first")
    # A browser asks for HTML when someone opens a page, and for anything when a script does.
    by_hand = request.method != "GET" or "text/html" in request.headers.get("accept", "")
    return key_of_session(store, sha256(cookie), key_id, is_activity=by_hand)


def form_token(store: Store, cookie: str) -> str:
    """Every form carries it, and another site cannot know it."""
    return _seal(store, "form token", cookie)


def _has_administrator(store: Store) -> bool:
    return any(key.role is Role.ADMIN for key in list_keys(store))


def welcome_code(store: Store) -> str | None:
    """None once there has ever been an administrator, which also ends every earlier code."""
    return None if _has_administrator(store) else sealed(store, _WELCOME, "1")


def check_welcome_code(store: Store, code: str) -> None:
    if subject_of(store, _WELCOME, code) is None or _has_administrator(store):
        raise UnauthenticatedError(
            "that link has been used or has run out; sign in with your token"
        )
