import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from suffice.stats._binomial_intervals import (
    FIXED_N_METHODS,
    METHODS,
    Level,
    coverage,
    interval,
    wilson_estimate,
)

THEIR_NAMES = {
    "adjusted_wald": "agresti_coull",
    "exact": "beta",
    "score": "wilson",
    "wald": "normal",
}


@pytest.mark.parametrize("method", FIXED_N_METHODS)
@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.99])
@pytest.mark.slow
def test_they_agree_with_statsmodels_for_every_x_and_n_up_to_60(method, confidence):
    n, x = np.array([(n, x) for n in range(1, 61) for x in range(n + 1)]).T

    def ours(sided):
        level = Level(confidence, sided)
        return np.array([interval(method, *pair, level) for pair in zip(x, n, strict=True)]).T

    def theirs(alpha):
        return np.clip(proportion_confint(x, n, alpha, THEIR_NAMES[method]), 0, 1)

    np.testing.assert_allclose(ours("two"), theirs(1 - confidence), atol=1e-9)
    low, high = theirs(2 * (1 - confidence))
    np.testing.assert_allclose(ours("lower"), [low, np.ones(len(x))], atol=1e-9)
    np.testing.assert_allclose(ours("upper"), [np.zeros(len(x)), high], atol=1e-9)


def test_wilsons_estimate_for_15_of_15():
    assert wilson_estimate(15, 15, Level()) == pytest.approx(
        (15 + 1.9207) / (15 + 3.8415), abs=1e-4
    )


def test_mean_coverage_over_the_papers_27_settings():
    rates = (0.204, 0.429, 0.612, 0.653, 0.776, 0.857, 0.918, 0.938, 0.978)
    means = {
        method: 100 * np.mean([coverage(method, p, n, Level()) for p in rates for n in (5, 10, 15)])
        for method in FIXED_N_METHODS
    }
    expected = {"exact": 98.6, "score": 95.4, "adjusted_wald": 96.1, "wald": 69.0}  # METHODS.md
    assert means == pytest.approx(expected, abs=0.1)  # The rates and these are both rounded.


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sided", ["two", "lower", "upper"])
def test_coverage_is_the_binomial_mass_of_the_intervals_that_hold(method, sided):
    level, n, p = Level(0.9, sided), 400, 0.83
    ends = np.array([interval(method, x, n, level) for x in range(n + 1)])
    holds = (ends[:, 0] <= p) & (p <= ends[:, 1])
    assert coverage(method, p, n, level) == pytest.approx(
        stats.binom.pmf(range(n + 1), n, p) @ holds
    )


@pytest.mark.slow
def test_only_the_anytime_sequence_survives_a_look_after_every_record():
    looks, runs, level = 100, 4000, Level()
    truths = np.array([0.5, 0.8, 0.95])[:, None, None]
    passes = (np.random.default_rng(0).random((3, runs, looks)) < truths).cumsum(axis=2)
    ever_missed = {}
    for method in METHODS:
        ends = np.zeros((looks, looks + 1, 2))
        for n in range(1, looks + 1):
            ends[n - 1, : n + 1] = [interval(method, x, n, level) for x in range(n + 1)]
        seen = ends[np.arange(looks), passes]
        ever_missed[method] = ((truths < seen[..., 0]) | (seen[..., 1] < truths)).any(2).mean(1)
    assert 0.005 < ever_missed.pop("anytime").max() < 0.05
    assert min(missed.min() for missed in ever_missed.values()) > 0.08
