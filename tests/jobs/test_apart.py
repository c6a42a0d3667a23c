"""Reports are made in a process of their own."""

import asyncio
import os
import pickle
import time
from contextlib import closing

import pytest

from suffice._errors import Fault, InvalidError, LimitError, NotFoundError, UnavailableError
from suffice.jobs._apart import Apart
from suffice.store._key_file import create_key
from suffice.store._signer import KEY_FILE
from suffice.studies.storing._study import all_studies, load_study
from tests.examples import DROP, plan


def where_and_what(store):
    return os.getpid(), [study.key for study in all_studies(store)]


def unknown_study(store):
    load_study(store, "other")


def dying(_store):
    os._exit(1)


def hanging(_store):
    time.sleep(3600)


@pytest.mark.slow
def test_it_reads_elsewhere_and_goes_on_after_an_error_a_death_and_a_hang(service):
    service.register(plan(DROP))

    async def use(apart):
        process, keys = await apart.run(where_and_what)
        assert (process == os.getpid(), keys) == (False, ["s"])
        with pytest.raises(NotFoundError, match="no study 'other'"):
            await apart.run(unknown_study)
        with pytest.raises(UnavailableError, match="ask again"):
            await apart.run(dying)
        settings = apart._settings
        apart._settings = settings.model_copy(update={"task_seconds": 0.1})
        with pytest.raises(UnavailableError, match="SUFFICE_TASK_SECONDS"):
            await apart.run(hanging)
        apart._settings = settings
        assert (await apart.run(where_and_what))[1] == ["s"]
        (key := settings.home / KEY_FILE).unlink()
        create_key(key)
        with pytest.raises(UnavailableError, match="signing key"):
            await apart.run(where_and_what)

    with closing(Apart(service.store.settings)) as apart:
        asyncio.run(use(apart))


@pytest.mark.parametrize(
    "error",
    [LimitError("too long", setting="max_batch", limit=3), InvalidError.of([Fault("a", "b")])],
)
def test_an_error_comes_whole_from_another_process(error):
    again = pickle.loads(pickle.dumps(error))
    assert (type(again), str(again), again.faults) == (type(error), str(error), error.faults)
