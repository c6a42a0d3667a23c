"""The cookie that keeps a browser signed in.

It names a key and is signed, so it holds no token: browsers send cookies to every port of a host.
Only pages accept it, and pages change nothing.
"""

import hmac
import time

from suffice._errors import UnauthenticatedError
from suffice.access._keys import key_with_id
from suffice.access._roles import Key
from suffice.store._store import Store

LIFETIME_SECONDS = 12 * 3600


def cookie_name(store: Store) -> str:
    """Two installations on one host must not sign each other out."""
    return f"suffice-{store.signing_key.verifier.id.hex()}"


def _signed(store: Store, claim: str) -> bytes:
    secret = store.signing_key.derive_secret("sign-in cookie")
    return f"{claim}.{hmac.digest(secret, claim.encode(), 'sha256').hex()}".encode()


def cookie_for(store: Store, key: Key) -> str:
    return _signed(store, f"{key.id}.{int(time.time()) + LIFETIME_SECONDS}").decode()


def key_of_cookie(store: Store, cookie: str) -> Key:
    claim = cookie.rpartition(".")[0]
    key_id, _, expires = claim.partition(".")
    if (
        not hmac.compare_digest(cookie.encode(), _signed(store, claim))
        or int(expires) < time.time()
    ):
        raise UnauthenticatedError("sign in with your token")
    return key_with_id(store, key_id)
