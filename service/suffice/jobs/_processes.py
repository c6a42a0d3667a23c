"""The local worker processes."""

import gc
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ProcessPoolExecutor

from suffice.stats._mixture.posterior import compile_kernels


class LocalWorkers(ProcessPoolExecutor):
    """Urgent ones start compiling at once, apart from the server, which goes on taking records.

    The others start only when there is work, and give way to everything else.
    """

    def __init__(self, count: int, *, urgent: bool) -> None:
        # Forking would copy the server's threads' locks, its socket and its connections.
        context = multiprocessing.get_context("spawn")
        super().__init__(count, context, _set_up_worker, (5 if urgent else 15,))
        for _ in range(count if urgent else 0):
            self.submit(compile_kernels)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, running work ends too: it is derived, so nothing is lost."""
        if cancel_futures:
            for process in list((self._processes or {}).values()):
                process.kill()
        super().shutdown(wait, cancel_futures=cancel_futures)


def _set_up_worker(niceness: int) -> None:
    # Ctrl-C is for the server, which ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(50_000)
    if hasattr(os, "nice"):
        os.nice(niceness)  # Taking records comes before assessing them.
    threading.Thread(target=_end_with_the_server, daemon=True).start()


def _end_with_the_server() -> None:
    """A server that is killed cannot end its workers."""
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
