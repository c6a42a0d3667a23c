import json

import pytest
from typer.testing import CliRunner

from suffice._errors import InvalidError
from suffice.cli._main import app
from tests.shared import reference, shared_file


def analyze(*arguments):
    result = CliRunner().invoke(app, ["analyze", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_pumps_file_as_it_is():
    pumps = shared_file("data/devices/pumps.csv")
    cell = json.loads(analyze("rate", pumps, "--upper", 3, "--json"))
    assert (cell["kind"], cell["n"], cell["stale"]) == ("rate", 10, False)
    assert cell["result"]["a"] == pytest.approx(
        reference("compliance.json")["pumps"]["a"], abs=0.02
    )


def test_zeros_on_a_log_scale_hold_the_cell():
    clearance = shared_file("data/devices/clearance.csv")
    options = ["--upper", 1000, "--nominal", 2, "--json"]
    cell = json.loads(analyze("continuous", clearance, *options))
    assert (cell["decision"], len(cell["holds"])) == ("held", 64)  # As in data/SOURCES.md.


def test_plan_fields_are_options_and_markup_stays_text(tmp_path):
    file = tmp_path / "drops.csv"
    file.write_text("device,passed\nA,yes\nB,yes\nA,no\n")
    options = ["--target", 0.5, "--min-n", 2, "--alpha", 0.9, "--prior", "passes=2"]
    shown = analyze("proportion", file, *options, "--title", "[red]x")
    assert shown.splitlines()[2].split()[:6] == [
        "[red]x",
        "standard",
        "2",
        "0.938",
        "0.750",
        "pass",
    ]
    assert "not counted: 1" in shown


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["rate", "--upper", 1, "--lower", 0], "--lower: is not a known field"),
        (["rate"], "--upper: is required"),
        (["rate", "--upper", 1, "--content", 95], "--content: should be less than 1"),
        (["rate", "--upper", 1, "--prior", "decay"], "--prior: should be like"),
        (["proportion", "--target", 0.01], "--prior: before any data"),
        (["weight"], "kind should be one of"),
    ],
)
def test_a_bad_option_is_named(options, words):
    with pytest.raises(InvalidError, match=words):
        analyze(options[0], "unread.csv", *options[1:])


def test_the_taxicabs():
    taxicabs = shared_file("data/discovery/taxicab_10x283.csv")
    assert "283 found of about 412 (373 to 498)" in analyze("discovery", taxicabs)
    estimators = json.loads(analyze("discovery", taxicabs, "--json"))["result"]["estimators"]
    low, high = estimators["lnbzt"]["interval"]
    assert low < 420 < high  # The true total.


@pytest.mark.parametrize(
    ("name", "n", "mean"),  # From data/SOURCES.md.
    [
        ("google_forms_words", 10, 68.75),
        ("somewhat_words", 30, 71.6667),
        ("clinicians", 45, 81.7778),
        ("numbered_questions", 20, 75.0),
    ],
)
def test_public_questionnaires(name, n, mean):
    file = shared_file(f"data/sus/{name}.csv")
    cell = json.loads(analyze("sus", file, "--json"))
    assert (cell["n"], cell["result"]["mean"]) == (n, pytest.approx(mean, abs=1e-4))
    assert "(recommended)" in analyze("sus", file)
