"""What routes take from a request: the store, the caller and the body."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.requests import ClientDisconnect

from suffice._errors import LimitError, UnauthenticatedError, UnreadableError
from suffice.access._keys import key_of_token
from suffice.access._roles import Key
from suffice.store._store import Store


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


async def read_body(request: Request, *, limit: int) -> bytes:
    """Stops reading at the limit, and does not start when the declared length is past it."""
    too_large = LimitError("the body has too many bytes", setting="max_body_bytes", limit=limit)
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


async def _body(request: Request, store: TheStore, _: Caller) -> bytes:
    """It asks for the caller so that nothing is read from a stranger."""
    return await read_body(request, limit=store.settings.max_body_bytes)


Body = Annotated[bytes, Depends(_body)]
