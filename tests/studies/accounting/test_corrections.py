"""A slip can be mended in plain view, and only with a second person."""

import json

import pytest

from suffice._errors import TamperedError
from suffice.access._roles import Role
from suffice.audit import _corrections
from suffice.audit._verify import verify_export
from suffice.studies.accounting import _corrections as use_case
from tests import examples as e

BOTH = {"standard": 0.95, "cold": 0.95}
one_database = pytest.mark.one_database


def correct(service, id_, expected=201, **to):
    return service.act("corrections", expected, measurement=id_, to=to, reason="See page 3")


def review(service, index, approve=True, name="Bo", role=Role.ENGINEER):
    other = service.client(service.token(role, name=name))
    return other.post(f"/api/v1/studies/s/corrections/{index}", json={"approve": approve})


def mend(service, id_, **to):
    assert review(service, correct(service, id_, **to)["index"]).status_code == 201
    return service.assessed()


def test_a_typo_counts_as_mended_only_once_another_person_approves(service):
    service.register(e.plan(e.DROP | {"target": 0.95}, guaranteed=True))
    assert service.settled([e.drop(99, passed=False), *e.drops(70)])["decision"] == "continue"
    index = correct(service, "d99", passed=True)["index"]
    status = service.assessed()
    assert (status["items"][0]["result"]["passes"], status["holds"][0]["kind"]) == (
        70,
        "correction",
    )
    correct(service, "d99", 409, subject="D100")
    for name, role in ((" ada", Role.ENGINEER), ("Rig", Role.RIG), ("Cy", Role.AUDITOR)):
        assert review(service, index, name=name, role=role).status_code == 403
    assert review(service, index).status_code == 201
    assert review(service, index, False).status_code == 409
    assert service.status()["stale"]

    status = service.assessed()
    assert (status["decision"], status["decision_without_corrections"]) == ("pass", "continue")
    assert status["items"][0]["without_corrections"]["result"]["passes"] == 70
    assert status["headline"].count("1 correction") == 1
    page = service.admin.get("/studies/s/cells/drop/standard?before=3").text
    assert "<del>did not pass</del> passed" in page
    service.sign("conclude")
    service.audit()


@one_database
def test_a_waiting_correction_holds_a_pass_and_a_rejected_one_changes_nothing(service):
    service.register(e.plan(e.DROP))
    service.settled(e.drops(70))
    service.sign("conclude")
    index = correct(service, "d1", passed=False)["index"]
    assert [service.status()[name] for name in ("decision", "state")] == ["held", "superseded"]
    assert review(service, index, False).json()["outcome"] == "rejected"
    status = service.status()
    assert (status["decision"], "1 rejected correction" in status["headline"]) == ("pass", True)
    service.audit()


@pytest.mark.slow
@one_database
def test_a_corrected_value_gives_the_result_of_the_right_value(service):
    values = [9.81, 10.2, 9.9, 10.05, 10.3, 9.7]
    for key, first in (("right", 9.81), ("s", 98.1)):
        service.register(e.plan(e.FORCE, key=key))
        service.settled([e.force(n, x) for n, x in enumerate([first, *values[1:]])], key)
    typed = service.status()["items"][0]["result"]
    [cell] = mend(service, "f0", value=9.81)["items"]
    assert cell["result"]["a"] == service.status("right")["items"][0]["result"]["a"]
    assert cell["without_corrections"]["result"]["a"] == typed["a"]
    service.audit()


def test_a_record_moves_to_its_condition_and_can_be_excluded_there(service):
    service.register(e.plan(e.DROP, conditions=BOTH))
    sent = [e.drop(1, passed=False), e.drop(2), e.drop(2, id="again")]
    service.settled([one | {"condition": "standard"} for one in sent])
    index = correct(service, "d1", condition="cold")["index"]
    assert [hold["condition"] for hold in service.status()["holds"]] == ["standard", "cold"]
    review(service, index)
    cells = mend(service, "again", subject="D3")["items"]
    assert [(c["n"], c["retests"], c["result"]["passes"]) for c in cells] == [(2, 0, 2), (1, 0, 0)]
    assert [c["without_corrections"]["n"] for c in cells] == [2, 0]
    assert "Corrected, from standard" in service.admin.get("/studies/s/cells/drop/cold").text
    assert "Moved to another" in service.admin.get("/studies/s/cells/drop/standard").text

    request = service.act("exclusions", measurements=["d1"], criterion="The first")["index"]
    observer = service.client(service.token(Role.OBSERVER))
    observer.post(f"/api/v1/studies/s/reviews/{request}", json={"measurements": ["d1"]})
    assert [cell["n"] for cell in service.assessed()["items"]] == [2, 0]
    correct(service, "d1", 409, passed=True)
    service.audit()


@one_database
def test_an_unusable_reading_keeps_its_hold_until_its_value_is_mended(service):
    service.register(e.plan(e.DROP, conditions=BOTH))
    service.settled(e.drop(1, passed=None, condition="standard"))
    [hold] = mend(service, "d1", condition="cold")["holds"]
    assert (hold["kind"], hold["condition"]) == ("unusable", "cold")
    status = mend(service, "d1", outcome="close_call")
    assert (status["holds"], status["items"][1]["n"]) == ([], 1)
    service.audit()


@one_database
@pytest.mark.parametrize(
    "to",
    [{}, {"passed": True}, {"passed": None}, {"item": "x"}, {"id": "x"}, {"condition": "hot"},
     {"passed": 10**30}, {"subject": None}, {"subject": "\0"}],
    ids=str,
)  # fmt: skip
def test_what_is_no_correction_is_refused_and_leaves_no_entry(service, to):
    service.register(e.plan(e.DROP))
    size = service.settled(e.drop(1))["log_size"]
    correct(service, "d1", 422, **to)
    correct(service, "unknown", 422, passed=False)
    assert service.status()["log_size"] == size


def from_a_rig(service):
    service.register(e.plan(e.DROP))
    rig = service.client(service.token(Role.RIG))
    rig.post("/api/v1/studies/s/measurements", json=e.drop(1, passed=False))


@one_database
def test_only_the_labels_of_a_rigs_reading_can_be_corrected(service):
    from_a_rig(service)
    correct(service, "d1", 403, passed=True)
    mend(service, "d1", subject="D7")
    correct(service, "d1", 403, passed=True)
    service.audit()


@one_database
def test_the_second_person_can_be_waived_only_beforehand_and_the_report_says_so(service):
    service.register(e.plan(e.DROP, key="late"))
    service.settled(e.drop(1), "late")
    waived = e.plan(e.DROP, key="late", second_person=False)
    service.act("amendments", 422, study="late", plan=waived, reason="I am alone")

    service.register(waived | {"key": "s"})
    service.settled(e.drop(1, passed=False))
    assert correct(service, "d1", passed=True)["outcome"] == "waived"
    assert service.assessed()["items"][0]["result"]["passes"] == 1
    assert "waives the second person" in service.get("/studies/s/report").text
    service.audit()


@one_database
@pytest.mark.parametrize(
    ("module", "name", "crooked", "caught"),
    [
        (_corrections, "loose_key", lambda name: object(), "another person"),
        (use_case, "Role", type("NoRig", (), {"RIG": ""}), "whether a rig sent"),
        (
            use_case,
            "correctable_fields",
            lambda one: _corrections.correctable_fields(one) | {"passed": True},
            "misstates the measurement",
        ),
    ],
    ids=["its own author approves", "a rig's record passed off as typed", "a false original"],
)
def test_the_verifier_catches_what_a_crooked_server_lets_through(
    service, monkeypatch, module, name, crooked, caught
):
    from_a_rig(service)
    with monkeypatch.context() as patch:
        patch.setattr(module, name, crooked)
        index = correct(service, "d1", subject="D2")["index"]
        review(service, index, name="Ada")
        service.work()
        export = service.export()
    with pytest.raises(TamperedError, match=caught):
        verify_export(export, service.store.signing_key.verifier, replay=True)


@one_database
def test_the_verifier_catches_a_correction_that_was_applied_unapproved(service, monkeypatch):
    service.register(e.plan(e.DROP))
    service.settled(e.drop(1, passed=False))
    propose = _corrections.Corrections.propose
    with monkeypatch.context() as patch:
        patch.setattr(
            _corrections.Corrections,
            "propose",
            lambda self, plan, entry: propose(
                self, plan.model_copy(update={"second_person": False}), entry
            ),
        )
        correct(service, "d1", passed=True)
        service.work()
        export = service.export()
    with pytest.raises(TamperedError, match="is wrong"):
        verify_export(export, service.store.signing_key.verifier)


@one_database
def test_the_commands_carry_a_study_to_its_end(installation, service, tmp_path):
    service.register(e.plan(e.DROP))
    sent = [e.drop(1, passed=False), e.drop(2, passed=None), e.drop(3, station="R", sequence=3)]
    service.settled(sent)
    url = installation.serve().url

    def run(*words, token=service.admin_token):
        done = installation.run(*words, url=url, token=token)
        assert done.returncode == 0, done.stderr
        return done.stdout

    why = ("--reason", "See page 3")
    run("correct", "s", "d1", "--to", "passed=true", "--to", "subject=007", *why)
    index = service.status()["corrections"][0]["log_index"]
    assert f"[correction {index}]" in run("holds", "s")
    run("review-correction", "s", str(index), "--approve", token=service.token(Role.ENGINEER))
    run("concede", "s", "--measurement", "d2", *why)
    run("explain-gap", "s", "R", "1", "2", *why)
    (tmp_path / "plan.json").write_text(json.dumps(e.plan(e.DROP | {"max_n": 50})))
    run("study", "amend", "s", tmp_path / "plan.json", *why)
    said = run("sign", "s", "--meaning", "approval", "--not-passed", "--yes")
    assert "concluded as not passed" in " ".join(said.split())
    status = service.status()
    assert (status["holds"], status["corrections"][0]["to"]["subject"]) == ([], "007")
