"""The guarantee of each kind. Data is invented, but for the reference cases."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from suffice._errors import InvalidError
from suffice._settings import Settings
from suffice.items._assessment import assess_prior
from suffice.items._plan import parse_plan
from suffice.items.kinds._guaranteed import FAIL_RULE
from tests import examples as e
from tests.shared import reference

TIME = {"kind": "continuous", "upper": 10, "nominal": 6}
COUNTS, RATE = {"kind": "probability", "lower": 0.99}, {"kind": "rate", "upper": 2}
PASSES = {"kind": "proportion"}


def subjects_of(item, rows):
    return [[e.reading_of(item, row)] for row in rows]


def guarantee(fields, rows, content=0.95):
    item = e.cell_of(fields, content).item
    return item.guarantee(subjects_of(item, rows), content=content)


def no_chance(fields, rows, a=None):
    item = e.cell_of(fields).item
    return item.no_chance(subjects_of(item, rows), content=0.95, a=a)


def test_every_reference_case_in_either_order():
    cases = reference("guarantee.json")
    assert len(cases) >= 15
    for case in cases:
        found = guarantee(case["item"], case["data"], case["content"])
        assert found.evidence == pytest.approx(case["evidence"], rel=1e-5), case["name"]
        assert found.bound == (case["bound"] and pytest.approx(case["bound"], abs=1e-6))
        assert found.met == (case["evidence"] >= found.needed)
        assert guarantee(case["item"], case["data"][::-1], case["content"]) == found
    assert guarantee(cases[1]["item"], cases[1]["data"], 0.975).bound_text == (
        "With 95% confidence, at least 98.3% are good"
    )


@pytest.mark.parametrize(("failures", "size"), [(0, 65), (1, 126), (2, 174), (3, 216)])
def test_a_guaranteed_proportion_passes_at_the_sizes_of_the_method(failures, size):
    def decision(n, **fields):
        return e.assessed(PASSES | fields, [False] * failures + [True] * (n - failures)).decision

    assert [decision(n, guaranteed=True) for n in (size - 1, size)] == ["continue", "pass"]
    assert decision(size - 1) == "pass"


def test_the_guarantee_alone_is_no_pass():
    found = e.assessed(PASSES | {"guaranteed": True, "alpha": 0.999}, [True] * 65)
    assert (found.result.guarantee.met, found.decision) == (True, "continue")


def test_the_plans_word_reaches_each_sequential_item_that_does_not_say_otherwise():
    items = [e.FORCE, e.SUS, e.DROP | {"fixed_n": 30}, e.STARTS | {"guaranteed": False}, e.ALARMS]
    for document, expected in (
        (e.plan(*items, guaranteed=True), [True, False, False, False, True]),
        (e.plan(*items), [False] * 5),
    ):
        plan = parse_plan(document, Settings())
        for one in (plan, parse_plan(plan.resolved(), Settings())):
            assert [item.stop_rule.guaranteed for item in one.items] == expected
    # Whoever amends the stored text to say so at its top must get what they asked for.
    amended = parse_plan(plan.resolved() | {"guaranteed": True}, Settings())
    assert amended.items[0].stop_rule.guaranteed


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (PASSES | {"guaranteed": True, "fixed_n": 60}, "leave out guaranteed"),
        (PASSES | {"guaranteed": True, "max_n": 64}, "max_n: is too few"),
        (COUNTS | {"guaranteed": True, "max_n": 98}, "max_n: is too few"),
        (TIME | {"guaranteed": True, "max_n": 3}, "max_n: is too few"),
        (COUNTS | {"clear_at": 1}, "clear_at: should be greater"),
        ({"kind": "sus", "guaranteed": True}, "guaranteed: is not a known field"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(fields, words):
    with pytest.raises(InvalidError, match=words):
        assess_prior(e.cell_of(fields))


def test_a_conceded_value_leaves_only_the_count():
    item = e.cell_of(TIME).item
    subjects = [*subjects_of(item, [5 + n / 1000 for n in range(125)]), [item.conceded(0)]]
    counted = guarantee(PASSES, [True] * 125 + [False]).evidence
    assert item.guarantee(subjects, content=0.95).evidence == pytest.approx(0.1 * counted)


@pytest.mark.parametrize(("fields", "row"), [(COUNTS, [9000, 9000]), (RATE, [0, 90.0])])
def test_a_device_with_a_conceded_result_never_clears_and_is_not_tested_further(fields, row):
    item = e.cell_of(fields | {"guaranteed": True}).item
    subjects = [[e.reading_of(item, row), item.conceded(0)], [e.reading_of(item, row)]]
    assert item.guarantee(subjects, content=0.95).not_cleared == 1
    assert item.further_efforts(subjects, 0.95) == {}


@settings(max_examples=60)
@given(st.floats(1e-6, 1e6), st.floats(1.5, 100), st.integers(0, 6), st.floats(0.01, 0.99))
def test_the_exposure_that_is_asked_for_clears_a_device_and_a_little_less_does_not(
    upper, clear_at, events, part
):
    item = e.cell_of(RATE | {"upper": upper, "clear_at": clear_at, "guaranteed": True}).item
    so_far = [e.reading_of(item, [events, part * item.clearing.effort_to_clear(events) / upper])]
    for further in item.further_efforts([so_far], 0.95).values():
        for factor, left in ((1, 0), (0.98, 1)):
            readings = [*so_far, e.reading_of(item, [0, further * factor])]
            assert item.guarantee([readings], content=0.95).not_cleared == left


@pytest.mark.parametrize("limits", [{"upper": 10, "nominal": 5}, {"lower": -10, "upper": 10}])
def test_the_printed_k_is_where_the_guarantee_begins(limits):
    fields = {"kind": "continuous", "scale": "linear", "guaranteed": True, **limits}
    table = e.cell_of(fields).item.rule_tables(0.95)[0]
    for n, k in zip(map(int, table.headings[1:]), map(float, table.rows[0][1:]), strict=True):
        centred = [i - (n - 1) / 2 for i in range(n)]
        s = math.sqrt(sum(x * x for x in centred) / (n - 1))
        met = [guarantee(fields, [10 * x / s / at for x in centred]).met for at in (k, k - 0.002)]
        assert met == [True, False], n


def test_the_printed_tables_for_counts():
    clearing, devices = e.cell_of(COUNTS | {"guaranteed": True}).item.rule_tables(0.95)
    assert (clearing.rows[0][1:4], devices.rows[0][1]) == (["124", "414", "640"], "99")


@pytest.mark.parametrize(
    "values", [[1e308, -1e308, 3.0], [10.0] * 5, [1e-320, 0.0], [5.0], [5.0, 5.0001] * 3000]
)
def test_extreme_values_give_a_finite_evidence(values):
    found = guarantee(TIME | {"scale": "linear"}, values)
    assert 0 <= found.evidence <= 1e300 * 1.001
    assert found.met == (len(values) > 100)


@pytest.mark.slow
def test_the_templates_rule_fails_injections_of_18_seconds_by_the_tenth_device():
    times = [round(17.1 + 0.2 * n, 1) for n in range(10)]
    item = TIME | {"guaranteed": True} | FAIL_RULE
    assert [e.assessed(item, times[:n]).decision for n in (9, 10)] == ["continue", "fail"]


def test_what_has_next_to_no_chance_and_what_only_lacks_data():
    assert no_chance(TIME, [18.0, 17.5, 18.4, 18.1]) == "4 of 4 devices are outside the limits"
    assert no_chance(TIME, [6.0] * 28 + [18.0] * 2) is None
    assert "within the 100 planned" in no_chance(
        PASSES | {"guaranteed": True, "max_n": 100}, [True] * 9 + [False]
    )
    assert no_chance(COUNTS, [[100, 124]] * 5) == "5 of 5 devices did not clear"
    assert "showed 20 failures" in no_chance(COUNTS, [[9, 10]] * 20, a=0.0)
    assert no_chance(COUNTS, [[10, 10]] * 20, a=0.0) is None
    assert (
        "is 40.0" in e.assessed({"kind": "sus"}, [[None, 35.0], [None, 45.0]] * 8).result.no_chance
    )
