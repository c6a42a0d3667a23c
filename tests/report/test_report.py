import re

import numpy as np
import pytest
from scipy import special, stats

from suffice.studies.assessing._retrospect import Retrospecting
from tests import examples as e
from tests.processes import Installation


@pytest.mark.one_database
def test_page_one_has_the_headline_and_every_exception(service):
    service.register(e.plan(e.DROP, key="first", product="Pen"))
    service.register(e.plan(e.DROP, product="Pen"))
    late = e.drop(21, None, station="R", sequence=2)
    service.post([*e.drops(20), e.drop(20, None), late, e.drop(1, id="again")])
    service.post({"id": "x"})
    service.act("concessions", measurement="d20", reason="No film")
    service.act("gap-reviews", station="R", first=1, last=1, reason="Calibration")
    service.act("exclusions", measurements=["d2"], criterion="On a cushion")
    service.act(
        "amendments", plan=e.plan(e.DROP | {"alpha": 0.9}, product="Pen"), reason="Lower risk"
    )
    headline = service.assessed()["headline"]
    report = service.get("/studies/s/report").text
    page_one = " ".join(re.sub("<[^>]*>", " ", report.partition('class="new-page"')[0]).split())
    assert "1 concession, 1 retest, 1 refusal" in headline
    assert "1 counted as failed, 1 retest, 1 submission turned away, 1 amendment" in page_one
    assert "Pass above from 95% to 90%" in page_one
    assert (
        "Pass above from 95% to 90%" in service.admin.get("/studies/s/timeline?type=amendment").text
    )
    for words in (
        *("No film", "Calibration", "On a cushion", "Lower risk", "reading of D21 is unusable"),
        *("1 reading kept but not counted", "1 submission turned away", "product, first, is open"),
    ):
        assert words in page_one
    assert "blind review: D2 (passed)" in page_one
    assert "blind review: D2 (passed)" in service.admin.get("/studies/s").text
    assert "Under the original plan" in report
    assert service.get("/studies/s/checkpoint").text in report
    assert set(re.findall(r'(?:src|href)="(#|\w*:?)', report)) == {"data:", "#"}


@pytest.mark.slow
def test_analyze_writes_the_report_for_one_file(tmp_path):
    file, report = tmp_path / "tasks.csv", tmp_path / "report.html"
    file.write_text("passed\n" + "yes\n" * 9)
    command = ["analyze", "proportion", file, "--target", 0.5, "--report"]
    assert Installation().run(*command, report).returncode == 0
    text = report.read_text(encoding="utf-8")
    assert ("Pass, on 9 devices" in text, text.count("<img"), "No log stands" in text) == (
        True,
        3,
        True,
    )
    assert (Installation().run(*command, file).returncode, file.read_text()[:6]) == (1, "passed")


def test_a_bulk_import_gets_up_to_forty_earlier_points_that_decide_nothing(service):
    service.register(e.plan(e.DROP | {"target": 0.99}))
    before = service.settled(e.drops(500))
    service.work(Retrospecting)
    found = service.get("/studies/s/history", item="drop").json()
    points = {point["n"]: point["a"] for point in found["retrospective"]}
    assert 30 <= len(points) <= 40
    assert points == {n: pytest.approx(1 - 0.99 ** (n + 1)) for n in points}
    assert [point["n"] for point in found["history"]] == [0, 500]
    assert (service.status(), before["items"][0]["first_crossing"]["n"]) == (before, 500)
    service.settled(e.drop(500))
    assert list(Retrospecting(service.store).claims()) == []


def test_the_charted_curves_are_those_of_the_posterior():
    values = stats.norm.ppf((np.arange(400) + 0.5) / 400, 10.4, 0.75)
    result = e.assessed(e.FORCE | {"scale": "linear"}, values.tolist(), content=0.975).result
    shares, fitted = result.share_curve, result.fitted
    enough = shares.edges[:-1] > special.logit(0.975) - 1e-9
    assert np.array(shares.heights)[enough].sum() == pytest.approx(result.a, abs=0.003)
    # With 400 devices the fit is close to the factory. Its tails stay a little heavier.
    centres = 10 + 2 * (fitted.edges[1:] + fitted.edges[:-1]) / 2
    assert fitted.heights == pytest.approx(np.exp(-0.5 * ((centres - 10.4) / 0.75) ** 2), abs=0.06)
