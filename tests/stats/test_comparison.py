"""Comparing two designs, against worked values, SciPy and plain simulation. Data is simulated."""

import numpy as np
import pytest
from scipy import stats

from suffice.stats import _comparison as tests


def outcomes(passes, n):
    return 1.0 * (np.arange(n) < passes)


def test_the_worked_values_of_the_method():
    found = tests.of_shares(outcomes(5, 10), outcomes(11, 12), 0.95)
    assert (found.statistic, found.p) == pytest.approx((2.135, 0.0328), abs=5e-4)
    rng = np.random.default_rng(0)
    better = np.mean(rng.beta(12, 2, 400_000) > rng.beta(6, 6, 400_000))
    assert found.second_is_better == pytest.approx(better, abs=0.002)
    paired = tests.of_paired_shares(outcomes(5, 10), outcomes(9, 10), 0.95)
    assert (paired.p, paired.difference, paired.second_is_better) == (0.0625, 0.4, 31 / 32)


@pytest.mark.parametrize("seed", range(5))
def test_welchs_and_the_paired_t_against_scipy(seed):
    rng = np.random.default_rng(seed)
    first, second = (2.5 * rng.integers(low, 41, n) for low, n in ((15, 9), (25, 9 + seed)))
    for found, expected in (
        (
            tests.of_scores(first, second, 0.9),
            stats.ttest_ind(second, first, equal_var=False),
        ),
        (tests.of_paired_scores(first, second[:9], 0.9), stats.ttest_rel(second[:9], first)),
    ):
        assert (found.statistic, found.p) == pytest.approx((expected.statistic, expected.pvalue))
        assert found.interval == pytest.approx(tuple(expected.confidence_interval(0.9)))
    means = [stats.t(len(x) - 1, x.mean(), stats.sem(x)).rvs(200_000, rng) for x in (first, second)]
    better = tests.of_scores(first, second, 0.9).second_is_better
    assert better == pytest.approx(np.mean(means[1] > means[0]), abs=0.004)


@pytest.mark.parametrize("test", [tests.of_shares, tests.of_paired_shares])
def test_the_intervals_for_shares_cover_about_as_often_as_they_say(test):
    rng, covered = np.random.default_rng(1), []
    for _ in range(300):
        low, high = test(1.0 * (rng.random(12) < 0.6), 1.0 * (rng.random(12) < 0.9), 0.95).interval
        covered.append(low <= 0.3 <= high)
    assert 0.92 <= np.mean(covered) <= 0.99


def test_data_with_no_spread_gets_no_false_certainty():
    assert tests.of_shares(outcomes(5, 5), outcomes(6, 6), 0.95).p == 1
    assert tests.of_paired_shares(outcomes(5, 5), outcomes(5, 5), 0.95).p == 1
    assert tests.of_paired_scores(np.full(3, 70.0), np.full(3, 75.0), 0.95).p is None
    assert tests.of_scores(np.full(1, 70.0), np.array([75.0, 80]), 0.95).interval is None
