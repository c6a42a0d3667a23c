import re
import shutil
from functools import partial
from pathlib import Path

import pytest
from typer.testing import CliRunner

from suffice.cli._main import app
from suffice.items._registry import KINDS
from suffice.stats._guarantee import counts
from suffice.store import _schema
from suffice.validation import _run
from suffice.validation._checks import Requirement, close
from suffice.validation._items import ITEMS, analyzed

EVERY = [*_run.STATISTICS, *_run.OF_RECORDS, *_run.OF_PEOPLE, _run._INSTALLED]


def validate(tmp_path, monkeypatch, only, *options):
    for name in ("STATISTICS", "OF_RECORDS", "OF_PEOPLE"):
        monkeypatch.setattr(_run, name, [r for r in getattr(_run, name) if r.number in only])
    result = CliRunner().invoke(app, ["validate", "-o", str(tmp_path / "v.html"), *options])
    return result, (tmp_path / "v.html").read_text(encoding="utf-8")


def test_every_kind_is_checked_and_every_requirement_has_its_own_number_in_the_manual():
    assert {item["kind"] for item in ITEMS.values()} == set(KINDS)
    manual = (Path(__file__).parents[2] / "docs/validation.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| ([A-Z]\d+) \| (.*) \|$", manual, re.M) == [
        (one.number, one.statement) for one in EVERY
    ]
    assert len({one.number for one in EVERY}) == len(EVERY)


def test_a_check_that_finds_nothing_breaks_or_gets_no_number_fails():
    for check in (lambda _: [], lambda _: 1 / 0, lambda _: [close("", 1, float("nan"), 1)]):
        assert not Requirement("X1", "", "", check).run(dict).passed


@pytest.mark.thorough
def test_a_sound_copy_meets_every_requirement_and_leaves_the_real_home_alone(
    installation, tmp_path
):
    url = installation.settings["database_url"]
    scratch = ("--scratch-database", url) if url else ()
    result = installation.run("validate", "-o", tmp_path / "v.html", *scratch)
    assert (result.returncode, result.stderr) == (0, ""), result.stdout
    report = (tmp_path / "v.html").read_text(encoding="utf-8")
    assert f"All {len(EVERY) - 1} requirements are met" in report
    assert re.search(r"numpy \d\S+ <span[^>]*>BSD", report)
    assert not installation.settings["home"].exists()
    if url:
        assert (
            "must be empty" in installation.run("validate", "-o", tmp_path / "v", *scratch).stderr
        )


@pytest.mark.slow
def test_a_wrong_engine_fails_and_names_the_requirement(tmp_path, monkeypatch):
    monkeypatch.setattr(counts, "LOG_WEIGHTS", counts.LOG_WEIGHTS + 0.1)
    result, report = validate(tmp_path, monkeypatch, ("S4", "G3", "G4"))
    assert (result.exit_code, "not met: G3, G4;" in str(result.exception)) == (1, True)
    assert "2 of 3 requirements failed" in report


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("number", "prior"),
    [("S1", {"tau_scale": 50}), ("S2", {"weight": 0.03}), ("S3", {"r_rate": 0.5})],
)
def test_so_does_a_sampler_with_a_wrong_prior(number, prior):
    [requirement] = [one for one in EVERY if one.number == number]
    outcome = requirement.run(lambda: partial(analyzed, prior=prior))
    assert not outcome.findings[0].passed
    assert outcome.findings[0].check.startswith("The probability")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["missing", "toothless"])
def test_a_release_with_a_bad_trigger_fails(tmp_path, monkeypatch, fault):
    shutil.copytree(_schema._migrations(), tmp_path / "migrations")
    first = tmp_path / "migrations/versions/0001_records.py"
    trigger = "{name}_no_update BEFORE UPDATE ON {name} "
    wrong = trigger.replace("no_update", "other") if fault == "missing" else f"{trigger}WHEN 0 "
    first.write_text(first.read_text().replace(trigger, wrong))
    monkeypatch.setattr(_schema, "_migrations", lambda: tmp_path / "migrations")
    monkeypatch.setattr(_schema, "_scripts", _schema._scripts.__wrapped__)
    result, report = validate(tmp_path, monkeypatch, ("S4", "T1"))
    assert (result.exit_code, "not met: T1;" in str(result.exception)) == (1, True)
    assert ("entries_no_update" if fault == "missing" else "UPDATE entries") in report


@pytest.mark.slow
@pytest.mark.one_database
def test_so_does_an_installation_that_has_lost_one(store, tmp_path, monkeypatch):
    with store.database.write() as connection:
        connection.exec_driver_sql("DROP TRIGGER measurements_no_delete")
    monkeypatch.setenv("SUFFICE_HOME", str(store.settings.home))
    result, report = validate(tmp_path, monkeypatch, (), "--database")
    assert (result.exit_code, "not met: I1;" in str(result.exception)) == (1, True)
    assert "measurements_no_delete" in report
