"""Dead workers, a cluster that is away, and a clock that is set back."""

import multiprocessing
import time
from dataclasses import replace
from functools import partial
from threading import Event

import pytest
from sqlalchemy import select, update

from suffice._errors import SetupError
from suffice.jobs import _integrity
from suffice.jobs._background import background
from suffice.jobs._integrity import IntegrityJob
from suffice.jobs._schedule import repeating
from suffice.store._turns import take_turn
from suffice.store._working_tables import integrity_checks, turns
from suffice.studies.assessing._assessments import Assessing
from suffice.studies.auditing._integrity import run_integrity_job
from tests.examples import DROP, drop, plan
from tests.processes import eventually, free_port


def with_settings(store, **changed):
    return replace(store, settings=store.settings.model_copy(update=changed))


def set_clock_back(monkeypatch, seconds):
    real = time.time
    monkeypatch.setattr(time, "time", lambda: real() - seconds)


def check_once_more(job, store):
    def checked():
        with store.database.read() as connection:
            return connection.scalar(select(integrity_checks.c.checked))

    before = checked()
    with store.database.write() as connection:
        connection.execute(update(turns).values(until=0))
    job.tick()
    eventually(lambda: checked() != before and job._running.done(), 60)


@pytest.mark.one_database
@pytest.mark.thorough
def test_checks_go_on_after_their_worker_dies_idle_or_hangs(store, monkeypatch, request):
    others, job = set(multiprocessing.active_children()), IntegrityJob(store)
    request.addfinalizer(job.stop)
    check_once_more(job, store)
    [worker] = set(multiprocessing.active_children()) - others
    worker.kill()
    eventually(lambda: job._pool.ready()._broken)
    with monkeypatch.context() as hanging:
        hanging.setattr(_integrity, "partial", lambda *_: partial(time.sleep, 3600))
        job.tick()
    assert not job._running.done()
    job._started -= store.settings.task_seconds + 1
    check_once_more(job, store)


def test_health_shows_a_check_that_is_overdue(service):
    def health():
        return service.client().get("/healthz").raise_for_status().json()["status"]

    assert health() == "ok"
    service.app.state.started -= 3600
    assert health() == "integrity check overdue"
    run_integrity_job(service.store.settings)
    assert health() == "ok"
    with service.store.database.write() as connection:
        connection.execute(update(integrity_checks).values(checked="2020-01-01T00:00:00.000000Z"))
    assert health() == "integrity check overdue"


@pytest.mark.one_database
@pytest.mark.slow
def test_a_cluster_that_is_away_at_the_start_is_used_once_it_is_there(service, monkeypatch, caplog):
    from distributed import LocalCluster

    monkeypatch.setattr("suffice.jobs._cluster._CONNECT_SECONDS", 1)
    service.register(plan(DROP))
    port = free_port()
    with background(with_settings(service.store, dask_address=f"tcp://127.0.0.1:{port}")):
        assert service.post(drop(1)).status_code == 201
        eventually(lambda: "cannot reach the cluster" in caplog.text)
        local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
        with LocalCluster(n_workers=1, processes=False, scheduler_port=port, **local):
            assert not service.get("/studies/s", wait=60).json()["stale"]
    with pytest.raises(SetupError, match="tcp://HOST:PORT"):
        background(with_settings(service.store, dask_address="tcp://127.0.0.1:x")).__enter__()


def test_jobs_repeat_though_one_sets_the_clock_back_and_fails(monkeypatch):
    calls, enough = [], Event()

    def job():
        calls.append(set_clock_back(monkeypatch, 3600))
        if len(calls) == 3:
            enough.set()
        raise RuntimeError

    with repeating([(job, 0.01)]):
        assert enough.wait(30)


def test_turns_and_leases_do_not_outlast_a_clock_that_is_set_back(service, monkeypatch):
    service.register(plan(DROP))
    service.post(drop(1))

    def taken():
        claimed = list(Assessing(service.store).claims())
        return take_turn(service.store.database, "job", 7200), len(claimed)

    assert taken() == (True, 1)
    set_clock_back(monkeypatch, 2)  # As another node's may be.
    assert taken() == (False, 0)
    set_clock_back(monkeypatch, 120)
    assert [taken(), taken()] == [(True, 1), (False, 0)]
