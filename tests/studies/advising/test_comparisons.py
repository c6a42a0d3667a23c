"""Comparing two designs by the route, the page, the command and Python. Data is invented."""

import json

import pytest
from typer.testing import CliRunner

import suffice
from suffice.access._roles import Role
from suffice.cli._main import app
from tests import examples as e
from tests.shared import shared_file

pytestmark = pytest.mark.one_database


def study(service, key, who, passes, *problems):
    service.register(e.plan(e.DROP, e.PROBLEMS, key=key))
    tasks = [e.drop(n, n < passes, subject=name) for n, name in enumerate(who)]
    service.post([*tasks, e.met(who[0], *problems)], key)


def codes(letter, count):
    return [f"{letter}{number}" for number in range(count)]


@pytest.mark.slow
def test_two_studies_apart_or_paired_with_the_problems_that_went_stayed_or_are_new(service):
    def compared(second, **more):
        return service.get("/comparison", first="a", second=second, item="drop", **more).json()

    study(service, "a", codes("P", 10), 5, "Cap left on", "No click")
    study(service, "b", codes("Q", 12), 11, "no  CLICK", "<b>Label</b>")
    study(service, "c", codes("P", 11), 9)
    found = compared("b")
    assert (found["paired"], round(found["p"], 4)) == (False, 0.0328)
    assert found["difference"] == pytest.approx(11 / 12 - 5 / 10)
    assert found["problems"] == {
        "went": ["Cap left on"],
        "stayed": ["no  CLICK"],
        "new": ["<b>Label</b>"],
    }
    found = compared("c")
    assert (found["paired"], found["p"], found["difference"]) == (True, 0.0625, 0.4)
    assert "leaves out the 1 who" in " ".join(found["notes"])
    assert not compared("c", paired=False)["paired"]
    page = service.admin.get("/comparison?first=a&second=b").text
    assert ("p = 0.033" in page, "&lt;b&gt;Label" in page, "<img" in page) == (True, True, True)


def test_a_limited_key_compares_only_its_own_studies(service):
    for key in "abc":
        study(service, key, codes(key, 3), 2)
    client = service.client(service.token(Role.ENGINEER, studies=["a", "b"]))
    for path in ("/api/v1/comparison", "/comparison"):
        for other, expected in (("b", 200), ("c", 403), ("unknown", 403), ("a", 422)):
            for pair in (f"first=a&second={other}", f"first={other}&second=a"):
                assert client.get(f"{path}?{pair}&item=drop").status_code == expected


def test_two_systems_in_one_file_in_one_command():
    file = shared_file("data/sus/two_systems_semicolons.csv")
    shown = CliRunner().invoke(app, ["compare", "sus", str(file)], catch_exceptions=False).stdout
    assert "Example A: 85.0, against Example B: 74.75. The difference is -10.25 points" in shown
    found = json.loads(CliRunner().invoke(app, ["compare", "sus", str(file), "--json"]).stdout)
    assert (found["paired"], found["test"]) == (False, "Welch's t test")
    assert suffice.compare("sus", file, by="system").model_dump(mode="json") == found


def test_bare_lists_are_paired_only_when_that_is_said():
    first, second = [1] * 5 + [0] * 5, [1] * 9 + [0]
    assert not suffice.compare("proportion", first, second).paired
    found = suffice.compare("proportion", first, second, paired=True)
    assert (found.p, "<img" in found._repr_html_()) == (0.0625, True)
    with pytest.raises(suffice.SufficeError, match="should name two designs"):
        suffice.compare("proportion", {"passed": [1, 0, 1], "design": list("ABC")})


@pytest.mark.slow
def test_the_worth_of_more_participants_on_a_route_and_its_pages(service):
    service.register(e.plan(e.PROBLEMS))
    service.post(e.sessions([1, 1, 1, 2, 2, 3, 4], 6))
    service.act("problems", **e.rating("K3", "critical"))
    costs = {"users": 1e4, "threshold": 100, "cost_critical": 1e6, "cost_other": 5}
    best = [
        service.get("/studies/s/worth", item="problems", cost_participant=cost, **costs).json()[
            "best"
        ]
        for cost in (500, 5000, 1e7)
    ]
    assert best[0] > best[1] > best[2] == 0
    page = "/studies/s/cells/problems/standard/worth"
    shown = service.admin.get(page, params=costs | {"cost_participant": 5000}).text
    assert f"The best is {best[1]} more" in shown
    guess = {"cost_participant": 900, "critical_problems": 2, "other_problems": 9, "chance": 20}
    assert "The best is" in service.admin.get("/worth", params=costs | guess).text
