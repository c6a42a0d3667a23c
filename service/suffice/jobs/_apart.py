"""Long reading for a request, in a process of its own.

In a thread it would hold Python's lock, for which each record would then wait again and again.
"""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from typing import TypeVar

from suffice._errors import SetupError, UnavailableError
from suffice._settings import Settings
from suffice.jobs._executors import Pool
from suffice.jobs._processes import LocalWorkers
from suffice.store._store import Store, open_store

T = TypeVar("T")

logger = logging.getLogger("suffice")


class Apart:
    """The process starts when it is first needed, and does one thing at a time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._pool = Pool(partial(LocalWorkers, 1, urgent=True, compiling=False))
        self._pool_lock, self._turn = threading.Lock(), asyncio.Lock()

    async def run(self, read: Callable[[Store], T]) -> T:
        """`read` and its result are pickled. Waiting for it takes no thread."""
        patience = self._settings.task_seconds
        async with self._turn:
            future = await asyncio.to_thread(self._submit, read)
            try:
                return await asyncio.wait_for(asyncio.wrap_future(future), patience)
            except BrokenExecutor as error:
                raise UnavailableError("the process that was making it ended; ask again") from error
            except TimeoutError as error:
                await asyncio.to_thread(self.close)
                message = f"making it took over {patience:g} s (SUFFICE_TASK_SECONDS)"
                raise UnavailableError(message) from error

    def _submit(self, read: Callable[[Store], T]) -> Future[T]:
        with self._pool_lock:
            return self._pool.submit(partial(_with_store, self._settings, read))

    def close(self) -> None:
        with self._pool_lock:
            self._pool.drop()


def _with_store(settings: Settings, read: Callable[[Store], T]) -> T:
    try:
        with open_store(settings, as_it_is=True) as store:
            with store.database.read() as connection:
                store.signer.follow(connection)  # The key's file must be the one in the registry.
            return read(store)
    except SetupError as error:
        logger.error("a document could not be made: %s", error)
        message = "the database or the signing key is not available; the server's output says why"
        raise UnavailableError(message) from error
