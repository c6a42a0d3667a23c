"""The application that serves the API."""

from collections.abc import Callable
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.responses import JSONResponse

from suffice.api._errors import handle_errors
from suffice.api._request import authenticate
from suffice.api._routes import router
from suffice.api._schema import describe
from suffice.store._log import size_of
from suffice.store._store import Store


def create_api(store: Store, on_record: Callable[[str], None]) -> FastAPI:
    """`on_record` is told a study's key after each request that records to it."""
    # FastAPI's own documentation routes take no token and load from a CDN.
    app = FastAPI(title="Suffice", version=version("suffice"), openapi_url=None)
    app.state.store = store
    app.state.on_record = on_record
    handle_errors(app)
    app.include_router(router)

    @app.get("/healthz")
    def health() -> dict[str, str]:
        with store.database.read() as connection:
            size_of(connection, store.registry)
        return {"status": "ok"}

    @app.get("/openapi.json", include_in_schema=False, dependencies=[Depends(authenticate)])
    def openapi() -> JSONResponse:
        return JSONResponse(describe(app))

    return app
