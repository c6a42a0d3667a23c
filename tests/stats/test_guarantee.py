"""The evidence against independent formulas, and Ville's bound by exact sums."""

import math

import numpy as np
import pytest
from scipy import stats

from suffice.stats._guarantee import normal
from suffice.stats._guarantee.counts import of_events, of_failures, of_too_many

WEIGHTS = {0.5: 0.1, 0.2: 0.3, 0.05: 0.3, 0.01: 0.3}


@pytest.mark.parametrize("n", [2, 3, 10, 60])
@pytest.mark.parametrize("k", [0.3, 1.5, 3.0, 8.0])
def test_one_limit_is_a_ratio_of_scipys_noncentral_t_densities(n, k):
    t, allowed = k * math.sqrt(n), 0.025

    def density(share):
        return stats.nct.pdf(t, n - 1, stats.norm.isf(share) * math.sqrt(n))

    expected = sum(w * density(ratio * allowed) for ratio, w in WEIGHTS.items()) / density(allowed)
    r = t * math.sqrt(n / (n - 1 + t * t))
    assert math.exp(normal.of_one_limit(n, r, allowed)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("allowed", [0.4, 0.05, 1e-4])
def test_one_value_tells_only_its_side_of_the_limit(allowed):
    for r, failures in ((1, 0), (-1, 1)):
        expected = of_failures(1, failures, allowed)
        assert normal.of_one_limit(1, r, allowed) == pytest.approx(expected, abs=1e-5)


def test_at_the_limit_each_evidence_has_a_mean_of_one():
    counts = np.arange(80)
    for evidence in (of_failures, of_too_many):
        mean = stats.binom.pmf(counts, 79, 0.1) @ np.exp(evidence(79, counts, 0.1))
        assert mean == pytest.approx(1)
    assert stats.poisson.pmf(counts, 6.5) @ np.exp(of_events(6.5, counts)) == pytest.approx(1)


def test_a_borderline_proportion_ever_passes_just_under_one_time_in_twenty():
    running, passed = np.ones(1), 0.0
    for n in range(1, 2001):
        running = np.convolve(running, [0.95, 0.05])
        met = of_failures(n, np.arange(n + 1), 0.05) >= math.log(20)
        passed += running[met].sum()
        running[met] = 0
    assert 0.047 < passed <= 0.05


@pytest.mark.parametrize("limits", [1, 2])
def test_the_table_for_simulation_says_what_the_evidence_says(limits):
    values = np.random.default_rng(limits).normal(0.1, 0.3, (60, 1))
    distances = (1 + values * [-1, 1])[:, :limits]
    every = (np.array(list(map(normal.statistic, distances[:n].T))) for n in range(1, 61))
    direct = [normal.of_limits(n, r, 0.05) >= math.log(20) for n, r in enumerate(every, start=1)]
    assert normal.reached_by_size(distances, 0.05, 20.0).tolist() == direct
    assert 0 < sum(direct) < 60
