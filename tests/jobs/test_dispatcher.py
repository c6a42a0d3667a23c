import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from threading import Event

import pytest

from suffice.jobs._background import background
from suffice.jobs._dispatcher import Dispatcher
from suffice.studies import _work
from tests.examples import DROP, drop, drops, plan
from tests.processes import eventually


@contextmanager
def dispatching(store):
    dispatcher = Dispatcher(store, ThreadPoolExecutor, slots=2)
    dispatcher.start()
    try:
        yield dispatcher
    finally:
        dispatcher.stop()


def test_records_that_arrive_during_an_assessment_are_assessed_together(service, monkeypatch):
    started, release, run = Event(), Event(), _work.Task.run

    def slow(task):
        started.set()
        release.wait(60)
        return run(task)

    monkeypatch.setattr(_work.Task, "run", slow)
    service.register(plan(DROP))
    service.post(drop(0))
    with dispatching(service.store) as dispatcher:
        assert started.wait(60)
        for number in range(1, 9):
            assert service.post(drop(number)).status_code == 201
            dispatcher.look_at("s")
        release.set()
        assert service.get("/studies/s", wait=60).json()["decision"] == "pass"
    history = service.get("/studies/s/history", item="drop").json()["history"]
    assert [point["n"] for point in history] == [0, 1, 9]


def test_more_stale_cells_than_workers_are_all_assessed_once_by_two_servers(service):
    conditions = {f"c{number}": 0.9 for number in range(12)}
    service.register(plan(DROP, conditions=conditions))
    service.post([drop(name, condition=name) for name in conditions])
    with dispatching(service.store), dispatching(service.store):
        status = service.get("/studies/s", wait=60).json()
    assert (status["stale"], status["log_size"]) == (False, 1 + 3 * 12)


class Dies(_work.Task):
    def run(self):
        os._exit(1)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_the_sweep_replaces_a_dead_worker_and_finishes_its_cell(service, monkeypatch):
    load_task = _work.load_task
    monkeypatch.setattr(_work, "load_task", lambda *where: Dies(**vars(load_task(*where))))
    service.register(plan(DROP))
    settings = service.store.settings.model_copy(update={"workers": 1})
    with background(replace(service.store, settings=settings)):
        service.post(drops(5))  # No one tells the dispatcher of these.
        assert "BrokenProcessPool" in eventually(lambda: service.status()["items"][0]["error"])
        monkeypatch.undo()
        assert service.get("/studies/s", wait=180).json()["decision"] == "pass"
