"""Requests that may wait for a log's lock queue here, where waiting takes no thread."""

import asyncio
import re
from contextlib import AsyncExitStack
from weakref import WeakValueDictionary

from anyio.lowlevel import RunVar
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_IN_ALL = 24
"""Of the 40 threads that requests share, and the database's 50 connections."""
_TO_ONE_STUDY = 8
_STUDY = re.compile(r"/studies/[^/]+")


class _Places:
    def __init__(self) -> None:
        self._all = asyncio.Semaphore(_IN_ALL)
        self._studies: WeakValueDictionary[str, asyncio.Semaphore] = WeakValueDictionary()

    async def take(self, path: str, held: AsyncExitStack) -> None:
        study = found[0] if (found := _STUDY.search(path)) else ""
        own = self._studies.setdefault(study, asyncio.Semaphore(_TO_ONE_STUDY))
        await held.enter_async_context(own)
        await held.enter_async_context(self._all)


_PLACES = RunVar[_Places]("places")  # They belong to an event loop, as its threads do.


def _places() -> _Places:
    if (places := _PLACES.get(None)) is None:
        _PLACES.set(places := _Places())
    return places


def _may_write(scope: Scope) -> bool:
    """A next step takes a lease on its device."""
    return scope["method"] not in ("GET", "HEAD") or scope["path"].endswith("/next")


class WritersQueue:
    """A place is held from the body's end to the reply's start, so a slow sender holds none."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not _may_write(scope):
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        has_body = headers.get("content-length", "0") != "0" or "transfer-encoding" in headers

        async def receiving() -> Message:
            message = await receive()
            if has_body and message["type"] == "http.request" and not message.get("more_body"):
                await _places().take(scope["path"], held)
            return message

        async def sending(message: Message) -> None:
            await held.aclose()
            await send(message)

        async with AsyncExitStack() as held:
            if not has_body:
                await _places().take(scope["path"], held)
            return await self._app(scope, receiving, sending)
