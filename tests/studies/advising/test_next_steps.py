"""What to test next. All data is invented or simulated."""

import random
import time

import pytest

from suffice.access._roles import Role
from suffice.client import Rig
from tests import examples as e

STARTS = e.STARTS | {"lower": 0.99}


def trials(device, successes, count, number=0, **fields):
    record = {"item": "starts", "subject": device, "successes": successes, "trials": count}
    return {"id": f"{device}.{number}", **record, **fields}


def steps(client, **query):
    reply = client.get("/api/v1/studies/s/next", params=query)
    assert reply.status_code == 200, reply.text
    return [(step["item"], step["subject"], step["effort"]) for step in reply.json()["steps"]]


def test_a_device_is_tested_until_it_clears_or_is_left_with_no_worker_running(service):
    service.register(e.plan(STARTS, e.DROP, guaranteed=True))
    assert set(steps(service.admin)) == {("starts", None, 124), ("drop", None, None)}
    service.post([trials("A", 123, 124), trials("B", 100, 100), trials("C", 124, 124)])
    # 414 trials clear a device that has failed once, and 640 one that has failed twice.
    assert steps(service.admin, item="starts") == [
        ("starts", "B", 24),
        ("starts", "A", 290),
        ("starts", None, 124),
    ]
    service.post([trials("A", 289, 290, 1), trials("B", 0, 24, 1)])
    assert steps(service.admin, item="starts") == [("starts", "A", 226), ("starts", None, 124)]
    assert service.admin.get("/api/v1/studies/s/next?item=stats").status_code == 422


def test_two_rigs_are_never_sent_to_the_same_device(service, monkeypatch):
    def devices(client, **query):
        return {subject for _, subject, _ in steps(client, **query)} - {None}

    service.register(e.plan(STARTS, guaranteed=True))
    one, two = (service.client(service.token(Role.RIG, name=name)) for name in ("One", "Two"))
    two.post("/api/v1/studies/s/measurements", json=trials("B", 9, 9, station="Rig 2"))
    service.post([trials("A", 9, 9), trials("C", 9, 9)])
    service.act("device-tests", id="T", subject="C", cells=[{"item": "starts"}])
    assert devices(service.admin) == {"A", "B"}
    for _ in range(2):
        assert devices(one, station="Rig 1") == {"A"}
        assert devices(two, station="Rig 2") == devices(two) == {"B"}
    assert "it is with Rig 2" in service.admin.get("/studies/s").text

    # Whoever records a device has it, and a rig that has gone keeps its own for a day.
    one.post("/api/v1/studies/s/measurements", json=trials("B", 9, 9, 1, station="Rig 1"))
    assert (devices(one, station="Rig 1"), devices(two, station="Rig 2")) == ({"A", "B"}, set())
    tomorrow = time.time() + 86_401
    monkeypatch.setattr(time, "time", lambda: tomorrow)
    assert (devices(two, station="Rig 2"), devices(one, station="Rig 1")) == ({"A", "B"}, set())


@pytest.mark.one_database
def test_steps_end_with_a_pass_a_size_or_a_signature(service):
    fixed = e.STARTS | {"fixed_n": 80, "fixed_trials": 200}
    service.register(e.plan(e.DROP | {"min_n": 4}, fixed, e.SUS | {"max_n": 5}, guaranteed=True))
    scores = [{"id": f"s{n}", "item": "sus", "subject": f"P{n}", "score": 68} for n in range(4)]
    service.post([*e.drops(4), *scores, trials("A", 150, 150)])
    assert {step[0] for step in steps(service.admin)} == {"drop", "starts", "sus"}
    service.post(e.drop(4))  # 0.1 * 1.5^5 + 0.3 * (1.8^5 + 1.95^5 + 1.99^5) is the first over 20.
    service.act("device-tests", id="T", subject="P4", cells=[{"item": "sus"}])
    assert steps(service.admin) == [("starts", "A", 50), ("starts", None, 200)]
    service.sign("abandon", reason="A trial")
    assert steps(service.admin) == []


@pytest.mark.one_database
def test_a_cell_that_may_just_have_passed_comes_last_until_it_is_assessed(service):
    service.register(e.plan(e.FORCE, e.DROP, guaranteed=True))
    service.post([e.force(n, 9.8 + n / 100) for n in range(40)])
    assert [step[0] for step in steps(service.admin)] == ["drop", "force"]
    assert service.get("/studies/s/next").json()["pending"]
    service.work()
    assert [step[0] for step in steps(service.admin)] == ["drop"]


@pytest.mark.one_database
@pytest.mark.slow
def test_slow_injections_say_stop_first_and_leave_the_steps_under_any_plan(service):
    slow = {"key": "force", "kind": "continuous", "upper": 10, "nominal": 6}
    service.register(e.plan(slow, e.DROP))
    service.post([e.force(n, 17.5 + n / 30) for n in range(30)])
    assert [step[0] for step in steps(service.admin)] == ["drop"]
    status = service.assessed()
    assert status["decision"] == "continue"
    assert status["headline"].startswith("Next to no chance of passing: force under standard. ")
    for page in ("", "/cells/force/standard", "/report"):
        text = service.admin.get(f"/studies/s{page}").text
        assert "30 of 30 devices are outside the limits" in text
        assert "Continue: more data is needed." not in text.partition("</style>")[2]
    service.audit()


@pytest.mark.one_database
def test_rigs_that_only_follow_the_steps_pass_a_good_factory_and_stop_for_a_bad_one(
    installation, service, tmp_path
):
    rule = {"beta": 0.999, "min_n": 10}
    items = [item | rule for item in (e.FORCE, e.STARTS, e.ALARMS, e.DROP | {"target": None})]
    server, rng = installation.serve(), random.Random(1)

    def reading(step, good):
        risk, effort = 0.1 if good else 5, step["effort"]
        if step["item"] == "starts":
            successes = sum(rng.random() > 0.07 * risk for _ in range(effort))
            return {"successes": successes, "trials": effort}
        if step["item"] == "alarms":
            events = sum(rng.random() < risk * effort / 1000 for _ in range(1000))
            return {"events": events, "exposure": effort}
        if step["item"] == "drop":
            return {"passed": rng.random() > 0.2 * risk}
        return {"value": rng.gauss(10 if good else 13, 0.3)}

    for key in ("good", "bad"):
        service.register(e.plan(*items, key=key, guaranteed=True, conditions={"standard": 0.8}))
        options = {"url": server.url, "token": service.admin_token, "spool": tmp_path / "spool"}
        with Rig(key, station="Rig 1", **options) as rig:
            for number in range(600):
                if not (to_do := rig.next_steps()):
                    break
                step = to_do[0]
                subject = step["subject"] or f"SN-{number}"
                rig.measure(step["item"], subject, **reading(step, key == "good"))
            status = rig.status(120)
        assert not to_do
        if key == "good":
            assert status["decision"] == "pass"
            assert all(cell["result"]["guarantee"]["met"] for cell in status["items"])
        else:
            assert status["decision"] == "fail"
            assert max(cell["n"] for cell in status["items"]) <= 15
