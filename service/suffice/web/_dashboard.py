"""Adds the pages to the application."""

from typing import Any

from fastapi import FastAPI, Request
from starlette.exceptions import HTTPException

from suffice._errors import NotFoundError
from suffice.web import (
    _account_pages,
    _accounting_pages,
    _admin_pages,
    _api_pages,
    _audit_pages,
    _correction_pages,
    _entry_pages,
    _plan_pages,
    _planning_pages,
    _problem_pages,
    _provider_pages,
    _sign_in_pages,
    _study_pages,
    _upload_pages,
    _usability_pages,
)
from suffice.web._rendering import render
from suffice.web._throttle import Throttle

ROUTERS = tuple(
    pages.router
    for pages in (
        *(_sign_in_pages, _provider_pages, _account_pages),
        *(_study_pages, _plan_pages, _planning_pages, _entry_pages),
        *(_upload_pages, _problem_pages, _usability_pages, _correction_pages),
        *(_accounting_pages, _audit_pages, _admin_pages, _api_pages),
    )
)


def add_dashboard(app: FastAPI) -> None:
    app.state.throttle = Throttle()
    for router in ROUTERS:
        app.include_router(router)
    for_programs: Any = app.exception_handlers[HTTPException]

    @app.exception_handler(HTTPException)
    async def no_such_page(request: Request, error: HTTPException) -> Any:
        if error.status_code == 404 and "text/html" in request.headers.get("accept", ""):
            return render("refusal.html", NotFoundError("there is no page at this address"))
        return await for_programs(request, error)
