"""Where heavy work runs: in local processes, or on a Dask cluster."""

from concurrent.futures import Executor

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.jobs._processes import LocalWorkers


def new_executor(settings: Settings, count: int, *, urgent: bool) -> Executor:
    if settings.dask_address is None:
        return LocalWorkers(count, urgent=urgent)
    try:
        from suffice.jobs._cluster import Cluster
    except ImportError as error:
        message = "SUFFICE_DASK_ADDRESS is set, but Dask is missing; install the extra `dask`"
        raise SetupError(message) from error
    return Cluster(settings.dask_address, urgent=urgent)
