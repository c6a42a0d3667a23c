"""All that runs beside the requests: the workers and the scheduled jobs."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from sqlalchemy.exc import DBAPIError

from suffice._errors import SufficeError
from suffice.jobs._dispatcher import Dispatcher
from suffice.jobs._executors import executor_maker
from suffice.jobs._integrity import IntegrityJob
from suffice.jobs._schedule import Job, repeating
from suffice.notifications._delivery import deliver_outbox
from suffice.notifications._watch import notice_changes
from suffice.store._store import Store
from suffice.studies.advising._forecasts import Forecasting
from suffice.studies.advising._second_opinions import Crosschecking, crosscheck_signed_studies
from suffice.studies.advising._simulation_parts import Simulating
from suffice.studies.assessing._assessments import Assessing, Supplementing
from suffice.studies.assessing._retrospect import Retrospecting
from suffice.studies.assessing._work import Work
from suffice.studies.auditing._anchors import anchor_checkpoints
from suffice.studies.auditing._stamping import stamp_all, stamp_what_is_due
from suffice.studies.recording._device_tests import flag_overdue_tests
from suffice.studies.status._change_marks import ChangeMark, change_marks

logger = logging.getLogger("suffice")

_SWEEP_SECONDS = 2


def _dispatchers(store: Store) -> list[Dispatcher]:
    """The one for assessments comes first. The others' workers give way to its own."""
    settings = store.settings

    def dispatcher(
        works: list[Work], slots: int, *, urgent: bool = False, **more: Any
    ) -> Dispatcher:
        executor = executor_maker(settings, slots, urgent=urgent)
        return Dispatcher(works, executor, slots=slots, patience=settings.task_seconds, **more)

    if not settings.workers:
        return []
    short: list[Work] = [
        Supplementing(store),
        Forecasting(store),
        Retrospecting(store),
        Simulating(store),
    ]
    urgent = dispatcher(
        [Assessing(store)], settings.workers, urgent=True, on_finish=lambda key: later.look_at(key)
    )
    later: Dispatcher = dispatcher(short, settings.workers, gives_way_to=urgent)
    # PyMC has a process to itself: it is large, and keeps the models that it has compiled.
    second_opinions = dispatcher([Crosschecking(store)], 1)
    return [urgent, later, second_opinions]


def _follow_signing_key(store: Store) -> None:
    with store.database.read() as connection:
        store.signer.follow(connection)


def _quietly(job: Callable[[], object]) -> Callable[[], None]:
    """A database that is away takes one line, not a traceback for every job and every second."""

    def run() -> None:
        try:
            job()
        except (DBAPIError, SufficeError) as error:
            logger.error("a scheduled job will be tried again: %s", getattr(error, "orig", error))

    return run


class _Lookout:
    """Notices the records that other servers have taken."""

    def __init__(self, store: Store, tell: Callable[[str], None]) -> None:
        self._store, self._tell = store, tell
        self._seen: dict[str, ChangeMark] = {}

    def look(self) -> None:
        with self._store.database.glance() as connection:
            before, self._seen = self._seen, change_marks(connection)
        for key, mark in self._seen.items():
            if mark != before.get(key):
                self._tell(key)


@contextmanager
def background(store: Store, *, only_working: bool = False) -> Iterator[Callable[[str], None]]:
    """Yields the function to call with a study's key once it has new records.

    A process that is `only_working` is told of none, so it looks for them more often.
    """
    settings, dispatchers, integrity = store.settings, _dispatchers(store), IntegrityJob(store)
    jobs: list[Job] = [
        (partial(notice_changes, store), 1),
        (partial(deliver_outbox, store), 1),
        (partial(_follow_signing_key, store), 5),
        (partial(flag_overdue_tests, store), 10),
        (partial(anchor_checkpoints, store), 60),
        (integrity.tick, settings.integrity_seconds),
        *((dispatcher.look_at, _SWEEP_SECONDS) for dispatcher in dispatchers),
    ]
    if settings.crosscheck_at_sign_off:
        jobs.append((partial(crosscheck_signed_studies, store), 5))
    if settings.tsa_url:
        jobs.append((partial(stamp_what_is_due, store), 1))
    if only_working:
        jobs.append((_Lookout(store, dispatchers[0].look_at).look, 0.2))
    with ExitStack() as stack:
        stack.callback(_quietly(partial(anchor_checkpoints, store)))
        if settings.tsa_url:
            stack.callback(_quietly(partial(stamp_all, store)))
        stack.callback(integrity.stop)
        for dispatcher in dispatchers:
            dispatcher.start()
            stack.callback(_quietly(dispatcher.stop))
        for dispatcher in dispatchers:  # All at once, since each may be waiting for a cluster.
            stack.callback(dispatcher.ask_to_stop)
        stack.enter_context(repeating((_quietly(job), seconds) for job, seconds in jobs))
        yield dispatchers[0].look_at if dispatchers else lambda _: None
