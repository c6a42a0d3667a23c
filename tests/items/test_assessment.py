import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from suffice._errors import InvalidError
from suffice.items._assessment import assess_prior
from suffice.items._result import Result
from suffice.items._stop_rule import Decision, StopRule, study_decision
from tests.examples import ALARMS, DROP, FORCE, STARTS, assessed, cell_of
from tests.shared import reference

VALUES = [9.3, 10.0, 8.9, 10.7, 10.2, 9.6, 9.6, 10.1]


def test_every_reference_case_within_its_tolerance_and_alike_when_shuffled():
    cases = reference("compliance.json")
    assert len(cases) >= 12
    for name, case in cases.items():
        found = assessed(case["item"], case["data"], case["content"])
        assert found.result.a == pytest.approx(case["a"], abs=0.02), name
        assert found.decision == ("pass" if case["a"] > 0.95 else "continue"), name
        shuffled = random.Random(0).sample(case["data"], len(case["data"]))
        assert assessed(case["item"], shuffled, case["content"]) == found, name


def test_no_one_can_shop_for_a_seed_by_renaming():
    renamed = FORCE | {"key": "other", "title": "Other", "max_n": 500}
    assert assessed(renamed, VALUES, subjects="abcdefgh") == assessed(FORCE, VALUES)


def test_a_change_of_unit_or_direction_changes_nothing():
    def a(item, values):
        return assessed({"kind": "continuous", **item}, values).result.a

    close = {"abs": 0.025}  # Other seeds: 3.5 times the error of a difference.
    linear = a({"lower": 8, "upper": 12, "scale": "linear"}, VALUES)
    shifted = a({"lower": -2e3, "upper": 2e3}, [(v - 10) * 1e3 for v in VALUES])
    assert shifted == pytest.approx(linear, **close)
    upper = a({"upper": 11, "nominal": 10}, VALUES)
    assert a({"lower": 1 / 11, "nominal": 0.1}, [1 / v for v in VALUES]) == pytest.approx(
        upper, **close
    )
    per_minute = assessed(ALARMS | {"upper": 1 / 64}, [[0, 64], [1, 128]])
    assert per_minute == assessed(ALARMS, [[0, 1], [1, 2]])


def test_a_devices_first_value_counts_and_its_retest_does_not():
    found = assessed(FORCE, [13.0, 10.0, 10.1], subjects="aba")
    assert (found.n, found.retests) == (2, 1)
    assert found.result.a == assessed(FORCE, [13.0, 10.0]).result.a


@pytest.mark.parametrize("unusable", ["nan", "-Infinity", None, 0, -1.5])
def test_a_retest_cannot_replace_an_unusable_first_value(unusable):
    found = assessed(FORCE, [unusable, 10.0, 10.1], subjects="aba")
    assert (found.n, found.retests) == (1, 1)


def test_a_devices_counts_add_up_in_any_order():
    assert assessed(STARTS, [[3, 4], [5, 5], [6, 6]], subjects="aba") == assessed(
        STARTS, [[9, 10], [5, 5]]
    )
    parts = [[0, 0.1], [1, 0.2], [0, 0.3]]  # 0.1 + 0.2 + 0.3 != 0.3 + 0.2 + 0.1
    assert assessed(ALARMS, parts, subjects="aaa") == assessed(ALARMS, parts[::-1], subjects="aaa")


def test_118_passes_in_a_row_clear_a_content_of_0975():
    item = {"kind": "proportion"}
    assert assessed(item, [True] * 117, 0.975).decision == "continue"
    found = assessed(item, [True] * 118, 0.975)
    assert (found.decision, found.result.a) == ("pass", pytest.approx(1 - 0.975**119))


@given(st.lists(st.booleans(), max_size=60), st.floats(0.1, 0.99))
def test_a_proportion_follows_the_binomial_identity(outcomes, target):
    found = assessed(DROP | {"target": target}, outcomes)
    assert found.result.a == pytest.approx(
        stats.binom.cdf(sum(outcomes), len(outcomes) + 1, target)
    )
    assert found.result.prior_a == pytest.approx(1 - target)


def test_the_prior_probability_of_one_rate_cluster():
    # By integrating the printed prior; the paper's own 0.004 does not follow from it.
    found = assess_prior(cell_of(ALARMS | {"prior": {"decay": 0}}, content=0.975))
    assert found.result.prior_a == pytest.approx(0.105, abs=0.005)


def test_a_prior_that_passes_by_itself_is_refused_and_a_generous_one_is_flagged():
    generous = FORCE | {"prior": {"tau_shape": 50, "mu_weight": 50, "m_rate": 0.01}}
    for item in (generous, DROP | {"target": 0.01}):
        with pytest.raises(InvalidError, match="above alpha"):
            assess_prior(cell_of(item))
    [warning] = assess_prior(cell_of(DROP | {"target": 0.3})).result.warnings
    assert "0.70" in warning
    assert assess_prior(cell_of(FORCE)).result.warnings == []


def test_a_prior_that_fails_by_itself_needs_min_n():
    with pytest.raises(InvalidError, match="state min_n"):
        assess_prior(cell_of(STARTS | {"beta": 0.99}))
    assert assess_prior(cell_of(STARTS | {"beta": 0.99, "min_n": 9})).decision == "continue"
    assert assessed(STARTS | {"beta": 0.99, "min_n": 9}, [[5, 10]] * 9).decision == "fail"


@pytest.mark.parametrize(
    ("a", "mcse", "n", "converged", "expected"),
    [
        (0.953, 0.001, 5, True, "pass"),
        (0.953, 0.001, 10, True, "pass"),
        (0.953, 0.001, 4, True, "continue"),
        (0.9519, 0.001, 5, True, "continue"),
        (0.95, 0.0, 5, True, "continue"),
        (0.097, 0.001, 5, True, "fail"),
        (0.099, 0.001, 5, True, "continue"),
        (0.0, 0.001, 4, True, "continue"),
        (0.5, 0.001, 10, True, "inconclusive"),
        (1.0, 0.001, 10, False, "continue"),
        (math.nan, 0.001, 5, True, "continue"),
    ],
)
def test_the_stop_rule(a, mcse, n, converged, expected):
    result = Result(a=a, b=1 - a, prior_a=0.1, mcse=mcse, converged=converged)
    assert StopRule(alpha=0.95, beta=0.9, min_n=5, max_n=10).decide(result, n) == expected


def test_the_default_rule_never_gives_up():
    assert assessed(DROP, [False] * 2000).decision == "continue"


@given(st.lists(st.sampled_from(Decision), min_size=1))
def test_a_study_passes_only_when_every_cell_does(cells):
    assert (study_decision(cells) == "pass") == (set(cells) == {"pass"})
    assert (study_decision(cells) == "fail") == ("fail" in cells)


def test_a_pass_after_max_n_says_so():
    found = assessed(DROP | {"max_n": 6}, [False] * 3 + [True] * 20)
    assert (found.decision, found.result.warnings) == (
        "pass",
        ["Testing went on past the plan's max_n of 6."],
    )
