import csv
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from suffice.stats._sus.bayes import MeanPosterior, Prior
from suffice.stats._sus.bca import bca_interval
from suffice.stats._sus.labels import labels_of
from suffice.stats._sus.summary import summarise
from tests.shared import shared_file


def summary_of(scores, **options):
    options = {"target": 68, "confidence": 0.95, "prior": Prior()} | options
    return summarise(np.array(scores, dtype=float), **options)


@pytest.mark.parametrize("step", [2.5, 100 / 36])
def test_the_bootstrap_against_every_possible_resample(step):
    scores, n = step * np.array([11, 24, 27, 30, 31, 35]), 6
    means = np.array(list(itertools.product(scores, repeat=n))).mean(axis=1)
    d = scores - scores.mean()
    w = stats.norm.ppf((means < scores.mean() - 1e-9).mean())
    z = stats.t.ppf([0.1, 0.9], n - 1) * np.sqrt(n / (n - 1))
    levels = stats.norm.cdf(w + (w + z) / (1 - (d**3).sum() / (6 * (d**2).sum() ** 1.5) * (w + z)))
    assert bca_interval(scores, 0.8) == pytest.approx(
        np.quantile(means, levels, method="inverted_cdf")
    )


def test_scores_off_the_lattice_are_resampled_to_nearly_the_same_interval():
    scores = np.array([55, 60, 62.5, 65, 70, 70, 72.5, 77.5, 80, 85, 92.5])
    nudged = scores + np.linspace(0, 0.01, len(scores))
    assert bca_interval(nudged, 0.95) == pytest.approx(bca_interval(scores, 0.95), abs=0.6)
    assert bca_interval(nudged, 0.95) == bca_interval(nudged.copy(), 0.95)


def test_another_prior_against_importance_sampling():
    rng, scores = np.random.default_rng(0), np.array([10.0, 35.0, 0.0])
    mu, sigma = rng.normal(30, 25, 40_000), rng.uniform(10, 60, 40_000)
    truncated = stats.truncnorm(-mu / sigma, (100 - mu) / sigma, mu, sigma)
    weights = truncated.pdf(scores[:, None]).prod(axis=0)
    means = mu + sigma * (stats.norm.pdf(mu / sigma) - stats.norm.pdf((100 - mu) / sigma)) / (
        stats.norm.cdf((100 - mu) / sigma) - stats.norm.cdf(-mu / sigma)
    )
    prior = Prior(30, 25, 10, 60)
    assert MeanPosterior(scores, prior).above(25) == pytest.approx(
        np.average(means > 25, weights=weights), abs=0.01
    )
    assert MeanPosterior(scores[:0], prior).above(25) == pytest.approx(
        (means > 25).mean(), abs=0.01
    )


@settings(max_examples=60)
@given(
    st.lists(st.integers(0, 40).map(lambda k: 2.5 * k), min_size=1, max_size=30),
    st.floats(0.6, 0.9999),
)
def test_any_scores_give_a_recommended_interval_on_the_scale(scores, confidence):
    found = summary_of(scores, confidence=confidence)
    low, high = found.intervals[found.method]
    assert 0 <= low <= high <= 100
    assert 0 <= found.a <= 1
    assert (found.method == "bayes") == (len(scores) <= 5 or len(set(scores)) == 1)
    assert summary_of(scores[::-1], confidence=confidence) == found


def test_t_is_chosen_from_nine_on_where_it_is_narrower():
    scores = [40, 67.5, 70, 70, 72.5, 72.5, 75, 75, 77.5]
    found = summary_of(scores)
    assert np.ptp(found.intervals["t"]) < np.ptp(found.intervals["bca"])
    assert found.intervals["t"] == pytest.approx(stats.ttest_1samp(scores, 0).confidence_interval())
    assert (found.method, summary_of(scores[:8]).method) == ("t", "bca")


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        (0, ("unacceptable", "F", "worst imaginable")),
        (49.9, ("unacceptable", "F", "OK")),
        (50, ("marginal", "F", "OK")),
        (51.7, ("marginal", "D", "OK")),
        (70, ("acceptable", "C", "good")),
        (78.9, ("acceptable", "A-", "excellent")),
        (84.09, ("acceptable", "A", "excellent")),
        (100, ("acceptable", "A+", "best imaginable")),
    ],
)
def test_labels(score, expected):
    labels = labels_of(score)
    assert (labels.acceptability, labels.grade, labels.adjective) == expected


def test_percentiles_follow_the_published_table():
    with shared_file("reference/sus_percentiles.csv").open() as file:
        table = [(float(row["sus"]), float(row["percentile"])) for row in csv.DictReader(file)]
    for (x, y), (next_x, next_y) in itertools.pairwise(table):
        assert labels_of((x + next_x) / 2).percentile == pytest.approx((y + next_y) / 2)
