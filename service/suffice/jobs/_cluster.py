"""A Dask cluster as an executor. Its workers need this release of Suffice, but no database."""

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from importlib.metadata import version
from typing import Any

from distributed import Client
from distributed.comm import get_address_host_port

from suffice._errors import SetupError

_CONNECT_SECONDS = 5


def check_address(address: str) -> None:
    try:
        get_address_host_port(address)
    except ValueError as error:
        raise SetupError(f"SUFFICE_DASK_ADDRESS should be like tcp://HOST:PORT: {error}") from error


class Cluster(Executor):
    def __init__(self, address: str, *, urgent: bool) -> None:
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SetupError(
                f"cannot reach the cluster at SUFFICE_DASK_ADDRESS: {error}"
            ) from error
        self._executor = self._client.get_executor(pure=False)
        self._priority = 10 if urgent else 0

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if self._client.status != "running":
            raise BrokenExecutor("the cluster went away")
        task = partial(_as_release, version("suffice"), partial(fn, *args, **kwargs))
        future: Future[Any] = self._executor.submit(task, priority=self._priority)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """The cluster drops the tasks of a client that has left."""
        self._executor.shutdown(wait=wait and not cancel_futures)
        self._client.close()


def _as_release(release: str, run: Callable[[], Any]) -> Any:
    if version("suffice") != release:
        raise SetupError(f"this Dask worker has Suffice {version('suffice')}, not {release}")
    return run()
