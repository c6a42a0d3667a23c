import json

import pytest

from suffice._settings import Settings
from suffice.access._roles import Role
from suffice.store._store import open_store
from suffice.studies.accounting import _problems
from tests.conftest import Service
from tests.examples import DROP, FORCE, PROBLEMS, SUS, drop, force, met, plan, rating, sessions

HITS = [1, 1, 2, 2, 3, 4, 5, 6]


def change(service, document, status=201):
    response = service.admin.post("/api/v1/studies/s/problems", json=document)
    assert response.status_code == status, response.text
    return response.json()


def merge(*problems, into, **fields):
    return {"action": "merge", "problems": problems, "into": into, "reason": "One cause", **fields}


def split(problem, **into):
    return {"action": "split", "problem": problem, "into": into, "reason": "Two causes"}


def results(service):
    service.work()
    return [cell["result"] for cell in service.status()["items"]]


def who_met(service):
    rows = service.get("/studies/s/problems").json()["problems"]
    return {
        row["name"]: [p for cell in row["met_by"] for p in cell["participants"]] for row in rows
    }


def test_one_study_mixes_all_kinds(service):
    service.register(plan(FORCE, DROP, PROBLEMS, SUS))
    sus = {"id": "s1", "item": "sus", "subject": "P1", "answers": [5, 1] * 5}
    retest = {"id": "s2", "item": "sus", "subject": "P1", "score": 10}
    cells = service.settled([force(1), drop(1), met("P1", "x"), met("P2"), sus, retest])["items"]
    assert [(cell["n"], cell["stale"]) for cell in cells] == [
        (1, False),
        (1, False),
        (2, False),
        (1, False),
    ]
    assert (cells[2]["result"]["found"], cells[3]["result"]["mean"]) == (1, 100)


def test_records_add_up_and_spellings_are_one_problem(service):
    service.register(plan(PROBLEMS))
    records = [
        met("A", "Cap stuck", "cap  STUCK"),
        met("A", "Dose"),
        met("B", "capstuck "),
        met("C"),
    ]
    [cell] = service.settled(records)["items"]
    assert (cell["n"], cell["retests"], cell["result"]["hits"]) == (3, 0, [1, 2])
    assert who_met(service) == {"Cap stuck": ["A", "B"], "Dose": ["A"]}


def test_a_bad_answer_is_refused_by_its_question(service):
    service.register(plan(SUS | {"omit_question": 2}))
    for fields, field, words in [
        ({"answers": [3, 6] + [3] * 7}, "answers[1]", "question 3 should be 1 (strongly disagree)"),
        ({"answers": [0] + [3] * 8}, "answers[0]", "question 1 should be"),
        ({"answers": [3] * 8 + [None]}, "answers[8]", "question 10 is missing"),
        ({"answers": [True] + [3] * 8}, "answers[0]", "not True"),
        ({"answers": [2.5] + [3] * 8}, "answers[0]", "not 2.5"),
        ({"answers": [3] * 10}, "answers", "asks 9 questions"),
        ({"answers": [3] * 9, "score": 80}, "score", "the answers give 50"),
        ({"score": 101}, "score", "100"),
        ({}, "", "give answers, or a score"),
    ]:
        response = service.post({"id": "1", "item": "sus", "subject": "P", **fields})
        [error] = response.json()["errors"]
        assert (response.status_code, error["field"]) == (422, field)
        assert words in error["message"]


def test_a_merge_is_logged_with_its_reason_and_the_estimate_before_and_after(service):
    service.register(plan(PROBLEMS))
    service.post(sessions(HITS, 8))
    [before] = results(service)
    receipt = change(service, merge("k0", "K1", into="Lid"))
    assert service.status()["stale"]
    [after] = results(service)
    assert (before["hits"], after["hits"]) == (HITS, [2, 2, 2, 3, 4, 5, 6])

    entry = json.loads(service.entries()[receipt["index"]])
    assert (entry["actor"]["name"], entry["body"]["change"]["reason"]) == ("Ada", "One cause")
    [effect] = entry["body"]["effects"]
    for name in ("found", "mode", "interval", "a"):
        assert (effect["before"][name], effect["after"][name]) == (before[name], after[name])
    assert after["a"] > before["a"]
    assert service.status()["headline"].endswith("1 problem change.")

    service.post(met("P7", "K0"))
    assert who_met(service)["Lid"] == ["P0", "P1", "P7"]


def test_a_split_undoes_a_merge_and_can_lose_no_one(service):
    service.register(plan(PROBLEMS))
    service.post(sessions(HITS, 8))
    [before], names = results(service), who_met(service)
    change(service, merge("K0", "K2", into="K0"))
    for document, words in [
        (split("K0", K0=["P0"], K2=["P2"]), "'P3' met this problem too"),
        (split("K0", K0=["P0", "P7"], K2=["P2", "P3"]), "'P7' did not meet"),
        (split("K0", K0=["P0"], K5=["P2", "P3"]), "another problem"),
        (split("K0", a=["P0"], A=["P2", "P3"]), "only in case"),
        (split("K9", a=["P0"], b=["P0"]), "no problem 'K9'"),
        (merge("K2", into="K0"), "one problem"),
        (merge("K0", into="K1", reason=" "), "reason"),
        (rating("K0", "fatal"), "one of cosmetic"),
        ({"action": "delete"}, "describe, merge or split"),
    ]:
        assert words in change(service, document, 422)["detail"]
    change(service, split("K0", K0=["P0"], K2=["P2", "P3"]))
    assert (results(service), who_met(service)) == ([before], names)
    service.audit()


def test_a_record_that_arrives_while_a_change_is_worked_out_is_in_its_estimates(
    service, monkeypatch
):
    service.register(plan(PROBLEMS))
    service.post(sessions(HITS, 8))
    effect = _problems._effect

    def interrupted(*arguments):
        service.post(met("Late", "New"))
        return effect(*arguments)

    monkeypatch.setattr(_problems, "_effect", interrupted)
    [logged] = change(service, merge("K0", into="K1"))["effects"]
    assert (logged["before"]["found"], logged["after"]["found"]) == (9, 8)


def test_an_item_for_critical_problems_cannot_pass_while_one_is_unrated(service):
    critical = PROBLEMS | {
        "key": "critical",
        "records_from": "problems",
        "severities": ["critical"],
    }
    service.register(plan(PROBLEMS, critical))
    service.post(sessions([8, 9, 10, 11, 12, 13, 1], 20))
    for k in range(6):
        change(service, rating(f"K{k}", "critical", description="A wrong dose"))
    _, unsettled = results(service)
    assert (unsettled["found"], unsettled["a"] > 0.95) == (6, True)
    assert "no severity: K6" in unsettled["reason"]
    assert service.status()["items"][1]["decision"] == "continue"

    change(service, rating("K6", "minor"))
    assert [result["found"] for result in results(service)] == [7, 6]
    assert service.status()["items"][1]["decision"] == "pass"

    assert "reason" in change(service, rating("K6", "critical"), 422)["detail"]
    whole, limited = change(service, rating("K6", "critical", reason="It can harm"))["effects"]
    assert whole["before"] == whole["after"]
    assert (limited["before"]["decision"], limited["after"]["decision"]) == ("pass", "continue")
    assert "send this there" in service.post(met("A", item="critical")).json()["detail"]


def test_a_merged_problem_has_the_gravest_severity_or_none(service):
    def severity_of(name):
        rows = service.get("/studies/s/problems").json()["problems"]
        return next(row["severity"] for row in rows if row["name"] == name)

    service.register(plan(PROBLEMS))
    service.post(met("A", "x", "y", "z"))
    change(service, rating("x", "critical"))
    change(service, rating("y", "minor"))
    change(service, merge("x", into="y"))
    assert severity_of("y") == "critical"
    change(service, merge("z", into="y"))
    assert severity_of("y") is None


def test_an_item_for_one_group(service):
    view = PROBLEMS | {"key": "nurses", "records_from": "problems", "group": "Nurses"}
    service.register(plan(PROBLEMS, view, PROBLEMS | {"key": "own", "group": "nurses"}))
    records = [
        met("A", "x", group="nurses"),
        met("A", "y"),
        met("B", "z", group="patients"),
        met("C", "x"),
    ]
    service.post(records + [r | {"item": "own", "id": f"own {r['id']}"} for r in records])
    service.work()
    cells = service.status()["items"]
    assert [(cell["n"], cell["result"]["hits"]) for cell in cells] == [
        (3, [1, 1, 2]),
        (1, [1, 1]),
        (2, [1, 2]),
    ]
    assert "no group: C" in cells[1]["result"]["reason"]
    status = service.settled([met("C", group="nurses"), met("D") | {"problems": None}])
    assert (status["items"][1]["n"], status["items"][1]["result"]["reason"]) == (2, None)
    assert [hold["item"] for hold in status["holds"]] == ["problems"]
    assert [len(cell["holds"]) for cell in status["items"]] == [1, 1, 0]
    service.audit()


@pytest.mark.one_database
def test_a_prior_is_carried_over_and_then_fixed(service):
    later = plan(PROBLEMS | {"prior": {"from_study": "s"}}, key="t")
    service.register(plan(PROBLEMS))
    refused = service.admin.post("/api/v1/studies", json=later)
    assert "no settled estimate" in refused.json()["detail"]
    [earlier] = service.settled(sessions([3, 4, 5, 6, 7, 8, 9] * 5, 20))["items"]
    outsider = service.client(service.token(Role.ENGINEER, studies=["t"]))
    assert outsider.post("/api/v1/studies", json=later).status_code == 403

    service.register(later)
    carried = json.loads(service.entries("/studies/t")[0])["body"]["items"][0]["prior"]["carried"]
    assert carried == earlier["result"]["next_prior"] | {
        "log_index": earlier["assessed"]["log_index"]
    }
    service.register(plan(PROBLEMS, key="flat"))
    informed, flat = (
        service.settled(sessions([1, 1, 1, 1, 2, 2], 3), key)["items"][0]["result"]
        for key in ("t", "flat")
    )
    assert informed["interval"][1] < flat["interval"][1] / 2
    service.settled(met("New", "Rare"))
    assert service.admin.post("/api/v1/studies", json=later).status_code == 200


def test_the_limits_of_discovery(tmp_path):
    with open_store(Settings(home=tmp_path, max_participants=2, max_problem_names=2)) as store:
        service = Service(store)
        service.register(plan(PROBLEMS))
        assert service.post([met("A", "x"), met("B", "X", "y")]).status_code == 201
        too_large = plan(PROBLEMS | {"max_problems": 20_001}, key="t")
        for response, setting in [
            (service.post(met("C")), "MAX_PARTICIPANTS"),
            (service.post(met("A", "z")), "MAX_PROBLEM_NAMES"),
            (service.admin.post("/api/v1/studies", json=too_large), "MAX_PROBLEM_BOUND"),
        ]:
            assert (response.status_code, setting in response.json()["detail"]) == (413, True)


def test_no_later_record_takes_a_participant_or_a_concession_out_of_a_group(service):
    service.register(plan(PROBLEMS | {"group": "nurses"}))
    service.post([*sessions([12] * 6, 20), met("Y", *"abcdefgh"), met("Z") | {"problems": None}])
    service.act("concessions", measurement="Z:", reason="The video was lost")
    moved = [met(who, group="other", id=who) for who in "YZ"]
    [cell] = service.settled([*moved, met("X", "k", group="nurse")])["items"]
    assert (cell["n"], cell["result"]["found"], cell["decision"]) == (22, 15, "continue")
    assert "not counted: 1 in nurse" in cell["result"]["warnings"][0]
