"""Sends the spool in order, from a thread of its own, and never gives up.

Two processes may send the same records at once. The server stores a record only once, and neither
goes on to a later one before the earlier ones are acknowledged.
"""

import os
import sys
import threading
import time
from contextlib import suppress
from itertools import accumulate, takewhile

from ._promises import promises_hold
from ._server import RefusedError, Server, TooLargeError
from ._spool import MEASUREMENTS, ClientError, Pending, Spool

_BATCH, _BATCH_BYTES = 200, 1 << 18
_TRUSTED_SECONDS = 1.0  # No database is restored in less.
_TIMEOUT_SECONDS = 60.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 30.0
_IDLE_SECONDS = 5.0  # Then it looks for what another process may have left behind.


def warn(message: str) -> None:
    print(f"suffice: {message}", file=sys.stderr, flush=True)


class Sender:
    def __init__(self, spool: Spool, server: Server, station: str | None = None) -> None:
        self._spool, self._server, self._station = spool, server, station
        self._most_bytes, self._checked = _BATCH_BYTES, -_TRUSTED_SECONDS
        self._checking = threading.Lock()
        self._new, self._hurry, self._stopping = threading.Event(), threading.Event(), False
        self.trouble: str | None = None
        """Why the last try failed, if it did."""
        threading.Thread(target=self._run, name="suffice-sender", daemon=True).start()

    def wake(self) -> None:
        self._new.set()

    def stop(self) -> None:
        self._stopping = True
        self._new.set()
        self._hurry.set()

    def flush(self, timeout: float) -> bool:
        deadline, hurried = time.monotonic() + timeout, 0.0
        while self._spool.pending(1):
            if time.monotonic() >= deadline:
                return False
            if time.monotonic() - hurried > 1:  # Someone is waiting, so a long pause is cut short.
                hurried = time.monotonic()
                self._new.set()
                self._hurry.set()
            time.sleep(0.02)
        return True

    def promises_hold(self) -> bool:
        """If not, there is more to send."""
        with self._checking:
            kept = promises_hold(self._spool, self._server, self._station)
            self._checked = time.monotonic()
        if not kept:
            warn("the server has lost entries that it had acknowledged; all is being sent again")
            self.wake()
        return kept

    def _next_batch(self) -> list[Pending]:
        pending = self._spool.pending(_BATCH)
        if pending and (self.trouble or time.monotonic() - self._checked > _TRUSTED_SECONDS):
            # What was lost goes first, to keep the order of testing. A failed check can wait.
            with suppress(ClientError):
                if not self.promises_hold():
                    pending = self._spool.pending(_BATCH)
        alike = list(takewhile(lambda record: record.route == MEASUREMENTS, pending))
        sizes = accumulate(len(record.body) + 1 for record in alike)
        return alike[: sum(size < self._most_bytes for size in sizes)] or pending[:1]

    def _run(self) -> None:
        pause = _FIRST_PAUSE
        while not self._stopping:
            self._new.clear()
            try:
                if pending := self._next_batch():
                    self._send(pending)
            except ClientError as error:
                if self.trouble is None:
                    warn(f"records are kept in the spool until they can be sent: {error}")
                self.trouble = str(error)
                self._hurry.clear()
                # The jitter keeps many rigs from coming back at one moment.
                self._hurry.wait(pause * (0.5 + os.urandom(1)[0] / 512))
                pause = min(2 * pause, _LONGEST_PAUSE)
                continue
            self.trouble, pause = None, _FIRST_PAUSE
            if not pending:
                self._most_bytes = _BATCH_BYTES
                self._new.wait(_IDLE_SECONDS)

    def _send(self, batch: list[Pending]) -> None:
        """A batch is all or nothing, so a refused one is sent again record by record."""
        [first, *rest] = batch
        body = f"[{','.join(record.body for record in batch)}]" if rest else first.body
        try:
            receipt = self._server.ask(
                f"/{first.route}", body, expect="checkpoint", timeout=_TIMEOUT_SECONDS
            )
        except RefusedError as error:
            if rest and isinstance(error, TooLargeError):
                self._most_bytes = len(body) // 2
                return
            if not rest:
                self._spool.park(first, str(error))
                warn(f"a record was refused, and is parked: {error}")
            for record in batch if rest else ():
                self._send([record])
        except ClientError as error:
            if isinstance(error.__cause__, ConnectionResetError | BrokenPipeError) and rest:
                self._most_bytes = len(body) // 2  # Some proxies only hang up.
            raise
        else:
            self._spool.mark_sent(batch, receipt)
