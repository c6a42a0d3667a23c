"""The sign-in, the list of studies, and a study's live page."""

import secrets
from collections.abc import Awaitable, Callable
from typing import Annotated, Any
from urllib.parse import parse_qs

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import Environment, PackageLoader, StrictUndefined

from suffice._errors import SufficeError, UnauthenticatedError
from suffice.access._keys import key_of_token
from suffice.access._roles import Action, Key
from suffice.api._errors import detail_of, status_of
from suffice.api._request import Bearer, TheStore, authenticate, read_body
from suffice.items._wording import probability_text
from suffice.store._store import Store
from suffice.studies._status import study_status
from suffice.studies._study import list_studies, open_study
from suffice.web._cookie import LIFETIME_SECONDS, cookie_for, cookie_name, key_of_cookie

_FORM_BYTES = 4096
_SHOWN_IN_FULL = 3

_templates = Environment(
    loader=PackageLoader("suffice.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters["probability"] = probability_text


def _page(template: str, status_code: int = 200, **values: Any) -> HTMLResponse:
    nonce = secrets.token_urlsafe(16)
    policy = (
        f"default-src 'none'; style-src 'nonce-{nonce}'; script-src 'nonce-{nonce}'; "
        "img-src data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    )
    headers = {"Content-Security-Policy": policy, "Cache-Control": "no-store"}
    if status_code == 401:
        headers["WWW-Authenticate"] = "Bearer"
    html = _templates.get_template(template).render(nonce=nonce, **values)
    return HTMLResponse(html, status_code, headers)


class _PageRoute(APIRoute):
    """Shows a refusal as a page, and the sign-in form to a stranger."""

    def get_route_handler(self) -> Callable[[Request], Awaitable[Response]]:  # type: ignore[override]
        handle = super().get_route_handler()

        async def handle_or_explain(request: Request) -> Response:
            try:
                return await handle(request)
            except SufficeError as error:
                stranger = isinstance(error, UnauthenticatedError)
                template = "sign_in.html" if stranger else "refusal.html"
                return _page(template, status_of(error), reason=detail_of(error))

        return handle_or_explain


router = APIRouter(route_class=_PageRoute, include_in_schema=False)


def _viewer(request: Request, store: TheStore, bearer: Bearer) -> Key:
    if bearer is not None:
        return authenticate(store, bearer)
    return key_of_cookie(store, request.cookies.get(cookie_name(store), ""))


Viewer = Annotated[Key, Depends(_viewer)]


@router.get("/sign-in")
def sign_in(request: Request, store: TheStore, token: str = "") -> Response:
    """Trades the token for a cookie, and leaves the address that shows it."""
    if not token:
        raise UnauthenticatedError("sign in with your token")
    key = key_of_token(store, token.strip())
    response = RedirectResponse("/", 303)
    response.set_cookie(
        cookie_name(store),
        cookie_for(store, key),
        max_age=LIFETIME_SECONDS,
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
    return response


@router.post("/sign-in")
async def sign_in_by_form(request: Request, store: TheStore) -> Response:
    form = parse_qs((await read_body(request, limit=_FORM_BYTES)).decode(errors="replace"))
    return await run_in_threadpool(sign_in, request, store, form.get("token", [""])[0])


def _shown(store: Store, viewer: Key, key: str) -> dict[str, Any]:
    study = open_study(store, viewer, Action.READ_RESULTS, key)
    status = study_status(store, study, viewer)
    rows = list(zip(study.plan.cells, status.items, strict=False))  # An amendment may add cells.
    return {"study": status, "rows": rows}


@router.get("/")
def studies(store: TheStore, viewer: Viewer) -> Response:
    """A few studies are shown in full, and more as a list."""
    reached = list_studies(store, viewer)
    if not 0 < len(reached) <= _SHOWN_IN_FULL or not viewer.may(Action.READ_RESULTS):
        return _page("studies.html", studies=reached)
    return _page(
        "live.html", title="Studies", shown=[_shown(store, viewer, s.key) for s in reached]
    )


@router.get("/studies/{study}")
def live_study(store: TheStore, viewer: Viewer, study: str) -> Response:
    return _page("live.html", title=study, shown=[_shown(store, viewer, study)])
