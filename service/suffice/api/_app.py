"""The application that serves the API."""

from collections.abc import Callable
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.responses import JSONResponse, PlainTextResponse

from suffice.api import (
    _accounting_routes,
    _audit_routes,
    _planning_routes,
    _routes,
    _webhook_routes,
)
from suffice.api._errors import handle_errors
from suffice.api._request import authenticate
from suffice.api._schema import describe
from suffice.store._store import Store
from suffice.studies._integrity import alarm_count

ROUTERS = (
    _routes.router,
    _accounting_routes.router,
    _audit_routes.router,
    _planning_routes.router,
    _webhook_routes.router,
)


def create_api(store: Store, on_record: Callable[[str], None]) -> FastAPI:
    """`on_record` is told a study's key after each request that writes to it."""
    # FastAPI's own documentation routes take no token and load from a CDN.
    app = FastAPI(title="Suffice", version=version("suffice"), openapi_url=None)
    app.state.store = store
    app.state.on_record = on_record
    handle_errors(app)
    for router in ROUTERS:
        app.include_router(router)

    @app.get("/healthz")
    def health() -> dict[str, str]:
        """200 in an alarm too: a balancer that then turned rigs away would lose their records."""
        return {"status": "integrity alarm" if alarm_count(store) else "ok"}

    @app.get("/metrics", response_class=PlainTextResponse, dependencies=[Depends(authenticate)])
    def metrics() -> str:
        return (
            "# HELP suffice_integrity_alarms Logs that failed their last integrity check.\n"
            "# TYPE suffice_integrity_alarms gauge\n"
            f"suffice_integrity_alarms {alarm_count(store)}\n"
        )

    @app.get("/openapi.json", include_in_schema=False, dependencies=[Depends(authenticate)])
    def openapi() -> JSONResponse:
        return JSONResponse(describe(app))

    return app
