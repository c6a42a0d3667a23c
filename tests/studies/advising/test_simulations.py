import pytest

from suffice.access._roles import Role
from suffice.studies.advising._forecasts import Forecasting
from suffice.studies.advising._simulation_parts import Simulating
from tests import examples as e
from tests.planning.test_simulation import PLAIN, simulated

ASKED = {"plan": e.plan(e.DROP), "runs": 20, **PLAIN}


def start(service, **asked):
    reply = service.admin.post("/api/v1/simulations", json=ASKED | asked)
    assert reply.status_code == 202, reply.text
    return reply.headers["location"].removeprefix("/api/v1")


def test_two_workers_share_a_simulation_and_give_what_one_process_gives(service):
    path, workers = start(service), [Simulating(service.store) for _ in range(2)]
    held = next(workers[0].claims())
    for part in workers[1].claims():
        workers[1].finish(part, part.run())
    assert service.get(path).json()["progress"] == pytest.approx(6 / 7)
    assert "85% is done" in service.admin.get(path.replace("simulations", "planning")).text
    workers[0].finish(held, held.run())
    found = service.get(path).json()
    assert found["outcome"] == simulated(e.DROP, runs=20).model_dump(mode="json")
    assert (
        found["outcome"]["items"]
        != simulated(e.DROP, runs=20, seed=1).model_dump(mode="json")["items"]
    )


def test_a_simulation_can_be_cancelled_and_ends_if_it_keeps_failing(service):
    path, worker = start(service), Simulating(service.store)
    running = next(worker.claims())
    assert service.admin.delete(f"/api/v1{path}").json()["state"] == "cancelled"
    worker.finish(running, running.run())
    assert (list(worker.claims()), service.get(path).json()["outcome"]) == ([], None)

    path = start(service)
    failing = next(worker.claims())
    for _ in range(3):
        worker.fail(failing, "it broke")
    assert [service.get(path).json()[name] for name in ("state", "error")] == ["failed", "it broke"]


@pytest.mark.one_database
def test_a_key_has_a_few_running_at_most_and_a_limited_one_sees_only_its_own(service):
    path, *_ = [start(service) for _ in range(3)]
    assert service.admin.post("/api/v1/simulations", json=ASKED).status_code == 413
    limited = service.client(service.token(Role.ENGINEER, ["t"]))
    assert limited.get(f"/api/v1{path}").status_code == 404


def test_a_forecast_is_made_when_asked_for_and_not_shown_once_overtaken(service):
    def advice():
        return service.get("/studies/s/forecast", item="drop").json()

    service.register(e.plan(e.DROP | {"target": 0.8, "max_n": 60}))
    assert "too little" in advice()["reason"]
    size = service.settled(e.drops(10))["log_size"]
    assert (list(Forecasting(service.store).claims()), advice()["pending"]) == ([], True)
    service.work(Forecasting)
    assert (advice()["forecast"]["further"]["value"], advice()["pending"]) == (3, False)
    assert "about 13 in all" in service.admin.get("/studies/s").text
    assert service.status()["log_size"] == size
    service.settled([e.drop(n, passed=False) for n in range(10, 18)])
    assert (advice()["forecast"], advice()["pending"]) == (None, True)
    service.work(Forecasting)
    assert "Consider stopping" in service.admin.get("/studies/s/cells/drop/standard").text
