"""Each way in which the ISO 20072 critique says that results get censored, told as its story.

Every story ends with an auditor's offline check, which must come to the same verdict.
"""

import hashlib
import json
from datetime import UTC, datetime, timedelta

import pytest

from suffice._settings import Settings
from suffice.access._roles import Role
from suffice.ledger._entries import time_text
from suffice.store._store import open_store
from suffice.studies.recording import _device_tests
from tests.conftest import Service
from tests.examples import (
    ALARMS,
    DROP,
    FORCE,
    PROBLEMS,
    STARTS,
    SUS,
    declaration,
    drop,
    drops,
    force,
    met,
    plan,
)

GOOD_FORCES = [force(n, 9.7 + n % 7 / 10) for n in range(30)]


@pytest.fixture(autouse=True)
def _audited(service):
    yield
    if service.admin.get("/api/v1/studies/s").is_success:
        service.audit()


def kinds(status):
    return [hold["kind"] for hold in status["holds"]]


def test_choosing_the_rule_after_the_data(service):
    service.register(plan(DROP | {"target": 0.6}))
    service.act("amendments", plan=plan(DROP | {"target": 0.9}), reason="A typing slip")
    assert service.settled(drops(6))["decision_under_original_plan"] is None

    easier = plan(DROP, FORCE)
    assert "reason" in service.act("amendments", 422, plan=easier)["detail"]
    service.act("amendments", plan=plan(DROP), reason="0.9 was too strict")
    assert service.status()["stale"]
    status = service.assessed()
    assert (status["decision"], status["decision_under_original_plan"]) == ("pass", "continue")
    assert status["items"][0]["original_plan"]["result"]["a"] == pytest.approx(1 - 0.9**7)
    assert "amended after data came in; under the original plan: continue" in status["headline"]
    assert [a["follows_data"] for a in status["amendments"]] == [False, True]


def test_an_amendment_can_add_cells_but_drop_none(service):
    service.register(plan(DROP, FORCE, conditions={"warm": 0.9}))
    service.settled([*drops(5), force(1, 0.0)])
    wider = {"cold": 0.9, "warm": 0.9}
    for document, words in [
        (plan(DROP, conditions=wider), "drops force under warm"),
        (plan(DROP, FORCE | {"unit": "kN"}, conditions=wider), "changes item force's unit"),
        (plan(DROP, FORCE, conditions=wider, product="Other"), "plan.product"),
        (plan(DROP, FORCE | {"lower": 13}, conditions=wider), "plan.items[1]"),
    ]:
        assert words in service.act("amendments", 422, plan=document, reason="Why not")["detail"]
    linear = plan(FORCE | {"scale": "linear"}, DROP, conditions=wider)
    service.act("amendments", plan=linear, reason="Zero is a real force")
    status = service.settled(drop(9, condition="cold"))
    assert [(c["item"], c["condition"], c["n"]) for c in status["items"]] == [
        ("drop", "warm", 5),
        ("force", "warm", 1),
        ("force", "cold", 0),
        ("drop", "cold", 1),
    ]
    assert (status["holds"], status["items"][1]["original_plan"]["n"]) == ([], 0)


def test_a_cell_that_was_added_or_only_conceded_has_an_original_rule_too(service):
    service.register(plan(DROP | {"target": 0.7}))
    service.act("device-tests", **declaration(99))
    leak = DROP | {"key": "leak", "target": 0.9, "beta": 0.95}
    service.act("amendments", plan=plan(DROP, leak), reason="One more item")
    assert service.status()["amendments"][0]["follows_data"]
    service.post([drop(n, n < 12, item="leak") for n in range(20)])
    service.act("amendments", plan=plan(DROP, leak | {"target": 0.3}), reason="Too strict")
    status = service.assessed()
    assert (status["items"][1]["decision"], status["decision_under_original_plan"]) == (
        "pass",
        "fail",
    )


def test_peeking_and_then_not_recording(service, monkeypatch):
    service.register(plan(DROP, require_declared=True))
    for number in range(6):
        service.act("device-tests", **declaration(number))
        if number < 5:
            service.post(drop(number, device_test=f"T{number}"))
            service.act("device-test-ends", id=f"T{number}", outcome="closed")
    status = service.assessed()
    assert (status["decision"], kinds(status)) == ("held", ["open_test"])

    _device_tests.flag_overdue_tests(service.store)
    assert not service.status()["holds"][0]["overdue"]
    tomorrow = time_text(datetime.now(UTC) + timedelta(hours=25))
    monkeypatch.setattr(_device_tests, "utc_now", lambda: tomorrow)
    for _ in range(2):
        _device_tests.flag_overdue_tests(service.store)
    assert service.status()["holds"][0]["overdue"]
    assert len(service.entries(type="device_test_overdue")) == 1

    # Neither aborting, nor another device's result, nor a fresh test of this one fills the hole.
    service.act("device-test-ends", id="T5", outcome="aborted")
    service.act("device-tests", **declaration(5, id="T6"))
    service.post([drop(7, device_test="T5"), drop(5, device_test="T6"), drop(8)])
    service.act("device-test-ends", id="T6", outcome="closed")
    status = service.assessed()
    assert (status["decision"], kinds(status)) == ("held", ["missing_result"])
    assert (status["items"][0]["n"], status["counts"]["undeclared_readings"]) == (8, 2)
    assert "2 undeclared readings" in status["headline"]


def test_a_device_test_is_declared_once_and_before_its_results(service):
    service.register(plan(DROP))
    first = service.act("device-tests", **declaration(1))
    assert service.act("device-tests", 200, **declaration(1))["index"] == first["index"]
    service.act("device-tests", 409, **declaration(1, subject="Other"))
    service.post(drop(2, device_test="T2"))
    assert "before" in service.act("device-tests", 409, **declaration(2))["detail"]
    service.act("device-test-ends", 404, id="T9", outcome="closed")
    for expected in (201, 200):
        service.act("device-test-ends", expected, id="T1", outcome="closed")
    service.act("device-test-ends", 409, id="T1", outcome="aborted")
    # A result that was only late still counts, and is flagged.
    status = service.settled(drop(1, device_test="T1"))
    assert (status["holds"], status["counts"]["undeclared_readings"]) == ([], 1)


@pytest.mark.slow
def test_dropping_a_reading_on_the_rig(service):
    def numbered(*numbers):
        return [drop(number, station="Rig 1", sequence=number) for number in numbers]

    def gaps():
        return [(hold["first"], hold["last"]) for hold in service.assessed()["holds"]]

    service.register(plan(DROP))
    assert service.settled(numbered(2, 3, 4, 5, 9, 10, 11, 12, 13, 14))["decision"] == "held"
    assert gaps() == [(1, 1), (6, 8)]
    service.post(numbered(7, 1))
    assert gaps() == [(6, 6), (8, 8)]
    service.act("gap-reviews", 409, station="Rig 1", first=6, last=8, reason="Warm-up")
    service.act("gap-reviews", station="Rig 1", first=6, last=6, reason="A calibration run")
    service.act("concessions", station="Rig 1", sequence=8, item="drop", reason="No one knows")
    status = service.assessed()
    assert (status["decision"], status["items"][0]["result"]["summary"]) == (
        "pass",
        "12 of 13 passed",
    )
    assert "1 concession," in status["headline"]
    assert "1 reviewed gap" in status["headline"]


def test_retesting_until_it_passes(service):
    service.register(plan(FORCE, DROP, SUS))
    scores = [{"id": s, "item": "sus", "subject": "P", "score": s} for s in (40, 90)]
    again = [force(2, 10.0, subject="D1"), drop(2, subject="D1"), drop(3), drop(4, subject="D3")]
    status = service.settled([force(1, 12.5), drop(1, passed=False), *again, *scores])
    results = [cell["result"] for cell in status["items"]]
    assert (results[0]["a"] < 0.01, results[1]["passes"], results[2]["mean"]) == (True, 1, 40)
    assert [result["warnings"][0].rpartition(" ")[2] for result in results] == ["D1.", "D1.", "P."]
    assert "4 retests" in status["headline"]


@pytest.mark.parametrize("value", ["nan", "inf", None, 0, -2.5])
@pytest.mark.one_database
@pytest.mark.slow
def test_unusable_readings(service, value):
    service.register(plan())
    status = service.settled([*GOOD_FORCES, force(99, value)])
    assert (status["decision"], status["items"][0]["n"]) == ("held", 30)
    assert status["holds"][0]["measurement"] == "f99"


def test_operator_error(service):
    service.register(plan(DROP))
    loose = {"context": {"fixture": "loose"}}
    outcomes = {5: False, 6: None, 7: False, 8: True}
    service.post([*drops(5), *(drop(n, passed, **loose) for n, passed in outcomes.items())])
    assert service.assessed()["decision"] == "continue"
    observer = service.client(service.token(Role.OBSERVER, name="Olu"))

    def review(request, ids, client=observer):
        return client.post(f"/api/v1/studies/s/reviews/{request}", json={"measurements": ids})

    # The engineer first picks only the results that hurt. The observer goes by the criterion.
    biased = service.act("exclusions", measurements=["d5", "d6", "d7"], criterion="Loose fixture")[
        "index"
    ]
    sheet = observer.get(f"/api/v1/studies/s/reviews/{biased}").json()
    picked = [row["id"] for row in sheet["measurements"] if row["context"]]
    assert (len(sheet["measurements"]), picked) == (9, ["d5", "d6", "d7", "d8"])
    assert review(biased, ["d55"]).status_code == 422
    assert review(biased, picked).json()["outcome"] == "failed"
    assert review(biased, ["d5", "d6", "d7"]).status_code == 409

    assert (
        "gives the set away"
        in service.act("exclusions", 422, measurements=["d5"], criterion="d5")["detail"]
    )
    fair = service.act("exclusions", measurements=picked, criterion="Loose fixture")["index"]
    in_disguise = service.client(service.token(Role.OBSERVER, name="ADA"))
    assert [review(fair, picked, c).status_code for c in (service.admin, in_disguise)] == [403] * 2
    assert review(fair, picked).json()["outcome"] == "excluded"

    status = service.assessed()
    [cell] = status["items"]
    assert (status["decision"], status["decision_without_exclusions"]) == ("pass", "continue")
    assert (cell["n"], cell["without_exclusions"]["n"], status["holds"]) == (5, 8, [])
    assert [request["outcome"] for request in status["exclusions"]] == ["failed", "excluded"]
    assert "Without the exclusions: continue. 4 exclusions" in status["headline"]
    assert "1 failed review" in status["headline"]


def test_what_an_observer_sees_does_not_depend_on_the_results_or_the_set(service):
    views = []
    for key, values, proposed in (("a", (10.1, "nan"), ["f1"]), ("b", (13.7, 9.2), ["f1", "f2"])):
        service.register(plan(key=key))
        service.post([force(1, values[0]), force(2, values[1])], key)
        index = service.act("exclusions", study=key, measurements=proposed, criterion="Cold")[
            "index"
        ]
        observer = service.client(service.token(Role.OBSERVER))
        sheet = observer.get(f"/api/v1/studies/{key}/reviews/{index}").json()
        for row in sheet["measurements"]:
            del row["recorded_at"]
        views.append((sheet, observer.get(f"/api/v1/studies/{key}/reviews").json()))
    assert views[0] == views[1]


@pytest.mark.slow
def test_nobody_can_explain_a_missing_result(service):
    items = (FORCE, DROP, STARTS, ALARMS, SUS, PROBLEMS)
    service.register(plan(*items))
    counts = (
        {"subject": "X", "successes": 9, "trials": 9},
        {"subject": "X", "events": 0, "exposure": 9},
    )
    others = [{"id": i, "item": i, **c} for i, c in zip(("starts", "alarms"), counts, strict=True)]
    before = service.settled([*GOOD_FORCES, *others, met("A", "x"), met("B", "x")])["items"]
    service.act(
        "device-tests", id="T", subject="X", cells=[{"item": item["key"]} for item in items]
    )
    assert (
        "end an open" in service.act("concessions", 409, device_test="T", reason="Lost")["detail"]
    )
    service.act("device-test-ends", id="T", outcome="aborted")
    service.act("concessions", 422, device_test="T", condition="standard", reason="Lost")
    service.act("concessions", device_test="T", item="drop", reason="Lost")
    service.act("concessions", device_test="T", reason="Lost")
    service.act("concessions", 409, device_test="T", reason="Again")

    status = service.settled(
        [force(77, subject="X"), drop(77, subject="X")]
    )  # These come too late.
    after = [cell["result"] for cell in status["items"]]
    assert (status["holds"], status["counts"]["concessions"]) == ([], 6)
    assert [cell["n"] for cell in status["items"]] == [31, 1, 1, 1, 1, 3]
    assert before[0]["decision"] == "pass"
    assert all(after[i]["a"] < before[i]["result"]["a"] - 0.02 for i in (0, 2, 3))
    assert (after[1]["passes"], after[4]["mean"], after[5]["hits"]) == (0, 0, [1, 2])


def test_an_unusable_reading_can_be_conceded(service):
    service.register(plan(DROP))
    assert service.settled([*drops(9), drop(9, None)])["decision"] == "held"
    service.act("concessions", measurement="d9", reason="The camera failed")
    status = service.assessed()
    assert (status["decision"], status["items"][0]["result"]["summary"]) == (
        "pass",
        "9 of 10 passed",
    )


def test_conceding_a_lost_exposure_keeps_the_events_that_were_seen(service):
    service.register(plan(ALARMS, ALARMS | {"key": "twin"}))
    for item, events in (("alarms", 1), ("twin", 9)):
        record = {"item": item, "subject": "D"}
        service.post(record | {"id": f"{item} 1", "events": 0, "exposure": 5})
        service.post(record | {"id": f"{item} 2", "events": events, "exposure": None})
        service.act("concessions", measurement=f"{item} 2", reason="The timer failed")
    one, nine = (cell["result"]["a"] for cell in service.assessed()["items"])
    assert nine < one / 2


def test_the_concession_note(service):
    service.register(plan(DROP, DROP | {"key": "other"}, title="All tests passed"))
    service.post(drop(9, passed="no"))
    status = service.settled([*drops(5), drop(9, subject="D0")])
    assert status["headline"] == (
        "Continue: 1 of 2 cells passed. "
        "0 exclusions, 0 concessions, 1 retest, 1 refusal, 0 amendments."
    )
    others = [drop(n, item="other", id=n, station="R", sequence=n + 2) for n in range(5)]
    assert service.settled(others)["headline"].startswith(
        "Held: 0 of 2 cells passed, 2 held. 1 hold outstanding."
    )


def test_starting_again(service):
    service.register(plan(DROP, key="first", product="Inhaler C"))
    service.post([drop(1, passed=False), drop(99)], "first")
    service.sign("abandon", study="first", reason="A bad start")
    service.register(plan(DROP, key="unrelated", product="Pump"))
    service.register(plan(DROP, product="inhaler  c"))
    [other] = service.settled(drops(5))["other_studies"]
    assert (other["key"], other["state"], other["some_shared_devices"]) == (
        "first",
        "abandoned",
        ["D1"],
    )
    assert (
        "is abandoned, at continue. Devices seen there too: 1"
        in service.admin.get("/studies/s").text
    )
    assert service.status()["headline"].endswith(
        "1 (0 failed, 1 abandoned, 1 with devices in common)."
    )
    limited = service.client(service.token(Role.AUDITOR, studies=["s"]))
    assert limited.get("/api/v1/studies/s").json()["other_studies"] == [other | {"key": None}]


@pytest.mark.parametrize("trick", ["record them", "skip them", "abort them", "exclude them"])
@pytest.mark.one_database
@pytest.mark.slow
def test_119_drops_with_each_broken_device_replaced_by_three(service, trick):
    service.register(plan({"key": "drop", "kind": "proportion"}, conditions={"standard": 0.975}))
    broken = (40, 90)
    records = [drop(n, n not in broken, station="R", sequence=n + 1) for n in range(119 + 2 * 3)]
    if trick in ("skip them", "abort them"):
        records = [record for record in records if record["passed"]]
    if trick == "abort them":
        records = [record | {"station": None, "sequence": None} for record in records]
        for number in broken:
            service.act("device-tests", **declaration(number))
            service.act("device-test-ends", id=f"T{number}", outcome="aborted")
    service.post(records)
    if trick == "exclude them":
        index = service.act("exclusions", measurements=["d40", "d90"], criterion="Faulty")["index"]
        observer = service.client(service.token(Role.OBSERVER))
        observer.post(f"/api/v1/studies/s/reviews/{index}", json={"measurements": []})

    hidden = trick in ("skip them", "abort them")
    assert service.assessed()["decision"] == ("held" if hidden else "continue")
    service.sign("conclude", 409)
    for hold in service.status()["holds"]:
        missing = {"station": hold["station"], "sequence": hold["first"], "item": "drop"}
        service.act("concessions", **missing, device_test=hold["device_test"], reason="It broke")
    # 123 of 125 under a uniform prior: the chance of 3 or more failures in 126 trials at 0.025.
    [cell] = service.assessed()["items"]
    assert (cell["decision"], cell["result"]["a"]) == ("continue", pytest.approx(0.613, abs=0.001))


def test_a_refusal_is_logged_with_its_reason_and_digest(service):
    service.register(plan(DROP))
    body = b'{"id": "x", "item": "drop", "subject": "D", "passed": NaN}'
    for content in (body, body, b" " * 10_000_001):
        service.admin.post("/api/v1/studies/s/measurements", content=content)
    service.client().post("/api/v1/studies/s/measurements", content=b"a stranger")
    service.post(drop(1), study="mistyped")
    service.client(service.token(Role.AUDITOR)).post("/api/v1/studies/s/measurements", json=drop(1))
    first, second = (json.loads(entry)["body"] for entry in service.entries(type="refusal"))
    assert (first["sha256"], "NaN" in first["reason"]) == (hashlib.sha256(body).hexdigest(), True)
    assert (second["sha256"], "MAX_BODY_BYTES" in second["reason"]) == (None, True)
    assert '"study":"mistyped"' in service.entries("/registry", type="refusal")[0]


@pytest.mark.one_database
def test_refusals_cannot_flood_the_log(tmp_path):
    with open_store(Settings(home=tmp_path / "other", max_refusals_an_hour=3)) as store:
        service = Service(store)
        service.register(plan(DROP))
        for number in range(6):
            assert service.post({"id": number, "x" * 10_000: 1}).status_code == 422
        logged = service.entries(type="refusal")
    assert [json.loads(entry)["body"]["at_limit"] for entry in logged] == [False, False, True]
    assert max(map(len, logged)) < 1000
