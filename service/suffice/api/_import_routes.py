"""The route for files. See docs/files.md."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from suffice._errors import SufficeError
from suffice.api._request import (
    Caller,
    File,
    TheStore,
    api_router,
)
from suffice.api._schema import FILE_BODY
from suffice.files._hints import ImportHints
from suffice.studies.recording._imports import Imported, import_file
from suffice.studies.recording._refusals import log_refusal

router = api_router()

_TRUE = ("1", "true", "t", "yes", "y", "on")  # As Pydantic reads a boolean.


async def _logging_refusals(
    request: Request, store: TheStore, caller: Caller, study: str
) -> AsyncIterator[None]:
    """A preview stores nothing, not even that it was refused."""
    try:
        yield
    except SufficeError as error:
        if request.query_params.get("dry_run", "").lower() not in _TRUE:
            body = getattr(request.state, "body", None)
            await run_in_threadpool(log_refusal, store, caller, study, error, body)
        raise


@router.post(
    "/studies/{study}/imports",
    status_code=201,
    responses={200: {"model": Imported, "description": "A dry run, or nothing was new"}},
    dependencies=[Depends(_logging_refusals, scope="function")],
    openapi_extra=FILE_BODY,
    summary="Import a file, or a zip archive of files",
)
def upload(
    store: TheStore,
    caller: Caller,
    study: str,
    file: File,
    hints: Annotated[ImportHints, Query()],
    response: Response,
) -> Imported:
    imported = import_file(store, caller, study, file, hints)
    response.status_code = 201 if imported.stored else 200
    return imported
