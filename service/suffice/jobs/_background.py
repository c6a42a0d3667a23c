"""All that runs beside the requests: the workers and the scheduled jobs."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC
from functools import partial

from apscheduler.schedulers.background import BackgroundScheduler

from suffice.jobs._dispatcher import Dispatcher
from suffice.jobs._integrity import IntegrityJob
from suffice.jobs._processes import LocalWorkers
from suffice.store._store import Store
from suffice.studies._anchors import anchor_checkpoints
from suffice.studies._device_tests import flag_overdue_tests
from suffice.studies._work import Assessing, Supplementing

_SWEEP_SECONDS = 2
_OVERDUE_SECONDS = 10
_ANCHOR_SECONDS = 60


@contextmanager
def background(store: Store) -> Iterator[Callable[[str], None]]:
    """Yields the function to call with a study's key once it has new records."""
    workers = store.settings.workers
    supplements = Dispatcher(Supplementing(store), partial(LocalWorkers, 1, urgent=False), slots=1)
    assessments = Dispatcher(
        Assessing(store),
        partial(LocalWorkers, workers, urgent=True),
        slots=workers,
        on_finish=supplements.look_at,
    )
    # A late job still runs, and once: the default would drop it after a second.
    scheduler = BackgroundScheduler(
        timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None}
    )
    scheduler.add_job(anchor_checkpoints, "interval", [store], seconds=_ANCHOR_SECONDS)
    scheduler.add_job(flag_overdue_tests, "interval", [store], seconds=_OVERDUE_SECONDS)
    integrity = IntegrityJob(store.settings)
    scheduler.add_job(integrity.start_if_due, "interval", seconds=store.settings.integrity_seconds)
    with ExitStack() as stack:
        stack.callback(anchor_checkpoints, store)
        stack.callback(integrity.stop)
        for dispatcher in (supplements, assessments) if workers else ():
            scheduler.add_job(dispatcher.look_at, "interval", seconds=_SWEEP_SECONDS)
            dispatcher.start()
            stack.callback(dispatcher.stop)
        scheduler.start()
        stack.callback(scheduler.shutdown)
        yield assessments.look_at
