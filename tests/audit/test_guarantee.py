"""The guarantee in the headline, the pages, the verifier and the second opinion."""

import math

import pytest

from suffice.crosscheck import _guarantee
from suffice.crosscheck._opinion import second_opinion
from suffice.studies.advising._second_opinions import Crosschecking
from tests import examples as e
from tests.shared import reference

pytestmark = pytest.mark.one_database


@pytest.mark.slow
def test_a_pass_without_the_guarantee_says_so_everywhere_until_it_has_it(service):
    def said():
        pages = [service.admin.get(f"/studies/s{p}").text for p in ("", "/report")]
        pages.append(service.admin.get("/studies/s/cells/drop/standard").text)
        return ["without the guarantee" in text for text in (service.status()["headline"], *pages)]

    service.register(e.plan(e.DROP | {"min_n": 4}))
    assert service.settled(e.drops(4))["decision"] == "pass"
    assert said() == [True] * 4
    service.audit()
    service.settled([e.drop(n) for n in range(4, 60)])  # Its evidence is past 2^53.
    assert said() == [False] * 4
    service.audit()


def test_the_plans_pages_state_the_risk_and_print_the_tables(service):
    fixed = e.DROP | {"key": "fixed", "target": 0.95, "fixed_n": 59, "sided": "lower"}
    items = [e.STARTS | {"lower": 0.99}, e.ALARMS | {"guaranteed": False}]
    service.register(e.plan(*items, fixed | {"interval": "exact"}, guaranteed=True))
    page = service.admin.get("/studies/s/plan").text
    assert "passes at most 5% of the time, however long" in page
    assert "can still pass nearly every time" in page
    assert "at most 4.9% of the time" in page  # 0.95^59 is 0.0485.
    assert all(f">{figure}<" in page for figure in (124, 414, 640, 99))


def test_other_code_gives_every_reference_evidence():
    functions = {"continuous": "values", "proportion": "outcomes", "probability": "trials"}
    for case in reference("guarantee.json"):
        item = e.cell_of(case["item"], case["content"]).item
        subjects = [[e.reading_of(item, row)] for row in case["data"]]
        again = getattr(_guarantee, f"of_{functions.get(item.kind, 'exposures')}")
        found = math.exp(again(item, subjects, case["content"]))
        assert found == pytest.approx(case["evidence"], rel=1e-5), case["name"]


@pytest.mark.parametrize("forged", [{"evidence": 30.0}, {"met": False}])
def test_the_second_opinion_confirms_the_evidence_and_not_a_forged_one(service, forged):
    service.register(e.plan(e.DROP))
    service.settled(e.drops(5))
    service.act("crosschecks", 202)
    service.work(Crosschecking)
    [check] = service.status()["crosschecks"]
    assert (check["outcome"], check["guarantee"]["agrees"]) == ("agrees", True)
    service.audit()

    cell, result = e.cell_of(e.DROP), e.assessed(e.DROP, [True] * 5).result
    high = result.model_copy(update={"a": result.a + 0.01})
    subjects = [[e.reading_of(cell.item, True)]] * 5
    assert second_opinion(cell, subjects, high, seed=0).outcome == "disagrees"
    result = result.model_copy(update={"guarantee": result.guarantee.model_copy(update=forged)})
    opinion = second_opinion(cell, subjects, result, seed=0)
    assert opinion.outcome == "disagrees"
