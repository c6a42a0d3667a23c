"""From a template to a reply, and from a refusal to a page."""

from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse
from fastapi.routing import APIRoute

from suffice._errors import SufficeError, UnauthenticatedError
from suffice.access._roles import Action
from suffice.access._roster import anyone_signs_in
from suffice.api._errors import DATABASE_ERRORS, as_refusal, detail_of, headers_of, status_of
from suffice.report._templates import allowed, environment, source_of
from suffice.store._store import Store
from suffice.web._form import Form

_TEMPLATES = environment("suffice.web")
_STYLE = source_of(_TEMPLATES, "shared.css", "dashboard.css")
_SCRIPT = source_of(_TEMPLATES, "dashboard.js", "entry.js", "activity.js")
_TEMPLATES.globals.update(style=_STYLE, script=_SCRIPT, Action=Action)

_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; style-src {allowed(_STYLE)}; script-src {allowed(_SCRIPT)}; "
        "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def render(template: str, error: SufficeError | None = None, **values: Any) -> HTMLResponse:
    """With `error`, the page says what was wrong, and has that error's status."""
    faults = (list(map(str, error.faults)) or [detail_of(error)]) if error else []
    defaults = {
        "page": None,
        "study": None,
        "form": Form(),
        "pulse": None,
        "watch": None,
        "faults": faults,
    }
    html = _TEMPLATES.get_template(template).render(defaults | values).encode(errors="replace")
    if error is None:
        return HTMLResponse(html, headers=_HEADERS)
    return HTMLResponse(html, status_of(error), _HEADERS | headers_of(error))


def sign_in_form(store: Store, error: SufficeError | None = None, **values: Any) -> HTMLResponse:
    ways = {"passwords": anyone_signs_in(store), "provider": bool(store.settings.oidc_issuer)}
    return render("sign_in.html", error, **ways, **values)


class _PageRoute(APIRoute):
    """Shows a refusal as a page, and the sign-in form to a stranger."""

    def get_route_handler(self) -> Callable[[Request], Awaitable[Response]]:  # type: ignore[override]
        handle = super().get_route_handler()

        async def handle_or_explain(request: Request) -> Response:
            try:
                return await handle(request)
            except (SufficeError, RequestValidationError, *DATABASE_ERRORS) as error:
                refusal = as_refusal(error)
            if not isinstance(refusal, UnauthenticatedError):
                return render("refusal.html", refusal, page=getattr(request.state, "page", None))
            wanted = f"{request.scope['path']}?{request.url.query}".removesuffix("?")
            back = Form([("next", wanted)] if request.method == "GET" else [])
            store = request.app.state.store
            return await run_in_threadpool(sign_in_form, store, refusal, form=back, faults=[])

        return handle_or_explain


def page_router(prefix: str = "") -> APIRouter:
    return APIRouter(prefix=prefix, route_class=_PageRoute, include_in_schema=False)
