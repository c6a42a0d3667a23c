"""Hands stale cells to an executor and stores what comes back."""

import logging
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass

from suffice.items._assessment import Assessment
from suffice.items._plan import Cell
from suffice.store._store import Store
from suffice.studies import _work
from suffice.studies._assessments import Finding
from suffice.studies._study import Study

logger = logging.getLogger("suffice")

_RENEW_SECONDS = _work.LEASE_SECONDS / 4


@dataclass(frozen=True)
class _Running:
    study: Study
    cell: Cell
    covers: int
    future: Future[Assessment]


class Dispatcher:
    """One thread does all of it. Other threads only say where it may be worth looking.

    A cell has at most one task, so records that arrive meanwhile are assessed together next.
    """

    def __init__(self, store: Store, new_executor: Callable[[], Executor], slots: int) -> None:
        self._store = store
        self._new_executor = new_executor
        self._slots = slots
        self._owner = secrets.token_hex(8)
        self._running: list[_Running] = []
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
        _work.release_all(self._store, owner=self._owner)

    def look_at(self, study_key: str | None = None) -> None:
        """Look for stale cells soon, in one study or in all."""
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
            except Exception:  # The database may be away. The cells stay stale until it is back.
                logger.exception("could not assess stale cells; will try again")
                time.sleep(1.0)
            self._wake.wait(_RENEW_SECONDS)

    def _collect(self) -> None:
        for running in [running for running in self._running if running.future.done()]:
            # If storing fails, its lease runs out and the sweep finds the cell again.
            self._running.remove(running)
            study, cell = running.study, running.cell
            try:
                finding = Finding(cell, running.covers, running.future.result())
                _work.finish(self._store, study, finding, owner=self._owner)
            except Exception as error:
                logger.exception("could not assess %s of study %s", cell, study.plan.key)
                shown = (
                    f"the assessment failed with {type(error).__name__}; see the server's output"
                )
                _work.fail(self._store, study, cell, shown, owner=self._owner)
            self.look_at(study.plan.key)

    def _renew(self) -> None:
        if self._running and time.monotonic() - self._renewed >= _RENEW_SECONDS:
            held = [(running.study, running.cell) for running in self._running]
            _work.renew(self._store, held, owner=self._owner)
            self._renewed = time.monotonic()

    def _dispatch(self) -> None:
        if len(self._running) >= self._slots or not self._hints:
            return
        with self._hints_lock:
            hints, self._hints = self._hints, set()
        study_keys = None if None in hints else [key for key in hints if key]
        for study, cell in _work.claimable_cells(self._store, study_keys):
            if len(self._running) >= self._slots:
                with self._hints_lock:
                    self._hints.add(study.plan.key)
            elif _work.claim(self._store, study, cell, owner=self._owner):
                task = _work.load_task(self._store, study, cell)
                future = self._submit(task)
                self._running.append(_Running(study, cell, task.covers, future))
                future.add_done_callback(lambda _: self._wake.set())

    def _submit(self, task: _work.Task) -> Future[Assessment]:
        try:
            return self._executor.submit(task.run)
        except BrokenExecutor:  # A worker died.
            self._executor.shutdown(cancel_futures=True)
            self._executor = self._new_executor()
            return self._executor.submit(task.run)
