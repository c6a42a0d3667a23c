"""Signing in at the company's OpenID Connect provider: the code flow, with PKCE."""

import logging
import secrets
import time
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

import httpx
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from suffice._errors import NotFoundError, UnauthenticatedError, UnavailableError, quoted
from suffice._settings import Settings, is_private_channel
from suffice.access._keys import key_with_id
from suffice.access._roles import Key
from suffice.access._roster import roster
from suffice.ledger._entries import SERVICE
from suffice.store._log import Appender
from suffice.store._store import Store

logger = logging.getLogger("suffice")

_SKEW_SECONDS = 30
# None of them takes a shared secret, so only the provider can have made the signature.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")


@dataclass(frozen=True)
class Visit:
    """One trip to the provider. The browser keeps it, sealed, until it comes back."""

    redirect_uri: str
    wanted: str
    confirming: str | None
    """The session for which this is the fresh sign-in of a signature."""
    state: str = field(default_factory=secrets.token_urlsafe)
    nonce: str = field(default_factory=secrets.token_urlsafe)
    verifier: str = field(default_factory=lambda: secrets.token_urlsafe(48))
    began: float = field(default_factory=lambda: time.time())


def _ask(url: str, **request: Any) -> dict[str, Any]:
    try:
        reply = httpx.request("POST" if request else "GET", url, timeout=10, **request)
        if request and reply.is_client_error:
            raise _refused(f"it did not accept the code, with status {reply.status_code}")
        return dict(reply.raise_for_status().json())
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, TypeError) as error:
        logger.error("the OpenID provider failed: %s", error)
        raise UnavailableError("your company's sign-in does not answer; try again") from error


def _refused(why: str) -> UnauthenticatedError:
    logger.warning("a sign-in at the provider was refused: %s", why)
    return UnauthenticatedError(f"the sign-in at the provider cannot be accepted: {why}")


def _discover(settings: Settings) -> dict[str, Any]:
    if not settings.oidc_issuer:
        raise NotFoundError("no provider is set up here; sign in with a password or a token")
    found = _ask(settings.oidc_issuer.rstrip("/") + "/.well-known/openid-configuration")
    if found.get("issuer") != settings.oidc_issuer:
        raise _refused(f"its issuer is {quoted(found.get('issuer'))}, not SUFFICE_OIDC_ISSUER")
    if not all(is_private_channel(str(found.get(name))) for name in _ENDPOINTS):
        raise _refused("one of its endpoints is missing, or is not https")
    return found


def address_for(settings: Settings, visit: Visit) -> str:
    afresh = {"prompt": "login", "max_age": "0"} if visit.confirming else {}
    address: str = prepare_grant_uri(
        _discover(settings)["authorization_endpoint"],
        settings.oidc_client_id,
        "code",
        redirect_uri=visit.redirect_uri,
        scope="openid email profile",
        state=visit.state,
        nonce=visit.nonce,
        code_challenge=create_s256_code_challenge(visit.verifier),
        code_challenge_method="S256",
        **afresh,
    )
    return address


def _redeem(settings: Settings, provider: dict[str, Any], visit: Visit, code: str) -> Any:
    client, secret = settings.oidc_client_id or "", settings.oidc_client_secret
    form = {"grant_type": "authorization_code", "code": code, "code_verifier": visit.verifier}
    form["redirect_uri"] = visit.redirect_uri
    methods = provider.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
    if secret and "client_secret_basic" in methods:
        basic = (quote(client, safe=""), quote(secret, safe=""))
        return _ask(provider["token_endpoint"], data=form, auth=basic)
    form |= {"client_id": client} | ({"client_secret": secret} if secret else {})
    return _ask(provider["token_endpoint"], data=form)


def _claims(settings: Settings, visit: Visit, code: str) -> dict[str, Any]:
    provider = _discover(settings)
    tokens = _redeem(settings, provider, visit, code)
    keys: Any = _ask(provider["jwks_uri"])
    required = {
        "iss": {"essential": True, "value": settings.oidc_issuer},
        "aud": {"essential": True, "value": settings.oidc_client_id},
        "sub": {"essential": True},
    }
    sent = {"nonce": visit.nonce, "client_id": settings.oidc_client_id}
    try:
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        token = jwt.decode(tokens["id_token"], KeySet.import_key_set(keys), registry=registry)
        sent["access_token"] = tokens.get("access_token")
        CodeIDToken(token.claims, token.header, required, sent).validate(leeway=_SKEW_SECONDS)
    except (JoseError, KeyError, ValueError, TypeError) as error:
        raise _refused(f"its ID token is not valid ({error})") from error
    if visit.confirming and (token.claims.get("auth_time") or 0) < visit.began - _SKEW_SECONDS:
        raise _refused("it does not say that you signed in afresh, which a signature needs")
    return token.claims


def key_of_return(store: Store, visit: Visit, *, state: str, code: str) -> Key:
    """Only for a person whom an administrator has added: the provider admits no one by itself."""
    if not secrets.compare_digest(state.encode(errors="replace"), visit.state.encode()):
        raise _refused("its state is not the one that this browser was given")
    if not code:
        raise _refused("it was cancelled or denied there")
    claims = _claims(store.settings, visit, code)
    subject, claim = (claims["iss"], str(claims["sub"])), store.settings.oidc_claim
    doubted = claim == "email" and claims.get("email_verified", True) not in (True, "true")
    account = None if doubted else str(claims.get(claim) or "").lower() or None
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, SERVICE)
        people = roster(connection).values()
        person = next((p for p in people if p.provider_subject == subject), None)
        # An address can pass to someone else, so it counts only until the provider's id is known.
        for new in people if person is None and account else ():
            linked = new.provider_subject and new.provider_subject[0] == subject[0]
            if new.provider_account == account and not linked and not new.disabled:
                person, (issuer, lasting) = new, subject
                body = {"name": new.name, "issuer": issuer, "subject": lasting}
                registry.add("provider_linked", [body])
        if person is None or person.disabled:
            who = person.name if person else str(claims.get(claim) or subject[1])
            registry.add("provider_refused", [{"account": quoted(who)}])
    if person is None or person.disabled:
        raise UnauthenticatedError("that account has no access here; ask an administrator")
    return key_with_id(store, person.key_id or "")
