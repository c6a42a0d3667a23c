"""To the company's OpenID provider and back, to sign in or to confirm a signature."""

import json

from fastapi import Request, Response

from suffice._errors import ForbiddenError, UnauthenticatedError, UnavailableError
from suffice.access._provider import Visit, address_for, key_of_return
from suffice.access._sessions import confirm_session
from suffice.api._request import TheStore
from suffice.store._store import Store
from suffice.web import _cookie
from suffice.web._page import go_to, public_url
from suffice.web._rendering import page_router, sign_in_form
from suffice.web._sign_in_pages import own_path, set_cookie, signed_in

_VISIT, _VISIT_SECONDS = "visit to the provider", 600

router = page_router("/sign-in/provider")


def _visit_cookie(store: Store) -> str:
    return f"{_cookie.cookie_name(store)}-visit"


@router.get("")
def leave(request: Request, store: TheStore, next: str = "", afresh: bool = False) -> Response:
    session = _cookie.key_of_request(store, request).session if afresh else None
    back = f"{public_url(store, request)}/sign-in/provider/return"
    visit = Visit(back, own_path(next[:500]), session)
    try:
        response = go_to(address_for(store.settings, visit))
    except (UnauthenticatedError, UnavailableError) as error:
        return sign_in_form(store, error)
    sealed = _cookie.sealed(store, _VISIT, json.dumps(vars(visit)).encode().hex(), _VISIT_SECONDS)
    return set_cookie(response, request, store, _visit_cookie(store), sealed, _VISIT_SECONDS)


@router.get("/return")
def come_back(request: Request, store: TheStore, state: str = "", code: str = "") -> Response:
    try:
        response = _finish(request, store, state, code)
    except (UnauthenticatedError, UnavailableError) as error:
        response = sign_in_form(store, error)
    response.delete_cookie(_visit_cookie(store))
    return response


def _finish(request: Request, store: Store, state: str, code: str) -> Response:
    kept = _cookie.subject_of(store, _VISIT, request.cookies.get(_visit_cookie(store), ""))
    if kept is None:
        raise UnauthenticatedError("that sign-in was not begun here, or took too long; try again")
    visit = Visit(**json.loads(bytes.fromhex(kept)))
    key = key_of_return(store, visit, state=state, code=code)
    if visit.confirming is None:
        return signed_in(go_to(visit.wanted), request, store, key, "provider")
    viewer = _cookie.key_of_request(store, request)
    if (viewer.session, viewer.person) != (visit.confirming, key.person):
        raise ForbiddenError(f"that was the account of someone other than {viewer.name}")
    confirm_session(store, viewer)
    return go_to(visit.wanted)
