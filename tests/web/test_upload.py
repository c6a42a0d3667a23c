"""The upload page."""

import re

import pytest

from tests import examples as e
from tests.files.test_saved_again import as_workbook
from tests.web.test_browser import arrive  # noqa: F401

pytestmark = pytest.mark.one_database


def test_an_upload_stores_only_the_file_that_was_previewed(service):
    def send(text, **fields):
        file = {"file": ("lot.csv", text)}
        return service.admin.post("/studies/s/upload", files=file, data=fields).text

    service.register(e.plan(e.FORCE))
    seen = re.search(r'name="confirm" value="(\w+)"', send("serial,force\nA,9\n"))[1]
    assert "Nothing is stored yet" in send("serial,force\nA,11\n", confirm=seen)
    assert "Nothing is stored yet" in send("serial,force\nA,9\n", confirm=seen, source="other")
    assert service.entries(type="measurement") == []
    assert "1 reading stored" in send("serial,force\nA,9\n", confirm=seen)


def send(service, content, **fields):
    return service.admin.post("/studies/s/upload", files={"file": ("a.csv", content)}, data=fields)


def shown(response):
    """Without the script and the styles, and without the choices that are folded away."""
    return re.sub(
        r"(?s)<details>.*?</details>", "", response.text.split("<main")[1].split("</main")[0]
    )


@pytest.mark.parametrize(
    ("item", "content", "answer"),
    [
        (e.FORCE, "pen,value\nA,9\nA,10\n", {"subject": "pen"}),
        (e.FORCE, "Time,value\n0,9\n1,10\n2,11\n3,10\n4,9\n", {"peak": "yes"}),
        (e.FORCE, "--peak,<b>\n9,10\n", {"column": "<b>"}),
        (e.FORCE, "serial,force\nA1,9\nMean,13\n", {"row.3": "skip_row"}),
        (e.FORCE, "serial,force\nA1,9\nA2,<5\n", {"censored": "bound"}),
        (e.FORCE, "A1,9\n\nserial,value\nA2,9\n", {"header": "3"}),
        (e.FORCE, "date,force\n03/04/05,9\n", {"dates": "dmy"}),
        (e.FORCE, "system,force\nA,9\nB,9\nB,9\n", {"where": "system=A"}),
        (e.FORCE, as_workbook([["value"], [9]], [["other"], [10]]), {"sheet": "Sheet2"}),
        (e.STARTS, "of,good ones\n10,9\n", {"column": ["good ones", "of"]}),
        (e.DROP, "serial,leak\nA,1\n", {"means": "fail"}),
        (e.PROBLEMS, "id,trained,a,b\nA,yes,1,0\nB,no,0,1\n", {"skip_column": "trained"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_question_is_a_control_and_a_preview_stores_nothing(service, item, content, answer):
    service.register(e.plan(item))
    before, [name] = service.entries(), answer
    asking = shown(send(service, content))
    assert f'name="{name}"' in asking
    assert "<b>" not in asking
    assert not re.search("--(?!peak)[a-z]", asking)
    answered = shown(send(service, content, **answer))
    assert not re.search("--(?!peak)[a-z]", answered)
    assert service.entries() == before
    confirm = re.search(r'name="confirm" value="(\w+)"', answered)[1]
    assert "stored. <a" in shown(send(service, content, **answer, confirm=confirm))


def test_a_file_that_is_refused_when_it_is_to_be_stored_is_logged(service):
    service.register(e.plan(e.FORCE))
    assert send(service, "force\n9\nbroke\n", confirm="x").status_code == 422
    assert len(service.entries(type="refusal")) == 1


def test_many_curves_are_chosen_asked_about_and_stored(installation, arrive, tmp_path):  # noqa: F811
    def choose(*numbers):
        for n in numbers:
            rows = "".join(f"0.{t},{9 + n / 10 - abs(t - 6):.1f}\n" for t in range(12))
            (tmp_path / f"Stift Ä{n}.csv").write_text(f"Speed,50\n\nTime (s),Load (N)\n{rows}")
        files = [tmp_path / f"Stift Ä{n}.csv" for n in numbers]
        me.page.locator("input[type=file]").set_input_files(files)
        me.press("Preview")

    token = installation.token()
    server = installation.serve()
    me = arrive(server).sign_in(token)
    bearer = {"Authorization": f"Bearer {token}"}
    me.page.request.post("/api/v1/studies", data=e.plan(e.FORCE), headers=bearer)
    me.page.goto("/studies/s/upload")
    choose(1, 2, 3)
    me.finds_accessible("Which columns hold the readings?")
    me.page.get_by_role("checkbox", name="Load (N)").check()
    me.press("Read it again")
    me.sees("one device's curve")
    me.tick("It is a curve")
    me.press("Read it again")
    me.finds_accessible("Stift Ä3: item force")
    me.tick("Keep these choices")
    me.press("Store 3 new readings")
    me.sees("3 readings stored")
    choose(4, 5)
    me.press("Store 2 new readings")
    me.sees("2 readings stored")
