import pytest

from tests.examples import DROP, FORCE, STARTS, drop, drops, force, plan


def summary(status):
    [cell] = status["items"]
    return status["decision"], cell["decision"], cell["n"], cell["stale"]


def test_a_new_study_shows_its_prior(service):
    status = service.register(plan(DROP))
    assert summary(status) == ("continue", "continue", 0, False)
    assert status["items"][0]["result"]["a"] == status["items"][0]["result"]["prior_a"] == 0.5


def test_a_stale_pass_is_no_pass_and_later_data_can_undo_it(service):
    service.register(plan(DROP))
    assert summary(service.settled(drops(5))) == ("pass", "pass", 5, False)
    service.post(drop(5, passed=False))
    waited = service.get("/studies/s", wait=0.05).json()
    assert summary(waited) == ("continue", "continue", 6, True)
    service.work()
    status = service.status()
    assert summary(status) == ("continue", "continue", 6, False)
    assert status["items"][0]["first_crossing"] == {"log_index": 7, "n": 5, "decision": "pass"}

    history = service.get("/studies/s/history", item="drop").json()["history"]
    # Each is the chance of at most that many heads in n + 1 tosses.
    assert [(point["n"], point["a"], point["decision"]) for point in history] == [
        (0, 0.5, "continue"),
        (5, pytest.approx(63 / 64), "pass"),
        (6, pytest.approx(120 / 128), "continue"),
    ]
    assert service.get("/studies/s/history", item="drop", start=2, limit=1).json()["history"] == [
        history[1]
    ]


def test_a_study_passes_when_every_condition_does(service):
    item = {"key": "drop", "kind": "proportion"}
    service.register(plan(item, conditions={"warm": 0.5, "cold": 0.6}))
    status = service.settled(drops(5, condition="warm"))
    assert [cell["decision"] for cell in status["items"]] == ["pass", "continue"]
    assert status["decision"] == "continue"
    status = service.settled([drop(n, condition="cold", id=f"c{n}") for n in range(5)])
    assert status["decision"] == "pass"
    assert status["joint_probability"] == pytest.approx((1 - 0.5**6) * (1 - 0.6**6))


def test_fail_and_inconclusive(service):
    service.register(plan(DROP | {"beta": 0.95}))
    assert service.settled(drops(5, passed=False))["decision"] == "fail"
    service.register(plan(DROP | {"max_n": 6}, key="t"))
    mixed = [drop(number, passed=number < 3) for number in range(6)]
    assert service.settled(mixed, "t")["decision"] == "inconclusive"


def test_an_unusable_reading_is_kept_and_holds_a_pass(service):
    service.register(plan(DROP))
    status = service.settled([*drops(5), drop(5, passed=None), drop(6, subject="D5")])
    assert summary(status) == ("held", "held", 5, False)
    [hold] = status["holds"]
    assert (hold["item"], hold["measurement"]) == ("drop", "d5")
    assert "passed is null" in hold["message"]


def test_live_counts_equal_those_of_the_assessment(service):
    def starts(number, subject, successes):
        fields = {"item": "starts", "successes": successes, "trials": 5}
        return {"id": number, "subject": subject, **fields}

    service.register(plan(FORCE, STARTS))
    records = [
        force(1, "NaN"),
        force(2, -3),
        force(3),
        force(4, subject=" D3"),
        force(5, subject="D1"),
    ]
    records += [starts(1, "A", None), starts(2, "A", 5), starts(3, "A", 4), starts(4, 7, 5.0)]
    for record in records:
        assert service.post(record).status_code == 201
    for cells in (service.status()["items"], service.assessed()["items"]):
        assert [(cell["n"], cell["retests"]) for cell in cells] == [(1, 2), (2, 0)]
    assert [len(c["holds"]) for c in cells] == [2, 1]


def test_the_openapi_description_has_no_dangling_reference(service):
    response = service.admin.get("/openapi.json")
    named = {part.split('"')[0] for part in response.text.split("#/components/schemas/")[1:]}
    assert (
        {"Plan", "Measurement", "ProblemDocument"}
        <= named
        <= set(response.json()["components"]["schemas"])
    )
