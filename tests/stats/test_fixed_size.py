"""The frequentist tests, against the paper's table, SciPy's distributions and simulation."""

import csv
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from suffice.planning._kinds import simulator_of
from suffice.stats._attribute_plans import Attribute, cheapest_plan
from suffice.stats._k_factor import k_factor, k_factors, sample_size
from tests.examples import FORCE, cell_of
from tests.shared import shared_file


@pytest.mark.slow
def test_all_1337_two_sided_factors_of_appendix_c():
    """The table has Monte Carlo noise of about 0.1%."""
    with shared_file("reference/two_sided_k.csv").open(newline="") as file:
        table = {
            (int(r["n"]), float(c)): float(r[c])
            for r in csv.DictReader(file)
            for c in r
            if c != "n"
        }
    assert len(table) == 1337
    assert {at: k_factor(*at, 0.95, two_sided=True) for at in table} == pytest.approx(
        table, rel=0.002
    )


@settings(max_examples=40)
@given(st.integers(2, 5000), st.floats(0.6, 0.9999), st.floats(0.6, 0.999))
def test_the_one_sided_factor_is_the_noncentral_ts_and_the_three_are_in_order(
    n, content, confidence
):
    found = k_factors(n, content, confidence)
    expected = stats.nct.ppf(confidence, n - 1, stats.norm.ppf(content) * math.sqrt(n)) / math.sqrt(
        n
    )
    assert found.one_sided == pytest.approx(expected, rel=1e-6)
    assert found.one_sided - 1e-9 <= found.two_sided < found.tolerance_interval


def test_the_tolerance_interval_covers_its_content_as_often_as_it_says():
    samples = np.random.default_rng(0).standard_normal((200_000, 6))
    reach = k_factors(6, 0.9, 0.8).tolerance_interval * samples.std(axis=1, ddof=1)
    covered = stats.norm.cdf(samples.mean(axis=1) + reach) - stats.norm.cdf(
        samples.mean(axis=1) - reach
    )
    assert (covered >= 0.9).mean() == pytest.approx(0.8, abs=0.003)  # 3.4 standard errors.


def test_the_sample_sizes_by_exact_integration():
    sizes = [
        sample_size(
            partial(k_factor, content=c, confidence=0.95, two_sided=s), c, two_sided=s, power=0.9998
        )
        for s in (True, False)
        for c in (0.95, 0.975)
    ]
    assert sizes == [107, 154, 93, 134]  # METHODS.md allows 153 for the second.


def exactly(risk, content, devices, effort, failures, allowed):
    """The size and the power."""

    def exceeds(factor):
        if risk is None:
            return stats.poisson.sf(failures, factor * effort)
        return stats.binom.sf(failures, effort, factor * risk)

    return [
        stats.binom.cdf(allowed, devices, p) for p in ((1 - content) * exceeds(1), exceeds(0.1))
    ]


@pytest.mark.parametrize(
    ("risk", "content", "known_total"),
    [
        *((0.01, 0.95, 84_700), (0.01, 0.975, 178_000), (0.07, 0.95, 11_826)),
        *((0.07, 0.975, 24_820), (None, 0.95, 847), (None, 0.975, 1813)),
    ],
)
@pytest.mark.slow
def test_the_cheapest_plan_is_valid_and_no_dearer_than_those_known(risk, content, known_total):
    plan = cheapest_plan(Attribute(risk, content, 0.95))
    size, power = exactly(
        risk, content, plan.devices, plan.effort, plan.allowed_failures, plan.allowed_devices
    )
    assert (size <= 0.05, power >= 0.9998, plan.devices * plan.effort <= known_total) == (True,) * 3
    assert (plan.size, plan.power) == pytest.approx((size, power), abs=1e-10)


def test_three_of_the_papers_own_plans_miss_their_constraints():
    assert Attribute(0.01, 0.95, 0.95).plan(71, 1171, 8, 0).power == pytest.approx(
        0.99972, abs=1e-5
    )
    assert Attribute(0.01, 0.975, 0.95).plan(141, 1192, 8, 0).power == pytest.approx(
        0.99937, abs=1e-5
    )
    assert Attribute(None, 0.95, 0.95).plan(76, 11.1, 9, 0).size == pytest.approx(0.075, abs=1e-3)


@pytest.mark.parametrize(("risk", "content"), [(0.3, 0.7), (0.5, 0.8), (0.2, 0.6)])
def test_the_search_finds_what_trying_every_small_plan_finds(risk, content):
    n, t, failures, allowed = np.ogrid[1:130, 1:20, 0:6, 0:9]
    size, power = exactly(risk, content, n, t, failures, allowed)
    totals = np.where((size <= 0.1) & (power >= 0.9), n * t, math.inf)
    plan = cheapest_plan(Attribute(risk, content, 0.9), power=0.9)
    assert plan.devices * plan.effort == totals.min() < 130
    best = Attribute(risk, content, 0.9).best_test(40, 9)
    assert best.power == pytest.approx(np.where(size <= 0.1, power, 0)[39, 8].max())


def test_a_design_with_the_printed_factor_takes_more_devices_and_has_its_power():
    def design(**fields):
        return simulator_of(cell_of(FORCE | fields, 0.975)).fixed_design(0.95)

    plain, printed = design(), design(k="tolerance_interval")
    n, k = printed.devices, float(printed.test.removeprefix("k = "))
    assert n > plain.devices
    assert k == pytest.approx(k_factors(n, 0.975, 0.95).tolerance_interval, abs=1e-3)
    values = np.random.default_rng(0).standard_normal((20_000, n))
    inside = abs(values.mean(axis=1)) + k * values.std(axis=1, ddof=1) < stats.norm.isf(0.00125)
    assert inside.mean() == pytest.approx(printed.power, abs=0.006)  # Four standard errors.
