import hashlib
import html
import io
import re
import zipfile
from dataclasses import astuple

import docx
import numpy as np
import pytest

from suffice.audit._amendments import amended
from suffice.items._plan import Plan
from suffice.items._plan_changes import plan_changes
from suffice.items._statistics import Sample
from suffice.web._plan_amending import amended_document, amendment_form
from tests import examples as e


def sample(values, lower, upper):
    return Sample(np.array(values, dtype=float), lower, upper, False, None, 0.95)


def test_the_published_figures():
    skewed = sample([1, 2, 2, 3, 3, 3, 3, 4, 4, 5, 10], 0, 20)
    s = skewed.statistics
    assert (s.anderson_darling, s.normality_p) == pytest.approx((0.987, 0.008), abs=5e-4)
    assert "is rejected" in skewed.normality_remark(guarantee_assumes_it=True)
    rings = [10, 10.02, 9.98, 10.01, 10.03, 9.99, 10.01, 10, 9.97, 10.04, 10.02, 9.99]
    s = sample(rings, 9.9, 10.1).statistics
    expected = (1.6126, 1.5320, 0.8646, 2.1993)
    assert (s.pp, s.ppk, *s.ppk_interval) == pytest.approx(expected, abs=1e-4)
    assert "needs 93 values" in sample(rings, 9.9, 10.1).table(0.95).note
    assert "needs 59 values" in sample(rings, 9.9, None).table(0.95).note
    item = e.cell_of(e.FORCE | {"fixed_n": 60, "k": "tolerance_interval"}).item
    factors = [item.factor(60, content) for content in (0.975, 0.95)]
    assert factors == pytest.approx([2.670, 2.335], abs=1e-3)


@pytest.mark.parametrize("values", [[1], [0.1] * 7, [1e308, -1e308, 0], [0, 5e-324, 0]])
def test_odd_samples_give_finite_figures(values):
    odd = sample(values, -1, 2)
    assert not {"nan", "inf"} & set(str(odd.statistics).replace("=", " ").split())
    assert odd.table(0.95).rows


def test_the_form_changes_only_what_was_edited():
    force = e.FORCE | {"prior": {"decay": 0.3}, "alpha": 0.951234567}
    items = (
        force,
        e.STARTS | {"guaranteed": False, "clear_at": 5},
        e.ALARMS,
        e.DROP,
        e.PROBLEMS,
        e.SUS,
    )
    plan = Plan.model_validate(e.plan(*items, guaranteed=True, conditions={"b": 0.9, "a": 0.95}))
    form = amendment_form(plan)
    assert Plan.model_validate(amended_document(plan, form)).resolved() == plan.resolved()
    form.fields |= {"item.0.method": ["TM-4"], "revision": ["B"]}
    assert amended(plan, amended_document(plan, form))[1] == []
    form.fields["item.0.upper"] = ["13"]
    new, stale = amended(plan, amended_document(plan, form))
    assert stale == [0, 1]
    assert set(map(astuple, plan_changes(plan, new))) == {
        ("Revision", "not set", "B"),
        ("force: Test method", "not set", "TM-4"),
        ("force: Upper limit", "12", "13"),
    }


def word_text(data):
    return " ".join(docx.Document(io.BytesIO(data)).element.body.xpath("//w:t/text()"))


@pytest.mark.slow
def test_word_keeps_text_as_text_and_states_the_digest_of_the_data(service):
    odd = '</w:t>{ PAGE } & "x"'
    service.register(e.plan(e.DROP | {"method": odd + "\x01"}, document_number=odd))
    service.settled([e.drop(n, lot=f"=L{n % 2}") for n in range(700)])
    assert odd in word_text(service.get("/studies/s/protocol", format="docx").content)
    both = zipfile.ZipFile(io.BytesIO(service.get("/studies/s/report", format="zip").content))
    text, data = word_text(both.read("s-report.docx")), both.read("s-data.csv")
    assert hashlib.sha256(data).hexdigest() in text
    assert "=L0 350 0" in text
    assert (data.count(b"\n"), data.count(b",'=L")) == (701, 700)


def test_a_log_scale_is_named_so_that_the_k_test_can_be_redone_by_hand():
    values = [9.5, 9.9, 10.0, 10.2, 10.9]
    cell = e.cell_of(e.FORCE | {"fixed_n": 5})
    test = cell.item.fixed_test([[e.reading_of(cell.item, x)] for x in values], content=0.95)
    k, low, _, mean, s = map(float, re.findall(r"\d+\.\d+", test.summary))
    assert "exp(mean - k s)" in test.summary
    assert (mean, np.exp(mean - k * s)) == pytest.approx((np.log(values).mean(), low), rel=1e-5)


@pytest.mark.one_database
def test_an_amendment_made_in_the_form_is_shown_from_what_to_what(service):
    service.register(document := e.plan(e.DROP))
    fields = amendment_form(Plan.model_validate(document)).fields | {"item.0.target": ["60"]}
    review = service.admin.post("/studies/s/plan/form", data=fields).text
    plan = html.unescape(re.search(r'name="plan" value="([^"]*)"', review)[1])
    service.admin.post("/studies/s/plan", data={"plan": plan, "reason": "A new drawing"})
    pages = [service.admin.get(f"/studies/s/{name}").text for name in ("plan", "report")]
    assert all("<td>50%</td><td>60%</td>" in page for page in (review, *pages))
