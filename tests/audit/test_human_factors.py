"""Studies that end complete, tasks and their outcomes, and the findings that must be analysed."""

import csv

import pytest

from suffice._errors import TamperedError
from suffice.studies.accounting import _signatures
from tests import examples as e

pytestmark = pytest.mark.one_database
DOSE = {"key": "dose", "kind": "proportion", "subjects": "participant", "decides": False}
CRITICAL = DOSE | {"critical": True, "risk_id": "UR-7"}
FOUND = {"key": "found", "kind": "discovery", "decides": False}
ANALYSED = {"root_cause": "The cap is clear", "residual_risk": "Low"}


def task(number, outcome="success", item="dose", **fields):
    who = {"id": f"{item}{number}", "item": item, "subject": f"P{number}"}
    return who | {"outcome": outcome} | fields


def describe(service, problem, expected=201, **fields):
    service.act("problems", expected, action="describe", problem=problem, **fields)
    return service.assessed()


def test_a_study_in_which_nothing_decides_is_complete_and_never_a_pass(service):
    service.register(e.plan(DOSE, groups={"Nurses": 2, "Patients": 1}))
    status = service.settled([task(n, group="nurses") for n in range(3)])
    assert status["headline"].startswith("Continue: 2 of 3 planned participants.")
    assert service.get("/studies/s/next").json()["steps"]
    service.sign("conclude", 409)
    status = service.settled(task(3, group="Patients"))
    assert (status["decision"], status["joint_probability"]) == ("complete", None)
    assert service.get("/studies/s/next").json()["steps"] == []
    service.sign("conclude")
    assert "concluded as complete" in service.status()["headline"]
    service.audit()


def test_with_no_planned_size_it_can_end_complete_once_there_is_data(service):
    service.register(e.plan(DOSE))
    service.sign("conclude", 409)
    assert service.settled([task(n) for n in range(200)])["decision"] == "continue"
    service.sign("conclude")
    assert service.status()["signatures"][0]["outcome"] == "complete"
    service.audit()


def test_an_item_that_does_not_decide_neither_fails_nor_delays_the_study(service):
    service.register(e.plan(e.DROP, DOSE | {"beta": 0.9, "min_n": 3}))
    status = service.settled([*e.drops(80), *(task(n, "use_error") for n in range(20))])
    assert (status["decision"], status["no_chance"]) == ("pass", False)
    assert status["joint_probability"] == status["items"][0]["result"]["a"]


def test_turning_decides_off_after_the_data_leaves_the_original_decision_in_view(service):
    strict = DOSE | {"decides": True, "beta": 0.9, "min_n": 3}
    service.register(e.plan(e.DROP, strict))
    service.settled([*e.drops(80), *(task(n, "use_error") for n in range(20))])
    service.act("amendments", plan=e.plan(e.DROP, strict | {"decides": False}), reason="Why not")
    assert service.assessed()["decision_under_original_plan"] == "fail"


def test_a_pass_waits_for_every_group_and_for_each_critical_task(service):
    both = [CRITICAL, CRITICAL | {"key": "prime"}]
    service.register(e.plan(e.DROP, *both, groups={"Users": 2}))
    assert service.settled([*e.drops(80), task(1), task(2)])["decision"] == "continue"
    assert service.settled(task(1, item="prime"))["decision"] == "continue"
    assert service.settled(task(2, None, item="prime"))["decision"] == "continue"
    service.act("concessions", measurement="prime2", reason="The notes were lost")
    assert service.assessed()["decision"] == "pass"
    service.audit()


@pytest.mark.parametrize(("mildest", "passes"), [(None, 4), ("close_call", 3), ("difficulty", 2)])
def test_the_plan_says_which_outcomes_do_not_pass(service, mildest, passes):
    service.register(e.plan(DOSE | {"not_passed_from": mildest}))
    records = list(map(task, range(4), ("success", "difficulty", "close_call", "use_error")))
    records.append({"id": "old", "item": "dose", "subject": "P9", "passed": True})
    status = service.settled(records)
    assert status["items"][0]["result"]["passes"] == passes
    [row] = status["human_factors"]["tasks"]
    assert row["outcomes"] == {"success": 2, "difficulty": 1, "close_call": 1, "use_error": 1}
    service.audit()


@pytest.mark.parametrize(
    "fields", [{"passed": True}, {"outcome": "close_call", "passed": True}, {"outcome": "fine"}]
)
def test_an_outcome_that_could_be_read_in_two_ways_is_refused(service, fields):
    service.register(e.plan(DOSE))
    assert service.post(task(1, "use_error") | fields).status_code == 422


@pytest.mark.parametrize(
    "error",
    [
        task(2, "use_error"),
        task(1, "use_error", id="dose2"),
        {"id": "dose2", "item": "dose", "subject": "P2", "passed": False},
    ],
    ids=["first attempt", "later attempt", "plain failure"],
)
def test_a_use_error_on_a_critical_task_needs_a_cause_and_a_word_on_risk(service, error):
    service.register(e.plan(CRITICAL))
    service.settled([task(1), error])
    assert "linked to no problem" in service.sign("conclude", 409)["detail"]
    describe(service, "Cap", 422, explains=["none such"])
    describe(service, "Cap", explains=["dose2"], root_cause="The cap is clear")
    assert "lacks its residual risk" in service.sign("conclude", 409)["detail"]
    [finding] = describe(service, "cap", residual_risk="Low")["human_factors"]["findings"]
    assert (finding["tasks"], finding["participants"]) == (["dose"], [error["subject"]])
    service.sign("conclude")
    service.audit()


def test_no_amendment_or_merge_loses_a_use_error(service):
    service.register(e.plan(CRITICAL))
    service.settled([task(1, "use_error", problem="Cap"), task(2, "difficulty", problem="Grip")])
    describe(service, "Cap", **ANALYSED)
    service.act("problems", action="merge", problems=["Cap"], into="Grip", reason="One cause")
    service.act("amendments", plan=e.plan(DOSE), reason="Not so critical")
    service.work()
    assert "Grip" in service.sign("conclude", 409)["detail"]


@pytest.mark.parametrize(("decides", "expected"), [(False, 409), (True, 201)])
def test_the_gravest_problems_are_in_the_headline_and_hold_only_new_plans(
    service, decides, expected
):
    service.register(e.plan(FOUND | {"decides": decides, "min_n": 2, "max_n": 3}))
    met = [["Cap", "A"], ["Cap", "B"], ["C"]]
    service.settled(
        [{"id": f"{n}", "item": "found", "subject": f"P{n}", "problems": met[n]} for n in range(3)]
    )
    status = describe(service, "Cap", severity="critical")
    assert "1 critical problem: Cap (met by 2 of 3)" in status["headline"]
    service.sign("conclude", expected)


def test_the_verifier_refuses_a_conclusion_over_an_unexplained_use_error(service, monkeypatch):
    service.register(e.plan(CRITICAL))
    service.settled(task(1, "use_error"))
    monkeypatch.setattr(_signatures, "terms_of", lambda *_, **__: {"outcome": "complete"})
    service.sign("conclude")
    with pytest.raises((TamperedError, AssertionError), match="linked to no problem"):
        service.audit()


def test_any_study_can_be_concluded_as_not_passed(service):
    service.register(e.plan(e.DROP, CRITICAL))
    service.post([e.drop(1, passed=None), task(1, "use_error")])
    service.sign("conclude", outcome="not_passed")
    status = service.assessed()
    assert (status["state"], status["decision"]) == ("concluded", "continue")
    assert "The study is concluded as not passed" in status["headline"]
    service.audit()


def test_a_downloaded_table_keeps_text_as_text(service):
    service.register(e.plan(DOSE))
    service.settled(task(1, "close_call", observed="=1+1", problem="<b>"))
    text = service.admin.get("/studies/s/tables/observations.csv").content.decode("utf-8-sig")
    assert list(csv.reader(text.splitlines()))[1] == ["dose", "P1", "Close call", "'=1+1", "<b>"]
    assert "<b>" not in service.admin.get("/studies/s/problems").text


SHEETS = {
    "wide": "Participant,User group,dose,dose observed,prime\nP1,a,Use error,Cap on,S\n"
    "P2,b,close-call,,Success with difficulty\n",
    "long": "Participant;Group;Task;Outcome;Observed\nP1;a;dose;UE;Cap on\nP1;a;prime;Success;\n"
    "P2;b;dose;Close Call;\nP2;b;prime;difficulty;\n",
}


@pytest.mark.parametrize("shape", SHEETS)
def test_a_sheet_of_participants_and_tasks_is_read_with_its_words(service, shape):
    service.register(e.plan(DOSE, DOSE | {"key": "prime"}))
    reply = service.admin.post("/api/v1/studies/s/imports?name=s.csv", content=SHEETS[shape])
    assert reply.status_code == 201, reply.text
    rows = service.assessed()["human_factors"]["tasks"]
    assert [(r["item"], r["group"], max(r["outcomes"], key=r["outcomes"].get)) for r in rows] == [
        ("dose", "a", "use_error"),
        ("dose", "b", "close_call"),
        ("prime", "a", "success"),
        ("prime", "b", "difficulty"),
    ]
    assert "Cap on" in service.admin.get("/studies/s/problems").text


def test_a_sheet_with_a_column_for_each_participant_is_told_to_turn(service):
    service.register(e.plan(DOSE, DOSE | {"key": "prime"}))
    sheet = "Task,P1,P2,P3\ndose,S,UE,S\nprime,CC,S,D\n"
    reply = service.admin.post("/api/v1/studies/s/imports", content=sheet)
    assert "'P1' to 'P3' look like participants; turn the table" in reply.json()["detail"]
