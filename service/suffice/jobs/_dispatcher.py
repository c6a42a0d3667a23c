"""Hands the cells that need one sort of work to an executor, and stores what comes back."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Any

from suffice.studies._leases import LEASE_SECONDS
from suffice.studies._work import Task, Work

logger = logging.getLogger("suffice")

_RENEW_SECONDS = LEASE_SECONDS / 4


class Dispatcher:
    """One thread does all of it. Other threads only say where it may be worth looking.

    A cell has at most one task, so records that arrive meanwhile are assessed together next.
    """

    def __init__(
        self,
        work: Work,
        new_executor: Callable[[], Executor],
        *,
        slots: int,
        on_finish: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._work = work
        self._new_executor = new_executor
        self._slots = slots
        self._on_finish = on_finish
        self._running: dict[Future[Any], Task] = {}
        self._renewed = 0.0
        self._hints: set[str | None] = {None}
        self._hints_lock = threading.Lock()
        self._wake = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="dispatcher", daemon=True)

    def start(self) -> None:
        self._executor = self._new_executor()
        self._thread.start()

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()
        self._thread.join()
        self._executor.shutdown(cancel_futures=True)
        self._work.leases.release_all()

    def look_at(self, study_key: str | None = None) -> None:
        """Look for work soon, in one study or in all."""
        with self._hints_lock:
            self._hints.add(study_key)
        self._wake.set()

    def _run(self) -> None:
        while not self._stopping:
            self._wake.clear()
            try:
                self._collect()
                self._renew()
                self._dispatch()
            except Exception:  # The database may be away. The work stays due until it is back.
                logger.exception("could not hand out %ss; will try again", self._work.name)
                time.sleep(1.0)
            self._wake.wait(_RENEW_SECONDS)

    def _collect(self) -> None:
        for future in [future for future in self._running if future.done()]:
            # If storing fails, its lease runs out and the sweep finds the cell again.
            task = self._running.pop(future)
            study_key = task.study.plan.key
            try:
                self._work.finish(task, future.result())
            except Exception as error:
                logger.exception("the %s of %s in %s failed", self._work.name, task.cell, study_key)
                shown = f"it failed with {type(error).__name__}; see the server's output"
                self._work.leases.fail(task.study, task.cell, shown)
            self.look_at(study_key)
            self._on_finish(study_key)

    def _renew(self) -> None:
        if self._running and time.monotonic() - self._renewed >= _RENEW_SECONDS:
            self._work.leases.renew([(task.study, task.cell) for task in self._running.values()])
            self._renewed = time.monotonic()

    def _dispatch(self) -> None:
        if len(self._running) >= self._slots or not self._hints:
            return
        with self._hints_lock:
            hints, self._hints = self._hints, set()
        study_keys = None if None in hints else [key for key in hints if key]
        for study, cell in self._work.leases.claimable(study_keys):
            if len(self._running) >= self._slots:
                with self._hints_lock:
                    self._hints.add(study.plan.key)
            elif self._work.leases.claim(study, cell):
                task = self._work.load(study, cell)
                future = self._submit(task)
                self._running[future] = task
                future.add_done_callback(lambda _: self._wake.set())

    def _submit(self, task: Task) -> Future[Any]:
        try:
            return self._executor.submit(task.run)
        except BrokenExecutor:  # A worker died.
            self._executor.shutdown(cancel_futures=True)
            self._executor = self._new_executor()
            return self._executor.submit(task.run)
