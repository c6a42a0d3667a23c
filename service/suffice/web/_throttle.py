"""Slows whoever keeps giving wrong tokens. Each server process counts for itself."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from suffice._errors import SufficeError, ThrottledError

_MOST_FAILURES = 10
_WINDOW_SECONDS = 300


class Throttle:
    def __init__(self) -> None:
        self._failures: dict[str, list[float]] = {}
        self._lock = threading.Lock()

    @contextmanager
    def trying(self, who: str, failure: type[SufficeError]) -> Iterator[None]:
        """Past the limit even a right token is turned away, or guessing could simply go on."""
        with self._lock:
            since = time.monotonic() - _WINDOW_SECONDS
            self._failures = {
                other: [moment for moment in moments if moment > since]
                for other, moments in self._failures.items()
                if moments[-1] > since
            }
            failures = self._failures.get(who, [])
        if len(failures) >= _MOST_FAILURES:
            raise ThrottledError("too many tries have failed", math.ceil(failures[0] - since))
        try:
            yield
        except failure:
            with self._lock:
                self._failures.setdefault(who, []).append(time.monotonic())
            raise
