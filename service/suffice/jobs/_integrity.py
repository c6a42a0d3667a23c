"""Runs the integrity check in a process of its own, since it reads every entry."""

import logging
import time
from concurrent.futures import Future
from functools import partial

from suffice._settings import Settings
from suffice.jobs._executors import Pool
from suffice.jobs._processes import LocalWorkers
from suffice.store._store import Store
from suffice.store._turns import hold_turn, take_turn
from suffice.studies.auditing._integrity import run_integrity_job

logger = logging.getLogger("suffice")

_TURN = "integrity check"
_REST = 9
"""Times as long as a check took, so that a large database does not keep a core busy."""


class IntegrityJob:
    """Of all the servers, one checks at a time."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._pool = Pool(partial(LocalWorkers, 1, urgent=False))
        self._running: Future[float] | None = None
        self._started, self._patience = 0.0, store.settings.task_seconds

    def tick(self) -> None:
        database, settings = self._store.database, self._store.settings
        if self._running and not self._running.done():
            if time.monotonic() - self._started <= self._patience:
                hold_turn(database, _TURN, 2 * settings.integrity_seconds)
                return
            logger.error("the integrity check took over %d s, and starts again", self._patience)
            self._running = None
            self._patience *= 2  # It may only have been slow.
            self._pool.drop()
        if finished := self._running:
            self._running = None
            if error := finished.exception():
                logger.error("the integrity check could not run: %r", error)
            rest = 0.0 if error else _REST * finished.result()
            hold_turn(database, _TURN, rest - settings.integrity_seconds)  # One interval is gone.
        if take_turn(database, _TURN, 2 * settings.integrity_seconds):
            self._running = self._pool.submit(partial(_timed_check, settings))
            self._started = time.monotonic()

    def stop(self) -> None:
        self._pool.drop()


def _timed_check(settings: Settings) -> float:
    started = time.monotonic()
    run_integrity_job(settings)
    return time.monotonic() - started
