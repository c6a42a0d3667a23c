"""What routes take from a request: the store, the caller and the body."""

from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import AfterValidator
from starlette.requests import ClientDisconnect

from suffice._errors import (
    LimitError,
    SufficeError,
    UnauthenticatedError,
    UnreadableError,
)
from suffice.access._keys import key_of_token
from suffice.access._roles import Key
from suffice.api._schema import ERRORS
from suffice.files._json import parse_json
from suffice.store._store import Store
from suffice.studies.recording._refusals import log_refusal

_LONGEST_PAGE = 10_000
_QUICK_BYTES = 4096  # Parsing this takes less than handing it to a thread.


async def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


TheStore = Annotated[Store, Depends(_store)]
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def authenticate(store: TheStore, bearer: Bearer) -> Key:
    if bearer is None:
        raise UnauthenticatedError("send a token, in the header `Authorization: Bearer TOKEN`")
    return key_of_token(store, bearer.credentials)


Caller = Annotated[Key, Depends(authenticate)]


async def read_body(request: Request, *, limit: int, setting: str = "max_body_bytes") -> bytes:
    """Stops reading at the limit, and does not start when the declared length is past it."""
    too_large = LimitError("the body has too many bytes", setting=setting, limit=limit)
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > limit:
                raise too_large
    except ClientDisconnect as error:
        raise UnreadableError("the connection closed before the body was complete") from error
    return bytes(body)


async def _document(request: Request, store: TheStore, _: Caller) -> AsyncIterator[object]:
    """It asks for the caller so that nothing is read from a stranger."""
    request.state.body = body = await read_body(request, limit=store.settings.max_body_bytes)
    parse = partial(parse_json, body, max_depth=store.settings.max_json_depth)
    yield parse() if len(body) <= _QUICK_BYTES else await run_in_threadpool(parse)
    if study := request.path_params.get("study"):
        request.app.state.on_record(study)


async def _file(request: Request, store: TheStore, _: Caller, study: str) -> AsyncIterator[bytes]:
    limit = store.settings.max_file_bytes
    request.state.body = body = await read_body(request, limit=limit, setting="max_file_bytes")
    yield body
    request.app.state.on_record(study)


async def _logging_refusals(
    request: Request, store: TheStore, caller: Caller, study: str
) -> AsyncIterator[None]:
    try:
        yield
    except SufficeError as error:
        body = getattr(request.state, "body", None)
        await run_in_threadpool(log_refusal, store, caller, study, error, body)
        raise


Document = Annotated[object, Depends(_document, scope="function")]
"""The body as JSON. Once the route has succeeded, the workers are told of its study."""

File = Annotated[bytes, Depends(_file, scope="function")]

LOG_REFUSALS = Depends(_logging_refusals, scope="function")
"""For the routes to which rigs submit."""

Index = Annotated[int, Query(ge=0, le=2**53)]
Limit = Annotated[
    int,
    Query(ge=1, description=f"A page holds at most {_LONGEST_PAGE:,}."),
    AfterValidator(lambda limit: min(limit, _LONGEST_PAGE)),
]


def api_router(prefix: str = "") -> APIRouter:
    return APIRouter(
        prefix=f"/api/v1{prefix}", dependencies=[Depends(authenticate)], responses=ERRORS
    )
