"""The files of shared/cases, each against the reading that its README gives."""

import pytest

from suffice._errors import SufficeError
from tests.examples import DROP, FORCE, PROBLEMS, STARTS, SUS, assessed
from tests.files.test_readings import read, values
from tests.shared import shared_file

EIGHT = [9.8, 10.1, 9.9, 10.2, 10.0, 9.7, 10.3, 9.95]
NO_UNIT = FORCE | {"unit": None}


def case(name):
    return shared_file(f"cases/{name}").read_bytes()


def subjects(content, item=FORCE, **options):
    return len({one.record.subject for one in read(content, item, **options).records})


@pytest.mark.parametrize(
    ("name", "item", "options", "expected"),
    [
        ("limit_rows.csv", FORCE, {}, EIGHT),
        ("stat_rows_de.csv", FORCE, {"column": ["Kraft"]}, EIGHT),
        ("curve.csv", FORCE, {"column": ["Load"], "peak": True}, [10.13]),
        ("unit_above.tsv", FORCE | {"unit": "lbf"}, {"column": ["Load"]}, EIGHT),
        ("filtered.xlsx", FORCE, {}, EIGHT),
        ("merged_lots.xlsx", FORCE, {"where": "lot=A"}, [10.02, 10.03, 10.04, 10.05, 10.06]),
        ("bracket.csv", FORCE, {}, EIGHT),
        ("unit_cells.csv", FORCE, {}, EIGHT[:5]),
        ("two_blocks.tsv", NO_UNIT, {"column": ["Force"], "peak": True}, [3.4]),
        ("defect_counts.csv", STARTS, {}, [200, 200, 199, 200, 200, 200, 198, 200]),
        ("zone.csv", DROP, {}, [True, True]),
    ],
)
def test_it_reads(name, item, options, expected):
    assert values(case(name), item, **options) == expected


@pytest.mark.parametrize(
    ("name", "item", "options", "words"),
    [
        ("repeat_unflagged.csv", FORCE, {}, "--subject 'pen', or give --subject none"),
        ("curve.csv", FORCE, {"column": ["Load"]}, "one device's curve; give --peak"),
        ("unit_above.tsv", FORCE, {"column": ["Load"]}, "is in 'lbF'"),
        ("formulas_saved_as_zero.xlsx", FORCE, {"column": ["loss"]}, "never calculated"),
        ("formulas_never_saved.xlsx", FORCE, {}, "rows 32, 33, 34, 35, 36, .* no saved result"),
        ("junit.xml", DROP, {}, "JUnit XML"),
        ("matrix_trained.csv", PROBLEMS, {}, "--skip-column 'trained'"),
        ("redcap.csv", SUS, {}, "--subject 'record_id'"),
    ],
)
def test_it_asks_or_refuses(name, item, options, words):
    with pytest.raises(SufficeError, match=words):
        read(case(name), item, **options)


def test_each_question_has_an_answer():
    assert subjects(case("repeat_unflagged.csv"), subject="pen") == 2
    assert subjects(case("repeat_unflagged.csv"), subject="none") == 14
    assert subjects(case("curve.csv"), column=["Load"], subject="none") == 14
    assert subjects(case("redcap.csv"), SUS, subject="record_id") == 3
    assert subjects(case("redcap.csv"), SUS, where="redcap_event_name=a_arm_1") == 3
    for skipped, problems in (("trained", 3), ("none", 4)):
        met = values(case("matrix_trained.csv"), PROBLEMS, skip_column=[skipped])
        assert len(set().union(*met)) == problems


def test_what_must_not_be_missed_is_a_warning():
    assert read(case("limit_rows.csv")).warnings == []
    [limits] = read(case("limit_rows.csv"), FORCE | {"upper": 13}).warnings
    assert "upper limit as 12, but the item has 13" in limits
    assert "4 of the 8 rows are hidden" in read(case("filtered.xlsx")).warnings[0]
    alone = read(case("subgroups.csv"), column=["X1"])
    assert "more readings: 'X2', 'X3'" in alone.warnings[0]
    assert set(alone.warnings) <= set(alone.notes)


@pytest.mark.parametrize("columns", [["X1", "X2", "X3"], ["X1..X3"], ["2-4"], ["2, 3, #4"]])
def test_every_reading_of_a_subgroup_counts(columns):
    found = values(case("subgroups.csv"), column=columns)
    assert subjects(case("subgroups.csv"), column=columns) == 12
    assert [x for x in found if not 8 <= x <= 12] == [13.4, 7.1]


def test_a_rainbow_sheet():
    met = {}
    for _, record, _ in read(case("rainbow.xlsx"), PROBLEMS).records:
        met.setdefault(record.subject, []).extend(record.reading.problems)
    lid, font, beep = "Lid tight", "Font small", "Beep faint"
    assert met == {"P1": [lid, beep], "P2": [lid], "P3": [font], "P4": [beep]}


@pytest.mark.parametrize("name", ["lime_num.csv", "sus_extra.csv"])
def test_surveys(name):
    found = assessed(SUS, [[answers, None] for answers in values(case(name), SUS)])
    assert (found.n, found.result.mean) == (5, 75)


def test_the_piston_rings_are_not_in_doubt_however_many_there_are():
    lines = shared_file("data/devices/piston_rings.csv").read_text().splitlines()
    for rings in (10, 25, 60, 123, 200):
        found = read("\n".join(lines[: rings + 1]), NO_UNIT, column=["diameter"])
        assert (len(found.records), found.warnings) == (rings, [])
