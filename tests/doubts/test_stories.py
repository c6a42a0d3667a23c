"""Each way in which a careless user got a pass that the data had not earned. All data is simulated.

Every story ends with an auditor's offline check, which must come to the same verdict.
"""

import json
import random

import pytest

from suffice import analyze
from suffice.access._roles import Role
from tests.examples import ALARMS, DROP, FORCE, PROBLEMS, STARTS, drop, drops, force, met, plan

pytestmark = [pytest.mark.one_database, pytest.mark.slow]

AT_MOST = {"key": "force", "kind": "continuous", "unit": "N", "upper": 12, "nominal": 5}
AT_MOST |= {"scale": "linear"}
AT_LEAST = {"key": "force", "kind": "continuous", "unit": "N", "lower": 8, "nominal": 10}
FIXED = FORCE | {"fixed_n": 30}
TWO = {"conditions": {"cold": 0.95, "warm": 0.95}}


@pytest.fixture(autouse=True)
def _audited(request):
    service = request.getfixturevalue("service") if "service" in request.fixturenames else None
    yield
    if service:
        service.audit()


def normal(n, mean=10.0, sd=0.3, digits=2):
    rng = random.Random(f"{n} {mean}")
    return [round(rng.gauss(mean, sd), digits) for _ in range(n)]


def forces(values, start=0, **fields):
    return [force(number, value, **fields) for number, value in enumerate(values, start)]


def trials(number, successes=50, **fields):
    own = {"item": "starts", "subject": f"D{number}", "successes": successes, "trials": 50}
    return {"id": f"t{number}", **own, **fields}


def checks(status):
    return [hold["check"] for hold in status["holds"]]


def answer_all(service):
    for hold in service.status()["holds"]:
        service.act("doubt-reviews", doubt=hold["id"], reason="Looked into it")
    return service.status()


def upload(service, rows, expected=201, study="s", header="serial,force", **query):
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    sent = service.admin.post(f"/api/v1/studies/{study}/imports", params=query, content=text)
    assert sent.status_code == expected, sent.text


def serials(values, prefix="SN-"):
    return [(f"{prefix}{number}", value) for number, value in enumerate(values)]


RISE = [round(9 + 2.2 * n / 59 + noise, 2) for n, noise in enumerate(normal(60, 0, 0.1))]
HALF = [-999 if n % 2 else value for n, value in enumerate(normal(80, 5))]
STORIES = {
    "15 readings of 10.0": (FORCE, [10.0] * 15, "gauge"),
    "60 of 0.0 under an upper limit": (AT_MOST, [0.0] * 60, "gauge"),
    "it sticks partway": (FORCE, [*normal(30), *[10.07] * 12], "gauge"),
    "it sticks and comes free": (FORCE, [*normal(30), *[10.07] * 12, *normal(31)], "gauge"),
    "a dead gauge flickers once": (FORCE, [*[10.0] * 20, 10.1, 10.0], "gauge"),
    "whole newtons": (FIXED, normal(60, sd=0.35, digits=0), "gauge"),
    "every other reading is 0": (AT_MOST, [max(value, 0) for value in HALF], "gauge"),
    "three alike in a fixed test": (FORCE | {"fixed_n": 3}, [10.0] * 3, "gauge"),
    "9.9e37 over a lower limit": (AT_LEAST, [9.9e37] * 40, "error_code"),
    "half at -999": (AT_MOST | {"normal": False}, HALF, "error_code"),
    "one 65535": (AT_LEAST, [*normal(150), 65535], "error_code"),
    "the last 8 near 14 N": (FORCE, [*normal(500), *normal(8, 14)], "moved"),
    "8 near 14 N in the middle": (FORCE, [*normal(300), *normal(8, 14), *normal(301)], "moved"),
    "a steady rise": (FORCE, RISE, "moved"),
    "a step within the limits": (FORCE, [*normal(80, 9.6, 0.15), *normal(20, 10.9, 0.15)], "moved"),
    "30 more at 14 N": (FIXED, [*normal(30), *normal(30, 14)], "uncounted"),
    "the same run again": (FORCE, normal(40) * 2, "same_evidence"),
}


@pytest.mark.parametrize("story", STORIES)
def test_what_would_have_passed_is_held_and_analyze_warns_of_it(service, story):
    item, values, check = STORIES[story]
    service.register(plan(item))
    status = service.settled(forces(values))
    assert check in checks(status)
    assert status["decision"] == "held" or check == "error_code"
    service.sign("conclude", 409)
    fields = {name: value for name, value in item.items() if name not in ("key", "kind")}
    warnings = analyze("continuous", values, **fields).result.warnings
    assert sum(warning.startswith("Doubt: ") for warning in warnings) == len(status["holds"])


def test_an_answer_covers_the_data_so_far_and_is_in_plain_view(service):
    service.register(plan())
    [hold] = service.settled(forces([10.0] * 15))["holds"]
    answer = {"doubt": hold["id"], "reason": "These were reference weights"}
    for role in (Role.RIG, Role.AUDITOR, Role.OBSERVER):
        sent = service.client(service.token(role)).post(
            "/api/v1/studies/s/doubt-reviews", json=answer
        )
        assert sent.status_code == 403
    assert "10 N" not in service.client(service.token(Role.OBSERVER)).get("/studies/s").text
    service.act("doubt-reviews", 422, doubt=hold["id"], reason=" ")
    service.act("doubt-reviews", 409, doubt="gauge-0", reason="No such doubt")
    service.act("doubt-reviews", **answer)
    service.act("doubt-reviews", 409, **answer)
    status = service.status()
    assert (status["decision"], status["headline"][-18:]) == ("pass", " 1 answered doubt.")
    assert "Ada answers: These were reference weights" in service.get("/studies/s/report").text

    [again] = service.settled(forces([10.0], 15))["holds"]
    assert again["id"] == hold["id"]
    service.act("doubt-reviews", 409, **answer, covers=hold["covers"])
    service.act("doubt-reviews", **answer, covers=again["covers"])
    sound = forces([9.9, *normal(39, digits=1)], 16)
    assert [service.settled(sound[n : n + 10])["holds"] for n in range(0, 40, 10)] == [[]] * 4
    service.sign("conclude")


def test_after_a_move_was_answered_only_more_of_it_raises_the_doubt_again(service):
    service.register(plan())
    service.settled(forces([*normal(500), *normal(8, 14)]))
    assert answer_all(service)["decision"] == "pass"
    assert checks(service.settled(forces([14.1], 508))) == ["moved"]
    answer_all(service)
    assert service.settled(forces(normal(100), 509))["decision"] == "pass"
    assert checks(service.settled(forces(normal(6, 14), 609))) == ["moved"]


def test_the_last_devices_fail_whatever_the_kind(service):
    service.register(plan(DROP | {"target": 0.95}, STARTS, ALARMS))
    alarms = [
        {"id": f"a{n}", "item": "alarms", "subject": n, "events": 9 * (n >= 500), "exposure": 3}
        for n in range(508)
    ]
    later = [[drop(n, n < 500), trials(n, 50 if n < 500 else 25)] for n in range(508)]
    status = service.settled([*alarms, *(record for pair in later for record in pair)])
    assert (checks(status), status["items"][0]["decision"]) == (["moved"] * 3, "held")


def test_50_retests_at_15_newtons(service):
    service.register(plan())
    service.post(forces(normal(50)))
    again = [force(n, value, id=f"r{n}") for n, value in enumerate(normal(50, 15))]
    assert service.settled(again[:1])["decision"] == "pass"  # One gives a warning, as before.
    status = service.settled(again[1:])
    assert (status["decision"], checks(status)) == ("held", ["uncounted"])
    answer_all(service)
    assert service.settled(force(3, 10.2, id="sound"))["decision"] == "pass"
    assert service.settled(force(4, 15.2, id="bad"))["decision"] == "held"


def test_trials_that_fail_after_a_fixed_size_test_has_had_its_fill(service):
    service.register(plan(STARTS | {"fixed_n": 100, "fixed_trials": 50}))
    assert service.settled([trials(n) for n in range(100)])["decision"] == "pass"
    status = service.settled([trials(n, 10, id=f"later {n}") for n in range(0, 100, 10)])
    assert (status["decision"], "uncounted" in checks(status)) == ("held", True)


def test_12_devices_under_four_names_each(service):
    service.register(plan())
    names = [form.format(n) for form in ("SN-{}", "sn-{}", "SN {}", "SN-{:04}") for n in range(12)]
    status = service.settled([force(n, v, subject=names[n]) for n, v in enumerate(normal(48))])
    assert (status["decision"], checks(status)) == ("held", ["subject_names"])
    assert "'SN-0', 'sn-0', 'SN 0', 'SN-0000'" in status["holds"][0]["message"]


def test_the_group_nurse_beside_nurses(service):
    service.register(
        plan(PROBLEMS, PROBLEMS | {"key": "n", "group": "nurses", "records_from": "problems"})
    )
    assert (
        service.settled([met("A", "x", group="Nurses"), met("B", group="doctors")])["holds"] == []
    )
    status = service.settled(met("C", "y", group="nurse"))
    assert [[hold["check"] for hold in cell["holds"]] for cell in status["items"]] == [
        ["group_names"]
    ] * 2


@pytest.mark.parametrize("how", ["the same file", "sorted and renamed", "by a script"])
def test_one_set_of_readings_under_two_conditions(service, how):
    service.register(plan(**TWO))
    rows = serials(normal(60))
    upload(service, rows, name="a.csv", condition="cold")
    if how == "by a script":
        service.post(forces(normal(60), condition="warm"))
    else:
        again = rows if how == "the same file" else sorted(rows, key=lambda row: row[1])
        upload(service, again, name="b.csv", source="b", condition="warm")
    status = service.assessed()
    assert (status["decision"], checks(status).count("same_evidence")) == ("held", 1)
    answer_all(service)
    assert service.settled(forces(normal(5), 100, condition="warm"))["decision"] == "pass"


def test_one_file_of_passes_under_two_conditions(service):
    service.register(plan(DROP, **TWO))
    for condition in TWO["conditions"]:
        upload(service, serials(["pass"] * 9), header="serial,drop", condition=condition)
    assert checks(service.assessed()) == ["same_evidence"]


@pytest.mark.parametrize("kept", [40, 32])
def test_a_file_shuffled_and_renamed_in_one_cell(service, kept):
    service.register(plan())
    values = normal(40, digits=4)
    upload(service, serials(values, "A"), name="a.csv")
    upload(service, serials(random.Random(0).sample(values, kept), "B"), name="b.csv")
    status = service.assessed()
    assert (status["decision"], checks(status)) == ("held", ["same_evidence"])


def test_trials_sent_by_a_rig_and_then_imported(service):
    service.register(plan(STARTS))
    service.post([trials(n, station="Rig 1", sequence=n + 1) for n in range(40)])
    upload(service, [(f"D{n}", 50, 50) for n in range(40)], header="serial,successes,trials")
    status = service.assessed()
    assert (status["decision"], checks(status)) == ("held", ["same_evidence"])


def test_rigs_that_follow_the_steps_raise_nothing(service):
    service.register(plan(STARTS, DROP, **TWO))
    records = [
        record | {"id": f"{record['id']} {condition} {rig}", "condition": condition, "station": rig}
        for condition in TWO["conditions"]
        for rig in ("Rig 1", "Rig 2")
        for n in range(60)
        for record in (trials(n, 0 if n == 7 else 50), drop(n, n % 20 != 7))
    ]
    assert service.settled(records)["holds"] == []


def test_two_spools_called_rig_1(service):
    service.register(plan(DROP))
    service.post([drop(n, station="Rig 1", sequence=n) for n in (1, 2, 4, 5)])
    status = service.settled([drop(10 + n, station="Rig 1", sequence=n) for n in (1, 3, 4)])
    assert (status["decision"], checks(status)) == ("held", ["sequence_reused"])
    assert "2 numbers" in status["holds"][0]["message"]
    answer_all(service)
    assert service.settled(drop(6, station="Rig 1", sequence=6))["decision"] == "pass"
    assert service.settled(drop(15, station="Rig 1", sequence=5))["decision"] == "held"


def test_30_bad_readings_refused_and_never_sent_again(service):
    service.register(plan())
    good, bad = forces(normal(40)), forces(normal(30, 14), 40)
    service.post(good[:20])
    assert service.post([*good, *(record | {"unit": "kN"} for record in bad)]).status_code == 422
    status = service.settled(good[20:])
    assert (status["decision"], checks(status)) == ("held", ["refused"])
    assert "30 readings (of D40" in status["holds"][0]["message"]
    status = service.settled([record | {"id": f"new {record['id']}"} for record in bad])
    assert "refused" not in checks(status)


def test_a_refused_reading_is_not_made_up_for_by_a_better_one(service):
    service.register(plan(DROP))
    assert service.post([drop(8, False), drop(9, "maybe")]).status_code == 422
    assert service.post(drop(8, False, id="d9")).status_code == 201
    assert service.settled(drops(8))["holds"] == []
    assert service.post(drop(3, False)).status_code == 409
    assert checks(service.settled(drop(3, id="again"))) == ["refused"]


def test_a_file_that_was_refused_is_known_again_when_it_is_mended(service):
    service.register(plan())
    rows = serials(normal(40))
    upload(service, [*rows, ("SN-99", "1,2,3")], 422, name="a.csv")
    upload(service, serials(normal(41), "B"), name="b.csv")
    assert checks(service.assessed()) == ["refused"]
    upload(service, [*rows, ("SN-99", 10.1)], name="mended.csv")
    assert service.assessed()["decision"] == "pass"


def test_where_status_is_ok_drops_20_bad_rows_of_80(service):
    service.register(plan())
    rows = [(*row, "OK" if row[1] < 12 else "NG") for row in serials(normal(60) + normal(20, 14))]
    upload(service, rows, header="serial,force,status", where="status=OK")
    status = service.assessed()
    assert (status["decision"], checks(status)) == ("held", ["rows_left_out"])
    assert "20 rows whose status is 'NG'" in status["holds"][0]["message"]
    assert "20 left out rows" in answer_all(service)["headline"]
    assert "20 rows left out" in service.get("/studies/s/report").text


@pytest.mark.parametrize("other", [{"condition": "warm"}, {"condition": "cold", "study": "t"}])
def test_rows_left_for_another_cell_or_study_are_the_honest_case(service, other):
    for key in ("s", "t"):
        service.register(plan(key=key, **TWO))
    rows = [(*row, number % 2) for number, row in enumerate(serials(normal(80)))]
    upload(service, rows, header="serial,force,oven", where="oven=0", condition="cold")
    assert checks(service.assessed()) == ["rows_left_out"]
    upload(service, rows, header="serial,force,oven", where="oven=1", source="odd", **other)
    assert [service.assessed(key)["holds"] for key in ("s", "t")] == [[], []]


def test_the_headline_tells_of_an_earlier_failure_of_max_n_and_of_a_weak_plan(service):
    service.register(plan(DROP | {"beta": 0.9, "max_n": 10}))
    service.settled(drops(5, passed=False))
    service.sign("conclude")
    assert "earlier" not in service.status()["headline"]
    headline = service.settled([drop(n) for n in range(5, 40)])["headline"]
    assert "It was earlier concluded as failed. Testing went past max_n in drop under" in headline
    tight = FORCE | {"prior": {"tau_shape": 1000, "tau_scale": 1}, "alpha": 0.89}
    service.register(plan(tight, key="t", conditions={"standard": 0.4}))
    status = service.settled(force(1), "t")
    assert (
        "Weak plan: a prior other than the default for force; alpha of 0.89 for force; "
        "a content of 0.4 for force."
    ) in status["headline"]
    assert "prior" in json.dumps(status["items"][0]["result"]["warnings"])


def test_studies_that_share_devices_list_each_other_with_no_product(service):
    for key in ("s", "t", "u"):
        service.register(plan(DROP, key=key))
    service.post(drops(3))
    service.post(drop(9), "u")
    assert service.status()["other_studies"] == []
    service.post([drop(2), drop(3)], "t")
    service.post(drop(3))
    for key, other in (("s", "t"), ("t", "s")):
        [found] = service.status(key)["other_studies"]
        assert (found["key"], found["some_shared_devices"]) == (other, ["D2", "D3"])


def test_an_answer_does_not_cover_what_is_later_corrected_into_the_records(service):
    service.register(plan(DROP, second_person=False))
    assert checks(service.settled([*drops(9), drop(9, subject="d-1")])) == ["subject_names"]
    assert answer_all(service)["decision"] == "pass"
    service.act("corrections", measurement="d3", to={"subject": "d-2"}, reason="Sheet 2")
    [hold] = service.assessed()["holds"]
    assert "4 names" in hold["message"]
    answer_all(service)
    assert checks(service.assessed()) == []


def test_nor_does_an_answer_to_a_move_cover_a_correction(service):
    service.register(plan(FORCE, second_person=False))
    values = [*normal(60, 9.5, 0.1), *normal(20, 10.6, 0.1)]
    assert checks(service.settled(forces(values))) == ["moved"]
    assert checks(answer_all(service)) == []
    service.act("corrections", measurement=force(79)["id"], to={"value": 11.9}, reason="Sheet 2")
    assert checks(service.assessed()) == ["moved"]
    answer_all(service)
    assert checks(service.settled(forces([10.6], 80))) == []
