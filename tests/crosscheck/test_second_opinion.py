import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.reference_cases import reference_cases
from suffice.audit._case import finding_of
from suffice.crosscheck import _opinion
from suffice.items._assessment import Assessment, assess, counted_readings
from suffice.items._second_opinion import SecondOpinion
from suffice.studies.advising import _second_opinions
from suffice.studies.advising._second_opinions import Crosschecking, crosscheck_signed_studies
from suffice.studies.assessing._assessments import Assessing
from tests import examples as e
from tests.processes import eventually
from tests.shared import shared_file

SCORES = [{"id": n, "item": "sus", "subject": n, "score": 70 + 5 * n} for n in range(6)]


@pytest.mark.long
@pytest.mark.one_database
@pytest.mark.thorough
def test_pymc_agrees_on_each_of_the_five_models_and_not_with_a_wrong_result(
    service, installation, monkeypatch
):
    """One test, since each process has to compile the models anew."""
    shared_file("reference")
    cases = reference_cases()
    for name in ("two_sided_12", "probability_93", "rate_rare", "tutorial", "twelve"):
        cell, records, reference = cases[name]
        subjects, result = counted_readings(cell, records).by_subject, assess(cell, records).result
        found = _opinion.second_opinion(cell, subjects, result, seed=0)
        assert found.outcome == "agrees", (name, found)
        assert found.comparisons[0].pymc == pytest.approx(reference, abs=0.025)
        assert max(c.tolerance for c in found.comparisons) < 0.05

    service.register(e.plan(e.SUS | {"target": 78}, e.DROP))
    service.post(SCORES + e.drops(5))
    work = Assessing(service.store)
    for task in work.claims():
        true = task.run()
        forged = Assessment(true.n, 0, "pass", true.result.model_copy(update={"a": 0.96}))
        work.finish(task, finding_of(task.cell, true.covers, forged))
    service.sign("conclude")
    crosscheck_signed_studies(service.store)
    service.work(Crosschecking)
    status = service.status()
    assert [(c["item"], c["outcome"]) for c in status["crosschecks"]] == [
        ("sus", "disagrees"),
        ("drop", "disagrees"),
    ]
    assert ("A second opinion has disagreed on 2 cells" in status["headline"], status["state"]) == (
        True,
        "concluded",
    )
    assert (
        "PyMC disagrees" in service.get("/studies/s/report").text.partition('class="new-page"')[0]
    )
    remote = {"url": installation.serve(workers=0).url, "token": service.admin_token}
    shown = installation.run("crosscheck", "s", **remote)
    assert (shown.returncode, "PyMC disagrees" in shown.stdout) == (1, True), shown.stderr

    from suffice.crosscheck import _sampling

    monkeypatch.setattr(_sampling, "FIRST_DRAWS", 10)
    monkeypatch.setattr(_sampling, "_MOST_DRAWS", 10)
    cut_short = _opinion.second_opinion(cell, subjects, result, seed=0)
    assert (cut_short.outcome, "says nothing" in cut_short.summary) == ("not_converged", True)


def test_each_assessment_is_checked_once_however_many_servers_ask(service, monkeypatch):
    opinion = SecondOpinion(outcome="not_run", note="A stand-in.")
    monkeypatch.setattr(_second_opinions, "second_opinion", lambda *_, **__: opinion)
    service.register(e.plan(e.SUS))
    assessed = service.settled(SCORES)["items"][0]["assessed"]["log_index"]
    assert service.act("crosschecks", 202)["pending"] == [
        {"item": "sus", "condition": "standard", "error": None}
    ]
    service.sign("conclude")
    with ThreadPoolExecutor() as servers:
        list(servers.map(crosscheck_signed_studies, [service.store] * 3))
        list(servers.map(service.work, [Crosschecking] * 3))
    assert service.act("crosschecks", 202, item="sus")["pending"] == []
    assert [json.loads(x)["body"]["assessment"] for x in service.entries(type="crosscheck")] == [
        assessed
    ]
    assert "no item 'x'" in service.act("crosschecks", 422, item="x")["detail"]
    service.audit()


@pytest.mark.one_database
def test_a_real_servers_job_checks_a_study_that_was_concluded_while_it_was_down(
    service, installation
):
    service.register(e.plan(e.FORCE | {"max_n": 1}))
    service.post(e.force(1, "nan"))
    service.act("concessions", measurement="f1", reason="Lost")
    service.work()
    service.sign("conclude")
    installation.serve(crosscheck_at_sign_off=True)
    [found] = eventually(lambda: service.status()["crosschecks"])
    assert (found["outcome"], found["note"]) == ("not_run", "Too many of the values are conceded.")


@pytest.mark.slow
def test_a_server_does_not_import_pymc():
    code = (
        "import sys, suffice.cli._server; print({'pymc', 'pytensor', 'arviz'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
