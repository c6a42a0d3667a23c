"""Signing in and out, and the first administrator's welcome."""

import re
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Request, Response

from suffice._errors import ConflictError, InvalidError, SufficeError, UnauthenticatedError
from suffice.access._keys import issue_key, key_of_token
from suffice.access._passwords import check_strength, issue_link, key_of_password, set_password
from suffice.access._people import add_person
from suffice.access._roles import Key, Role
from suffice.access._sessions import end_session
from suffice.api._request import TheStore
from suffice.ledger._entries import SERVICE
from suffice.store._store import Store
from suffice.web import _cookie
from suffice.web._form import Form, check_same_site, read_form
from suffice.web._page import Posted, ThePage, go_to, public_url
from suffice.web._rendering import page_router, render, sign_in_form

_FORM_BYTES = 8192
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")

router = page_router()


async def _small_form(request: Request) -> Form:
    return await read_form(request, limit=_FORM_BYTES)


SmallForm = Annotated[Form, Depends(_small_form)]


def own_path(wanted: str) -> str:
    return wanted if _OWN_PATH.fullmatch(wanted) else "/"


def typed_twice(form: Form) -> str:
    if form["password"] != form["again"]:
        raise InvalidError("the two passwords differ; type them again")
    return form["password"]


def set_cookie(
    response: Response, request: Request, store: Store, name: str, value: str, seconds: int
) -> Response:
    secure = request.url.scheme == "https" or public_url(store, request).startswith("https:")
    response.set_cookie(name, value, max_age=seconds, httponly=True, samesite="lax", secure=secure)
    return response


def signed_in(response: Response, request: Request, store: Store, key: Key, how: str) -> Response:
    name, cookie = _cookie.cookie_name(store), _cookie.new_cookie(store, key, how)
    return set_cookie(response, request, store, name, cookie, _cookie.LIFETIME_SECONDS)


def _key_of_form(store: Store, form: Form) -> Key:
    if form["name"]:
        return key_of_password(store, form["name"], form["password"])
    try:
        return key_of_token(store, form["token"])
    except UnauthenticatedError as error:
        unknown = "that token is unknown or revoked, or has expired; ask an administrator"
        raise UnauthenticatedError(unknown) from error


@router.post("/sign-in")
def sign_in(request: Request, store: TheStore, form: SmallForm) -> Response:
    address = request.client.host if request.client else ""
    try:
        with request.app.state.throttle.trying(address, UnauthenticatedError):
            key = _key_of_form(store, form)
    except SufficeError as error:
        return sign_in_form(store, error, form=form)
    how = "token" if key.has_token else "password"
    return signed_in(go_to(own_path(form["next"])), request, store, key, how)


@router.get("/sign-in")
def sign_in_by_link(request: Request, store: TheStore, token: str = "") -> Response:
    """Trades the token for a cookie, and leaves the address that shows it."""
    if not token:
        return sign_in_form(store)
    check_same_site(request)
    return sign_in(request, store, Form([("token", token)]))


@router.post("/sign-out")
def sign_out(page: ThePage, _: Posted) -> Response:
    end_session(page.store, page.viewer)
    response = go_to("/sign-in")
    response.delete_cookie(_cookie.cookie_name(page.store))
    return response


@router.get("/welcome")
def welcome(store: TheStore, code: str = "") -> Response:
    """Opening the link uses nothing up, since mail and chat programs open links too."""
    try:
        _cookie.check_welcome_code(store, code)
    except UnauthenticatedError as error:
        return sign_in_form(store, error)
    return render("welcome.html", form=Form([("code", code)]), token=None)


@router.post("/welcome")
def become_administrator(request: Request, store: TheStore, form: SmallForm) -> Response:
    name = form["name"]
    try:
        _cookie.check_welcome_code(store, form["code"])
        if password := typed_twice(form):
            check_strength(name, password)
        token = issue_key(store, SERVICE, name, Role.ADMIN, only_if_first=True)
    except UnauthenticatedError as error:
        return sign_in_form(store, error)
    except InvalidError as error:
        return render("welcome.html", error, form=form, token=None)
    if password:
        with suppress(ConflictError):  # Someone of that name signs in already, and stays as is.
            add_person(store, SERVICE, name, Role.ADMIN)
            set_password(store, issue_link(store, SERVICE, name).partition("=")[2], password)
    page = render("welcome.html", token=token)
    return signed_in(page, request, store, key_of_token(store, token), "link")
