"""The local worker processes."""

import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait

from suffice.stats._mixture.posterior import compile_kernels

logger = logging.getLogger("suffice")

_TELL_SECONDS = 5
_MOST_ON_WINDOWS = 61  # It cannot wait for more processes at once.
_BELOW_NORMAL_PRIORITY, _IDLE_PRIORITY = 0x4000, 0x40


class LocalWorkers(ProcessPoolExecutor):
    """Urgent ones start compiling at once, apart from the server, which goes on taking records.

    The others start only when there is work, and give way to everything else.
    """

    def __init__(self, count: int, *, urgent: bool, compiling: bool = True) -> None:
        # Forking would copy the server's threads' locks, its socket and its connections.
        context = multiprocessing.get_context("spawn")
        count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        super().__init__(count, context, _set_up_worker, (urgent,))
        if urgent and compiling:
            starting = [self.submit(compile_kernels) for _ in range(count)]
            threading.Thread(target=_tell_of_waiting, args=(starting,), daemon=True).start()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, running work ends too: it is derived, so nothing is lost."""
        if cancel_futures:
            for process in list((self._processes or {}).values()):
                process.kill()
        super().shutdown(wait, cancel_futures=cancel_futures)


def _tell_of_waiting(starting: list[Future[None]]) -> None:
    seconds = 0
    while not any(future.done() for future in starting):
        if seconds:
            logger.info("the workers are preparing the engine, for %d s so far", seconds)
        wait(starting, _TELL_SECONDS, FIRST_COMPLETED)
        seconds += _TELL_SECONDS
    if seconds > _TELL_SECONDS and any(
        f.done() and not f.cancelled() and not f.exception() for f in starting
    ):
        logger.info("the engine is ready")


def _set_up_worker(urgent: bool) -> None:
    # Ctrl-C is for the server, which ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)
    lower_priority(urgent=urgent)
    threading.Thread(target=_end_with_the_server, daemon=True).start()


def lower_priority(*, urgent: bool) -> None:
    """Of this process. Taking records comes before assessing them."""
    if sys.platform == "win32":
        this_process = ctypes.c_void_p(-1)
        priority = _BELOW_NORMAL_PRIORITY if urgent else _IDLE_PRIORITY
        ctypes.windll.kernel32.SetPriorityClass(this_process, priority)
    else:
        os.nice(10 if urgent else 19)


def _end_with_the_server() -> None:
    """A server that is killed cannot end its workers."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
