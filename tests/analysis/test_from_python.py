"""`suffice.analyze`, `k_factor` and `simulate`, held against their commands. Data is invented."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import numpy as np
import pandas as pd
import polars as pl
import pytest
import tomli_w
from typer.testing import CliRunner

import suffice
from suffice.cli._main import app
from tests import examples as e

FORCES = [9.8, 10.1, 10.0, 9.7, 10.25, 9.9]
ANSWERS = [[4, 2, 5, 1, 4, 2, 5, 2, 4, 1], [3, 3, 4, 2, 4, 2, 3, 2, 4, 3], [5, 1] * 5]
MARKS = [[1, 1, 0], [1, 0, 0], [0, 0, 0], [1, 0, 1]]
# By kind: the plan's fields, the columns' names, and the rows.
CASES = {
    "continuous": ({"lower": 8, "upper": 12}, ["force"], [[x] for x in FORCES]),
    "probability": ({"lower": 0.9}, ["successes", "trials"], [[20, 20], [19, 20], [30, 30]]),
    "rate": ({"upper": 2}, ["events", "exposure"], [[0, 1.5], [1, 2.0], [0, 0.25]]),
    "proportion": ({"target": 0.5}, ["passed"], [[True]] * 6 + [[False]]),
    "discovery": ({}, ["A1", "B2", "C3"], MARKS),
    "sus": ({}, [f"Q{number}" for number in range(1, 11)], ANSWERS),
}


def command(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


@pytest.mark.parametrize("kind", CASES)
def test_every_form_of_data_gives_what_the_command_gives(kind, tmp_path):
    fields, names, rows = CASES[kind]
    frame, file = pd.DataFrame(rows, columns=names), tmp_path / "data.csv"
    frame.to_csv(file, index=False)
    expected = command("analyze", kind, file, *(f"--{k}={v}" for k, v in fields.items()))
    assert expected["n"] == len(rows)
    polars = pl.DataFrame(rows, schema=names, orient="row")
    forms = [file, str(file), frame, polars, frame.to_dict("list"), frame.to_dict("records")]
    forms += [rows, np.array(rows), pd.DataFrame(rows), frame.to_records(index=False)]
    if len(names) == 1:
        column = frame[names[0]]
        forms += [column, polars[names[0]], column.to_list(), column.to_numpy(), iter(column)]
    for data in forms:
        cell = suffice.analyze(kind, data, **fields)
        assert cell.model_dump(mode="json") == expected, type(data)
    assert (cell.n, cell.decision) == (expected["n"], expected["decision"])
    assert cell.result.a == expected["result"]["a"]


def test_problems_by_name_and_scores_alone():
    named = suffice.analyze("discovery", [["a", "b"], {"a"}, [], ("a", "c")])
    assert named.result == suffice.analyze("discovery", MARKS).result
    assert suffice.analyze("sus", pl.Series("mine", [80.0, 70.0, 97.5])).result.mean == 82.5


@pytest.mark.parametrize(
    "data",
    [
        [True] * 9 + [None],
        np.array([1.0] * 9 + [math.nan]),
        pd.Series([True] * 9 + [pd.NA], dtype="boolean", name="ok"),
        pl.DataFrame({"passed": [True] * 9 + [None]}),
    ],
)
def test_a_missing_reading_holds_a_pass(data):
    cell = suffice.analyze("proportion", data, target=0.5)
    assert (cell.n, cell.decision, len(cell.holds)) == (9, "held", 1)


def test_a_subject_in_the_index_counts_once():
    frame = pd.DataFrame({"device": list("AABBCC"), "passed": True}).set_index("device")
    for data in (frame, frame["passed"]):
        cell = suffice.analyze("proportion", data, target=0.5)
        assert (cell.n, cell.retests) == (3, 3)


def test_a_frame_takes_the_options_for_reading_a_table():
    frame = pl.DataFrame({"pen": list("AABC"), "a": [1, 0, 1, 1], "b": [0, 0, 0, 1]})
    cell = suffice.analyze("proportion", frame, column="a", subject="pen", min_n=np.int64(2))
    assert (cell.n, cell.result.passes) == (3, 3)


@pytest.mark.parametrize(
    ("kind", "data", "fields", "words"),
    [
        ("rate", [[0, 1]], {}, "^upper: is required"),
        ("rate", [[0, 1]], {"upper": 1, "uper": 1}, "^uper: is not a known field"),
        ("rate", [[0, 1]], {"upper": 1, "content": 95}, "^content: should be less than 1"),
        ("rate", [[0, 1]], {"upper": 1, "min_n": 0}, "^min_n: should be greater"),
        ("rate", [0, 1], {"upper": 1}, r"data\[0\]: has 1 values, .* events and exposure"),
        ("weight", [1], {}, "kind should be one of"),
        ("proportion", [], {}, "is empty"),
        ("proportion", 3, {}, "should be a list"),
        ("proportion", {True, False}, {}, "should be a list"),
        ("proportion", [1, 2], {}, "row 3.*should be 1 or 0"),
        ("proportion", "no-such-file.csv", {}, "no-such-file.csv"),
        ("proportion", pl.LazyFrame({"passed": [1]}), {}, "collect it"),
        ("probability", [[3, 2]], {"lower": 0.9}, "row 2.*exceeds trials"),
        ("sus", [[1, 2, 3]], {}, "should have 10"),
        ("discovery", [[1, 0], [1]], {}, r"data\[1\]"),
        (
            "continuous",
            pd.Series([9.0], name="F (kN)"),
            {"lower": 8, "upper": 9, "unit": "N"},
            "kN",
        ),
    ],
)
def test_a_fault_is_named(kind, data, fields, words):
    with pytest.raises(suffice.SufficeError, match=words):
        suffice.analyze(kind, data, **fields)


def test_a_notebook_gets_the_summary_and_the_charts_with_markup_as_text():
    html = suffice.analyze("proportion", [1] * 5, target=0.5, title="<b>x")._repr_html_()
    assert "<h3>&lt;b&gt;x: Pass</h3>" in html
    assert "5 of 5 passed" in html
    assert html.count('src="data:image/svg+xml') >= 2
    assert "<style" not in html


@pytest.mark.slow
def test_the_factors_and_a_simulation_are_the_commands(tmp_path):
    factors = suffice.k_factor(np.int64(60), 0.975)
    assert factors.model_dump() == command("k-factor", "--n", 60, "--content", 0.975)
    assert "2.67" in factors._repr_html_()

    plan, file = e.plan(e.DROP), tmp_path / "plan.toml"
    file.write_text(tomli_w.dumps(plan))
    found = suffice.simulate(plan, runs=20, seed=3)
    assert found.model_dump(mode="json") == command("plan", file, "--runs", 20, "--seed", 3)
    with ThreadPoolExecutor(2) as threads:
        assert suffice.simulate(file, runs=20, seed=3, executor=threads) == found
    assert "The chance of a wrong pass" in found._repr_html_()
    with pytest.raises(suffice.SufficeError, match="runs: should be greater"):
        suffice.simulate(plan, runs=1)


def test_it_imports_no_frame_library_and_no_database():
    code = "import sys, suffice; suffice.analyze('proportion', [1]); "
    code += "print({'pandas', 'polars', 'sqlalchemy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_version():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"suffice {version('suffice')}\n"
    assert suffice.__version__ == version("suffice")
