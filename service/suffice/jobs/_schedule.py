"""Repeats jobs by the monotonic clock, so that setting the time of day cannot pause them."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

logger = logging.getLogger("suffice")

Job = tuple[Callable[[], object], float]
"""What to call, and the seconds from one call's start to the next."""


@contextmanager
def repeating(jobs: Iterable[Job]) -> Iterator[None]:
    """Each has a thread, so a slow one delays no other. A late one runs once, as soon as it can."""
    stopping = threading.Event()

    def repeat(job: Callable[[], object], seconds: float) -> None:
        due = time.monotonic() + seconds
        while not stopping.wait(max(due - time.monotonic(), 0)):
            due = time.monotonic() + seconds
            try:
                job()
            except Exception:
                logger.exception("a scheduled job failed, and will be tried again")

    threads = [threading.Thread(target=repeat, args=job, name="job", daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join()
