"""Hands work that is due to an executor, and stores what comes back."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

from sqlalchemy.exc import DBAPIError, OperationalError

from suffice._errors import SetupError
from suffice.jobs._executors import Pool
from suffice.store._leases import LEASE_SECONDS
from suffice.studies.assessing._work import Work, failure_text

logger = logging.getLogger("suffice")

_RENEW_SECONDS = LEASE_SECONDS / 4
_REST, _LEAST_REST, _MOST_REST = 9, 1.0, 30.0
"""While the one that it gives way to is behind, it runs one task at a time, and then rests for so
many times as long, within these seconds."""


class _Running(NamedTuple):
    work: Work
    task: Any
    started: float


class Dispatcher:
    """One thread does all of it. Other threads only say where it may be worth looking.

    A cell has at most one task, so records that arrive meanwhile are assessed together next. The
    sorts of work take turns.
    """

    def __init__(
        self,
        works: Sequence[Work],
        new_executor: Callable[[], Executor],
        *,
        slots: int,
        patience: float,
        on_finish: Callable[[str | None], None] = lambda _: None,
        gives_way_to: "Dispatcher | None" = None,
    ) -> None:
        self._works = list(works)
        self._pool = Pool(new_executor)
        self._slots = slots
        self._patience = patience
        self._on_finish = on_finish
        self._running: dict[Future[Any], _Running] = {}
        self._gives_way_to = gives_way_to
        self._renewed = self._rested = 0.0
        self.is_behind = False
        """It ran out of slots when it last looked for work. One may have come free since."""
        self._hints: set[str | None] = {None}
        self._hints_lock = threading.Lock()
        self._wake = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="dispatcher", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def ask_to_stop(self) -> None:
        self._stopping = True
        self._wake.set()

    def stop(self) -> None:
        self.ask_to_stop()
        self._thread.join()
        self._pool.drop()
        for work in {running.work for running in self._running.values()}:
            work.release_all()

    def look_at(self, study_key: str | None = None) -> None:
        """Look for work soon, in one study or in all."""
        with self._hints_lock:
            self._hints.add(study_key)
        if len(self._running) < self._slots:  # Otherwise the next task to end wakes it.
            self._wake.set()

    def _run(self) -> None:
        while not self._stopping:
            self._wake.clear()
            try:
                finished = self._collect()
                self._give_up_on_hung_tasks()
                self._renew()
                self._dispatch()
                for study_key in finished:  # Only now does `is_behind` tell.
                    self._on_finish(study_key)
            except Exception as error:  # The database or the cluster may be away.
                away = isinstance(error, DBAPIError | SetupError)
                cause = getattr(error, "orig", error)
                logger.error(
                    "work stays due, and will be tried again: %s", cause, exc_info=not away
                )
                time.sleep(1.0)
            self._wake.wait(_RENEW_SECONDS)

    def _collect(self) -> set[str | None]:
        """Returns the studies of the tasks that have ended."""
        finished = set()
        for future in [future for future in self._running if future.done()]:
            # If storing fails, its lease runs out and the sweep finds the task again.
            work, task, started = self._running.pop(future)
            rest = min(max(_REST * (time.monotonic() - started), _LEAST_REST), _MOST_REST)
            self._rested = time.monotonic() + rest
            try:
                work.finish(task, future.result())
            except OperationalError:  # That is no fault of the task's.
                raise
            except Exception as error:
                logger.exception("the %s of %s failed", work.name, task)
                work.fail(task, failure_text(error))
            self.look_at(task.study_key)
            finished.add(task.study_key)
        return finished

    def _give_up_on_hung_tasks(self) -> None:
        """Only ending the executor frees a hung worker. Its other tasks are tried again."""
        for future, (work, task, started) in list(self._running.items()):
            if time.monotonic() - started > self._patience:
                del self._running[future]
                logger.error("the %s of %s is taken to hang", work.name, task)
                self._pool.drop()
                work.fail(task, f"it took over {self._patience:g} s (SUFFICE_TASK_SECONDS)")

    def _renew(self) -> None:
        if self._running and time.monotonic() - self._renewed >= _RENEW_SECONDS:
            for work in self._works:
                if tasks := [r.task for r in self._running.values() if r.work is work]:
                    work.renew(tasks)
            self._renewed = time.monotonic()

    def _dispatch(self) -> None:
        self._pool.ready()  # Nothing is claimed while the cluster is away.
        if len(self._running) >= self._slots or not self._hints:
            return
        crowded = self._gives_way_to is not None and self._gives_way_to.is_behind
        if crowded and (self._running or time.monotonic() < self._rested):
            return
        with self._hints_lock:
            hints, self._hints = self._hints, set()
        study_keys = None if None in hints else [key for key in hints if key]
        for work in list(self._works):
            for task in work.claims(study_keys):
                self._works.remove(work)
                self._works.append(work)
                future = self._pool.submit(task.run)
                self._running[future] = _Running(work, task, time.monotonic())
                future.add_done_callback(lambda _: self._wake.set())
                if len(self._running) >= self._slots or crowded:
                    with self._hints_lock:
                        self._hints |= hints  # There may be more.
                    self.is_behind = True
                    return
        self.is_behind = False
