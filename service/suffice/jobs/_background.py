"""All that runs beside the requests: the workers and the scheduled jobs."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC
from functools import partial
from typing import Any

from apscheduler.schedulers.background import BackgroundScheduler

from suffice.jobs._dispatcher import Dispatcher
from suffice.jobs._executors import new_executor
from suffice.jobs._integrity import IntegrityJob
from suffice.notifications._delivery import deliver_outbox
from suffice.notifications._watch import notice_changes
from suffice.store._store import Store
from suffice.studies._anchors import anchor_checkpoints
from suffice.studies._assessing import Assessing, Supplementing
from suffice.studies._crosschecks import Crosschecking, crosscheck_signed_studies
from suffice.studies._device_tests import flag_overdue_tests
from suffice.studies._forecasts import Forecasting
from suffice.studies._retrospect import Retrospecting
from suffice.studies._simulating import Simulating
from suffice.studies._work import Work

_SWEEP_SECONDS = 2
_SECONDS_BETWEEN = {
    notice_changes: 1,
    deliver_outbox: 1,
    flag_overdue_tests: 10,
    anchor_checkpoints: 60,
}


def _dispatchers(store: Store) -> list[Dispatcher]:
    """The one for assessments comes first. The others' workers give way to its own."""
    settings = store.settings

    def dispatcher(
        works: list[Work], slots: int, *, urgent: bool = False, **more: Any
    ) -> Dispatcher:
        executor = partial(new_executor, settings, slots, urgent=urgent)
        return Dispatcher(works, executor, slots=slots, patience=settings.task_seconds, **more)

    if not settings.workers:
        return []
    short: list[Work] = [
        Supplementing(store),
        Forecasting(store),
        Retrospecting(store),
        Simulating(store),
    ]
    later = dispatcher(short, settings.workers)
    # PyMC has a process to itself: it is large, and keeps the models that it has compiled.
    second_opinions = dispatcher([Crosschecking(store)], 1)
    urgent = dispatcher([Assessing(store)], settings.workers, urgent=True, on_finish=later.look_at)
    return [urgent, later, second_opinions]


@contextmanager
def background(store: Store) -> Iterator[Callable[[str], None]]:
    """Yields the function to call with a study's key once it has new records."""
    # A late job still runs, and once: the default would drop it after a second.
    scheduler = BackgroundScheduler(
        timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None}
    )
    for job, seconds in _SECONDS_BETWEEN.items():
        scheduler.add_job(job, "interval", [store], seconds=seconds)
    if store.settings.crosscheck_at_sign_off:
        scheduler.add_job(crosscheck_signed_studies, "interval", [store], seconds=5)
    integrity = IntegrityJob(store)
    scheduler.add_job(integrity.tick, "interval", seconds=store.settings.integrity_seconds)
    dispatchers = _dispatchers(store)
    with ExitStack() as stack:
        stack.callback(anchor_checkpoints, store)
        stack.callback(integrity.stop)
        for dispatcher in dispatchers:
            scheduler.add_job(dispatcher.look_at, "interval", seconds=_SWEEP_SECONDS)
            dispatcher.start()
            stack.callback(dispatcher.stop)
        scheduler.start()
        stack.callback(scheduler.shutdown)
        yield dispatchers[0].look_at if dispatchers else lambda _: None
