"""Runs the integrity check in a process of its own, since it reads every entry."""

import logging
import time
from concurrent.futures import BrokenExecutor, Future

from suffice._settings import Settings
from suffice.jobs._processes import LocalWorkers
from suffice.studies._integrity import run_integrity_job

logger = logging.getLogger("suffice")

_REST = 9
"""Times as long as a check took, so that a large database does not keep a core busy."""


class IntegrityJob:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._workers = LocalWorkers(1, urgent=False)
        self._not_before = 0.0
        self._stopping = False

    def start_if_due(self) -> None:
        if time.monotonic() < self._not_before:
            return
        self._not_before = float("inf")

        def finished(future: Future[float]) -> None:
            if self._stopping:
                return
            if error := future.exception():
                logger.error("the integrity check could not run: %r", error)
            if isinstance(error, BrokenExecutor):
                self._workers = LocalWorkers(1, urgent=False)
            self._not_before = time.monotonic() + (0 if error else _REST * future.result())

        self._workers.submit(_timed_check, self._settings).add_done_callback(finished)

    def stop(self) -> None:
        self._stopping = True
        self._workers.shutdown(cancel_futures=True)


def _timed_check(settings: Settings) -> float:
    started = time.monotonic()
    run_integrity_job(settings)
    return time.monotonic() - started
