import json
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from suffice.jobs._dispatcher import Dispatcher
from suffice.store._turns import take_turn
from suffice.studies.assessing._assessments import Assessing, Supplementing
from suffice.studies.storing._case_records import CaseRecords
from tests import examples as e
from tests.planning.test_simulation import PLAIN, simulated
from tests.processes import eventually

ITEMS = [e.FORCE, e.STARTS, e.ALARMS, e.DROP, e.PROBLEMS, e.SUS]
FIELDS = {
    "starts": {"successes": 9, "trials": 10},
    "alarms": {"events": 0, "exposure": 2},
    "sus": {"score": 80},
}
RECORDS = [
    *(e.force(n, 9.5 + n / 10) for n in range(8)),
    *(
        {"id": f"{i}{n}", "item": i, "subject": n, **own}
        for i, own in FIELDS.items()
        for n in range(4)
    ),
    *e.drops(6),
    *e.sessions([1, 2, 3, 3, 4], 5),
]


def results_from(clients, key):
    """Each takes every other record, and all at once."""

    def send(number):
        return clients[number % len(clients)].post(
            f"/studies/{key}/measurements", json=RECORDS[number]
        )

    def settled():
        cells = clients[-1].get(f"/studies/{key}?wait=180").json()["items"]
        done = not any(cell["stale"] or cell["supplement_pending"] for cell in cells)
        return done and [(cell["n"], cell["decision"], cell["result"]) for cell in cells]

    clients[0].post("/studies", json=e.plan(*ITEMS, key=key))
    with ThreadPoolExecutor(4) as rigs:
        assert {reply.status_code for reply in rigs.map(send, range(len(RECORDS)))} == {201}
    return eventually(settled)


def results_of_one_process(service):
    service.register(e.plan(*ITEMS))
    service.post(RECORDS)
    service.work()
    service.work(Supplementing)
    return [(cell["n"], cell["decision"], cell["result"]) for cell in service.status()["items"]]


@pytest.mark.only_postgresql
def test_two_servers_and_two_workers_give_the_results_of_one_process(installation, service):
    expected = results_of_one_process(service)
    servers = [installation.serve(workers=0) for _ in range(2)]
    nodes = [*servers, *(installation.start("worker") for _ in range(2))]
    clients = [installation.client(server, service.admin_token) for server in servers]
    assert results_from(clients, "shared") == expected

    clients[0].post("/studies/shared/device-tests", json=e.declaration(99, overdue_after=1))
    eventually(lambda: service.entries("/studies/shared", type="device_test_overdue"))
    for node in nodes:
        node.process.terminate()
    assert [node.process.wait() for node in nodes] == [0] * 4
    # Four nodes ran each job, and each anchored the logs as it stopped.
    assert len(service.entries("/studies/shared", type="device_test_overdue")) == 1
    anchored = [
        json.loads(entry)["body"]["checkpoint"]
        for entry in service.entries("/registry", type="checkpoint")
    ]
    assert len(set(anchored)) == len(anchored) >= 2


@pytest.mark.one_database
def test_a_dask_cluster_gives_the_results_of_one_process(installation, service):
    expected = results_of_one_process(service)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        Client(cluster) as watcher,
    ):
        server = installation.serve(dask_address=cluster.scheduler_address, workers=2)
        client = installation.client(server, service.admin_token)
        assert results_from([client], "on-dask") == expected
        started = client.post("/simulations", json={"plan": e.plan(e.DROP), "runs": 20, **PLAIN})
        path = f"/simulations/{started.json()['id']}"
        outcome = eventually(lambda: client.get(path).json()["outcome"])
        assert outcome == simulated(e.DROP, runs=20).model_dump(mode="json")
        [executed] = watcher.run(lambda dask_worker: dask_worker.state.executed_count).values()
        assert executed >= len(ITEMS) + 7
        server.process.terminate()
        assert server.process.wait() == 0


@pytest.mark.only_postgresql
def test_a_worker_that_is_frozen_loses_its_cell_to_another(installation, service):
    def owner():
        with service.store.database.read() as connection:
            return connection.exec_driver_sql("SELECT owner FROM leases").scalar()

    service.register(e.plan())
    service.post([e.force(n, 9 + n / 500) for n in range(1000)])
    frozen = installation.start("worker").process
    installation.callback(frozen.kill)
    eventually(owner)
    os.kill(frozen.pid, signal.SIGSTOP)
    eventually(lambda: service.work() or not service.status()["stale"])
    assert len(service.entries(type="assessment")) == 2


@pytest.mark.one_database
def test_a_task_that_hangs_shows_its_error_and_is_tried_again_elsewhere(service, monkeypatch):
    class Abandoning(ThreadPoolExecutor):
        def shutdown(self, **_):
            super().shutdown(wait=False)

    release = threading.Event()
    monkeypatch.setattr(CaseRecords, "assess", lambda _: release.wait(180))
    service.register(e.plan(e.DROP))
    service.post(e.drops(5))
    dispatcher = Dispatcher([Assessing(service.store)], Abandoning, slots=1, patience=1)
    dispatcher.start()
    try:
        assert "SUFFICE_TASK_SECONDS" in eventually(lambda: service.status()["items"][0]["error"])
        monkeypatch.undo()
        eventually(lambda: dispatcher.look_at() or service.status()["decision"] == "pass")
    finally:
        dispatcher.stop()
        release.set()


def test_a_study_with_many_stale_cells_does_not_keep_another_waiting(service):
    conditions = {f"c{number}": 0.9 for number in range(30)}
    service.register(e.plan(e.DROP, key="busy", conditions=conditions))
    service.post([e.drop(name, condition=name) for name in conditions], "busy")
    service.register(e.plan(e.DROP))
    work, order = Assessing(service.store), []
    for number in range(6):
        service.post(e.drop(number))
        task = next(work.claims())
        work.finish(task, task.run())
        order.append(task.study_key)
    assert order == ["busy", "s"] * 3


def test_of_many_servers_one_gets_a_jobs_turn(store):
    with ThreadPoolExecutor(6) as servers:
        assert sum(servers.map(lambda _: take_turn(store.database, "job", 600), range(6))) == 1
