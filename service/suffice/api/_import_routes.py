"""The route for files. See docs/files.md."""

from typing import Annotated

from fastapi import Query, Response

from suffice.api._request import (
    LOG_REFUSALS,
    Caller,
    File,
    TheStore,
    api_router,
)
from suffice.api._schema import FILE_BODY
from suffice.files._hints import ImportHints
from suffice.studies.recording._imports import Imported, import_file

router = api_router()


@router.post(
    "/studies/{study}/imports",
    status_code=201,
    responses={200: {"model": Imported, "description": "A dry run, or nothing was new"}},
    dependencies=[LOG_REFUSALS],
    openapi_extra=FILE_BODY,
    summary="Import a file",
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
