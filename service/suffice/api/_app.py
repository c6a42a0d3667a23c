"""The application that serves the API."""

import time
from collections.abc import Callable
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.responses import JSONResponse

from suffice.api import (
    _accounting_routes,
    _audit_routes,
    _import_routes,
    _monitoring,
    _planning_routes,
    _routes,
    _usability_routes,
    _webhook_routes,
)
from suffice.api._errors import handle_errors
from suffice.api._queueing import WritersQueue
from suffice.api._request import authenticate
from suffice.api._schema import describe
from suffice.jobs._apart import Apart
from suffice.store._store import Store

ROUTERS = tuple(
    routes.router
    for routes in (
        _routes,
        _import_routes,
        _accounting_routes,
        _audit_routes,
        _planning_routes,
        _usability_routes,
        _webhook_routes,
        _monitoring,
    )
)


def create_api(
    store: Store, on_record: Callable[[str], None], apart: Apart | None = None
) -> FastAPI:
    """`on_record` is told a study's key after each request that writes to it.

    With no `apart`, documents are made in the request's thread.
    """
    # FastAPI's own documentation routes take no token and load from a CDN.
    app = FastAPI(title="Suffice", version=version("suffice"), openapi_url=None)
    app.state.store = store
    app.state.on_record = on_record
    app.state.apart = apart
    app.state.metrics = _monitoring.Metrics(store)
    app.state.started = time.monotonic()
    app.add_middleware(WritersQueue)
    app.add_middleware(_monitoring.Observed, app.state.metrics)
    handle_errors(app)
    for router in ROUTERS:
        app.include_router(router)

    @app.get("/openapi.json", include_in_schema=False, dependencies=[Depends(authenticate)])
    def openapi() -> JSONResponse:
        return JSONResponse(describe(app))

    return app
