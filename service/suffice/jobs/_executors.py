"""Where heavy work runs: in local processes, or on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from typing import TypeVar

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.jobs._processes import LocalWorkers

T = TypeVar("T")


def executor_maker(settings: Settings, count: int, *, urgent: bool) -> Callable[[], Executor]:
    """Refuses settings that can never work. A cluster that is away may come back."""
    if settings.dask_address is None:
        return partial(LocalWorkers, count, urgent=urgent)
    try:
        from suffice.jobs._cluster import Cluster, check_address
    except ImportError as error:
        message = "SUFFICE_DASK_ADDRESS is set, but Dask is missing; install the extra `dask`"
        raise SetupError(message) from error
    check_address(settings.dask_address)
    return partial(Cluster, settings.dask_address, urgent=urgent)


class Pool:
    """An executor that is made when it is needed, and again once it has broken. For one thread."""

    def __init__(self, new_executor: Callable[[], Executor]) -> None:
        self._new_executor = new_executor
        self._executor: Executor | None = None

    def ready(self) -> Executor:
        self._executor = self._executor or self._new_executor()
        return self._executor

    def submit(self, run: Callable[[], T]) -> Future[T]:
        try:
            return self.ready().submit(run)
        except BrokenExecutor:  # A worker died, busy or idle, or the cluster went away.
            self.drop()
            return self.ready().submit(run)

    def drop(self) -> None:
        """Ends the work that it is running."""
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(cancel_futures=True)
