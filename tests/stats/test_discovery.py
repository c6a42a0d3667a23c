import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from suffice.stats._discovery.detection import Detection
from suffice.stats._discovery.margins import ESTIMATORS, margin_estimate, with_bootstrap
from suffice.stats._discovery.posterior import Total, discovery_posterior, prior_matching
from suffice.stats._discovery.quadrature import Prior
from suffice.stats._summary import Summary

HITS = np.array([1, 1, 1, 1, 2, 2, 3, 4, 4, 7])
N = 9
NODES, WEIGHTS = special.roots_hermitenorm(120)


def chances(k, n, mu, sigma):
    """By Gauss-Hermite quadrature, which the product does not use."""
    p = special.expit(np.multiply.outer(sigma, NODES) + np.asarray(mu)[..., None])
    return stats.binom.pmf(k, n, p) @ WEIGHTS / WEIGHTS.sum()


@pytest.mark.parametrize("n", [1, 7, 300])
@pytest.mark.parametrize(("mu", "sigma"), [(-2, 0.05), (-1, 1), (-9, 3), (4, 40), (0, 1e3)])
@pytest.mark.slow
def test_the_chances_of_k_hits_against_adaptive_integration(n, mu, sigma):
    k = np.unique([0, 1, n // 8, n])

    def expected(k):
        def integrand(x):
            return stats.binom.pmf(k, n, special.expit(x)) * stats.norm.pdf(x, mu, sigma)

        inside = integrate.quad(
            integrand, -40, 40, points=[mu - 0.4, mu + 0.4, *range(-8, 9)], limit=200
        )[0]
        return (
            inside
            + (k == 0) * stats.norm.cdf(-40, mu, sigma)
            + (k == n) * stats.norm.sf(40, mu, sigma)
        )

    [found] = Detection(n, k).chances(np.array([mu], float), np.array([sigma], float))
    np.testing.assert_allclose(found, list(map(expected, k)), rtol=1e-6, atol=1e-8)


@pytest.mark.slow
def test_an_informative_prior_the_parameters_and_the_forecast_against_importance_sampling():
    prior, rng, size = Prior(-1.5, 0.6, 12, 0.9), np.random.default_rng(0), 30_000
    mu, sigma = rng.normal(-1.5, 0.6, size), 0.9 * np.sqrt(12 / rng.chisquare(12, size))
    q = {k: chances(k, N, mu, sigma) for k in {0, *HITS}}
    m = np.arange(10, 41)[:, None]
    joint = special.comb(m, 10) * q[0] ** (m - 10) * np.prod([q[k] for k in HITS], axis=0)
    joint /= joint.sum()
    found = discovery_posterior(HITS, participants=N, bound=40, prior=prior)

    # The tolerances are about four times the error of 30,000 weighted draws.
    np.testing.assert_allclose(found.total.probabilities, joint.sum(axis=1), atol=0.004)
    for summary, draws in ((found.mu, mu), (found.sigma, sigma)):
        levels = [0.5, 0.025, 0.975]
        expected = np.quantile(draws, levels, weights=joint.sum(axis=0), method="inverted_cdf")
        assert [summary.median, *summary.interval] == pytest.approx(expected, abs=0.04)
    for further in (1, 20):
        caught_soon = 1 - chances(0, N + further, mu, sigma) / q[0]
        expected = (joint * (m - 10) * caught_soon).sum()
        assert found.forecast[further - 1] == pytest.approx(expected, rel=0.02)


@settings(max_examples=30)
@given(
    st.integers(2, 40).flatmap(
        lambda n: st.tuples(st.just(n), st.lists(st.integers(1, n), min_size=1, max_size=40))
    )
)
@pytest.mark.slow
def test_any_matrix_gives_a_proper_posterior_and_finite_or_explained_estimates(matrix):
    n, hits = matrix[0], np.array(matrix[1])
    found = discovery_posterior(hits, participants=n, bound=len(hits) + 50)
    total = found.total
    assert found.converged
    assert total.probabilities.sum() == pytest.approx(1)
    assert found.total_at_twice_the_bound.complete(0.9) <= total.complete(0.9) + 1e-4
    assert np.all(np.diff([0, *found.forecast]) >= 0)
    assert found.forecast[-1] <= total.mean - len(hits) + 0.02
    for name in ESTIMATORS:
        margin = with_bootstrap(name, hits, participants=n)
        if margin.estimate is None:
            assert margin.reason
        else:
            low, high = margin.interval
            assert len(hits) <= low <= margin.estimate <= (high or np.inf)


def test_exactly_the_target_share_counts_as_complete():
    assert Total(27, np.array([0, 0, 0, 0.5, 0.5])).complete(0.9) == 0.5


def test_a_carried_prior_has_the_earlier_posteriors_quantiles():
    mu, sigma = Summary(-2.0, (-3.0, -1.0)), Summary(1.2, (0.8, 2.0))
    prior = prior_matching(mu=mu, sigma=sigma)
    assert stats.norm.interval(0.95, prior.mu_mean, prior.mu_sd) == pytest.approx(mu.interval)
    variance = stats.invgamma(prior.sigma_df / 2, scale=prior.sigma_df * prior.sigma_scale**2 / 2)
    low, median, high = np.sqrt(variance.ppf([0.025, 0.5, 0.975]))
    assert (median, high / low) == pytest.approx((1.2, 2.5))


def test_the_two_estimators_that_have_no_reference_value():
    normalised = (26 / 90 - 1 / 9) / (1 - 1 / 9)

    def deviance(p):
        return -np.log(stats.binom.pmf(HITS, N, p) / stats.binom.sf(0, N, p)).sum()

    fitted = optimize.minimize_scalar(deviance, bounds=(0.01, 0.9), options={"xatol": 1e-9}).x
    for name, p in (("normalised", normalised), ("zero_truncated", fitted)):
        expected = 10 / (1 - (1 - p) ** N)
        assert margin_estimate(name, HITS, participants=N).estimate == pytest.approx(expected)


def test_a_bootstrap_interval_against_one_made_from_whole_matrices():
    hits = np.repeat([1, 2, 3, 4], [60, 35, 12, 3])
    found = with_bootstrap("good_turing", hits, participants=6)
    p = hits.mean() / 6 / (1 + 60 / 110)
    drawn = (np.random.default_rng(0).random((4000, 6, round(found.estimate))) < p).sum(axis=1)
    j = (drawn > 0).sum(axis=1)
    again = j / (1 - (1 - drawn.sum(axis=1) / (6 * j) / (1 + (drawn == 1).sum(axis=1) / j)) ** 6)
    assert found.interval == pytest.approx(np.quantile(again, [0.025, 0.975]), abs=4)
    assert with_bootstrap("good_turing", hits[::-1], participants=6) == found
