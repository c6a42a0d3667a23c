"""Signing in and out, and the first administrator's welcome."""

import re
from typing import Annotated

from fastapi import Depends, Request, Response

from suffice._errors import InvalidError, SufficeError, UnauthenticatedError
from suffice.access._keys import issue_key, key_of_token
from suffice.access._roles import Key, Role
from suffice.api._request import TheStore
from suffice.ledger._entries import SERVICE
from suffice.store._store import Store
from suffice.web import _cookie
from suffice.web._form import Form, check_same_site, read_form
from suffice.web._page import Posted, ThePage, go_to
from suffice.web._rendering import page_router, render

_FORM_BYTES = 8192
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")

router = page_router()


async def _small_form(request: Request) -> Form:
    return await read_form(request, limit=_FORM_BYTES)


SmallForm = Annotated[Form, Depends(_small_form)]


def _signed_in(response: Response, request: Request, store: Store, key: Key) -> Response:
    response.set_cookie(
        _cookie.cookie_name(store),
        _cookie.cookie_for(store, key),
        max_age=_cookie.LIFETIME_SECONDS,
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
    return response


@router.post("/sign-in")
def sign_in(request: Request, store: TheStore, form: SmallForm) -> Response:
    address = request.client.host if request.client else ""
    try:
        with request.app.state.throttle.trying(address, UnauthenticatedError):
            key = key_of_token(store, form["token"])
    except UnauthenticatedError:
        unknown = UnauthenticatedError("that token is unknown or revoked; ask an administrator")
        return render("sign_in.html", unknown, form=form)
    except SufficeError as error:
        return render("sign_in.html", error, form=form)
    wanted = form["next"] if _OWN_PATH.fullmatch(form["next"]) else "/"
    return _signed_in(go_to(wanted), request, store, key)


@router.get("/sign-in")
def sign_in_by_link(request: Request, store: TheStore, token: str = "") -> Response:
    """Trades the token for a cookie, and leaves the address that shows it."""
    if not token:
        return render("sign_in.html")
    check_same_site(request)
    return sign_in(request, store, Form([("token", token)]))


@router.post("/sign-out")
def sign_out(page: ThePage, _: Posted) -> Response:
    name, response = _cookie.cookie_name(page.store), go_to("/sign-in")
    _cookie.end_cookie(page.store, page.request.cookies.get(name, ""))
    response.delete_cookie(name)
    return response


@router.get("/welcome")
def welcome(store: TheStore, code: str = "") -> Response:
    """Opening the link uses nothing up, since mail and chat programs open links too."""
    try:
        _cookie.check_welcome_code(store, code)
    except UnauthenticatedError as error:
        return render("sign_in.html", error)
    return render("welcome.html", form=Form([("code", code)]), token=None)


@router.post("/welcome")
def become_administrator(request: Request, store: TheStore, form: SmallForm) -> Response:
    try:
        _cookie.check_welcome_code(store, form["code"])
        token = issue_key(store, SERVICE, form["name"], Role.ADMIN, only_if_first=True)
    except UnauthenticatedError as error:
        return render("sign_in.html", error)
    except InvalidError as error:
        return render("welcome.html", error, form=form, token=None)
    return _signed_in(
        render("welcome.html", token=token), request, store, key_of_token(store, token)
    )
