import math
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from threading import Event
from types import SimpleNamespace

import pytest

from suffice.jobs._background import background
from suffice.jobs._dispatcher import Dispatcher
from suffice.studies.assessing._assessments import Assessing, Supplementing
from suffice.studies.storing._case_records import CaseRecords
from tests.examples import DROP, FORCE, PROBLEMS, drop, drops, force, met, plan
from tests.processes import eventually


@contextmanager
def dispatching(store):
    dispatcher = Dispatcher([Assessing(store)], ThreadPoolExecutor, slots=2, patience=600)
    dispatcher.start()
    try:
        yield dispatcher
    finally:
        dispatcher.stop()


def test_records_that_arrive_during_an_assessment_are_assessed_together(service, monkeypatch):
    started, release, run = Event(), Event(), CaseRecords.assess

    def slow(task):
        started.set()
        release.wait(60)
        return run(task)

    monkeypatch.setattr(CaseRecords, "assess", slow)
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


def running_instead(monkeypatch, sort, run):
    load = sort.load
    monkeypatch.setattr(sort, "load", lambda *where: replace(load(*where), run=run))


def one_worker(store):
    return background(replace(store, settings=store.settings.model_copy(update={"workers": 1})))


@pytest.mark.one_database
@pytest.mark.slow
def test_the_sweep_replaces_a_dead_worker_and_finishes_its_cell(service, monkeypatch):
    running_instead(monkeypatch, Assessing, partial(os._exit, 1))
    service.register(plan(DROP))
    with one_worker(service.store):
        service.post(drops(5))  # No one tells the dispatcher of these.
        assert "BrokenProcessPool" in eventually(lambda: service.status()["items"][0]["error"])
        monkeypatch.undo()
        assert service.get("/studies/s", wait=180).json()["decision"] == "pass"


@pytest.mark.one_database
@pytest.mark.slow
def test_a_bootstrap_that_never_ends_delays_no_decision(service, monkeypatch):
    def bootstrapping():
        with service.store.database.read() as connection:
            query = "SELECT owner FROM leases WHERE work = 'supplement'"
            return connection.exec_driver_sql(query).scalar()

    running_instead(monkeypatch, Supplementing, partial(time.sleep, 3600))
    service.register(plan(PROBLEMS))
    with one_worker(service.store):
        service.post([met("A", "x", "y"), met("B", "x")])
        eventually(bootstrapping)
        service.post(met("C", "z"))
        [cell] = service.get("/studies/s", wait=180).json()["items"]
    assert (cell["stale"], cell["result"]["found"], cell["supplement_pending"]) == (False, 3, True)


def test_a_cell_whose_decision_could_change_goes_first_and_the_others_do_not_starve(service):
    service.register(
        plan(FORCE | {"guaranteed": True}, conditions=dict.fromkeys("abcdefghij", 0.9))
    )
    service.post([force(name, condition=name) for name in "ab"])
    enough = [(f"{name}{n}", 9.9 + n / 200, name) for name in "cdefghij" for n in range(40)]
    service.post([force(number, value, condition=name) for number, value, name in enough])
    work = Assessing(service.store)
    assert "".join(next(work.claims()).cell.condition for _ in range(10)) == "cdefghiajb"


def test_a_cell_that_is_decided_goes_after_one_that_may_turn_and_before_the_rest(service):
    service.register(plan(FORCE | {"guaranteed": True}, conditions=dict.fromkeys("abc", 0.9)))
    value = partial(random.Random(0).gauss, 10, 0.2)
    sent = [force(f"{name}{n}", value(), condition=name) for name in "bc" for n in range(40)]
    assert [cell["decision"] for cell in service.settled(sent)["items"]][1:] == ["pass", "pass"]
    service.post([force(1, condition="a"), force(2, condition="b"), force(3, 14, condition="c")])
    work = Assessing(service.store)
    assert "".join(next(work.claims()).cell.condition for _ in range(3)) == "cba"


@pytest.mark.one_database
def test_lesser_work_takes_one_slot_while_the_assessments_take_all_theirs(service, monkeypatch):
    release = Event()
    running_instead(monkeypatch, Assessing, release.wait)
    service.register(plan(DROP, conditions=dict.fromkeys("abc", 0.9)))
    service.post([drop(name, condition=name) for name in "abc"])
    urgent = SimpleNamespace(is_behind=True)
    lesser = Dispatcher(
        [Assessing(service.store)], ThreadPoolExecutor, slots=3, patience=600, gives_way_to=urgent
    )
    try:
        for is_behind, running in ((True, 1), (True, 1), (False, 3)):
            urgent.is_behind = is_behind
            lesser._dispatch()
            assert len(lesser._running) == running
    finally:
        release.set()


@pytest.mark.one_database
def test_it_is_behind_until_a_look_finds_no_more_work_and_lesser_work_rests_meanwhile(service):
    service.register(plan(DROP, conditions=dict.fromkeys("abc", 0.9)))
    service.post([drop(name, condition=name) for name in "abc"])
    options = {"new_executor": ThreadPoolExecutor, "slots": 1, "patience": 600}
    urgent = Dispatcher([Assessing(service.store)], **options)
    lesser = Dispatcher([Assessing(service.store)], **options, gives_way_to=urgent)

    def turn(dispatcher):
        dispatcher._dispatch()
        started = len(wait(dispatcher._running).done)
        dispatcher._collect()
        return started

    assert (turn(urgent), urgent.is_behind) == (1, True)
    before = time.monotonic()
    assert turn(lesser) == 1
    assert lesser._rested >= before + 1
    lesser._rested = math.inf
    assert [turn(lesser), turn(urgent), turn(urgent), urgent.is_behind] == [0, 1, 0, False]
