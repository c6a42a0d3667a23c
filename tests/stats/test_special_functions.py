"""The kernels' own functions against NumPy's and SciPy's."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import special, stats

from suffice.stats._mixture import elementary
from suffice.stats._mixture.compiling import linked
from suffice.stats._mixture.incomplete import beta_cdf, gamma_cdf
from suffice.stats._mixture.partition import _binomial


def log_uniform(low, high, seed=0):
    return np.exp(np.random.default_rng(seed).uniform(np.log(low), np.log(high), 20_000))


def mapped(kernel, *arrays):
    call = linked(lambda *arguments: kernel(*arguments))
    return np.array([call(*arguments) for arguments in zip(*arrays, strict=True)])


def test_exp_log_and_log_gamma():
    x = np.linspace(-600, 700, 20_001)
    assert_allclose(mapped(elementary.exp, x), np.exp(x), rtol=3e-13)
    x = log_uniform(1e-300, 1e300)
    assert_allclose(mapped(elementary.log, x), np.log(x), rtol=1e-15, atol=1e-13)
    x = log_uniform(1e-40, 1e30)
    assert_allclose(mapped(elementary.log_gamma, x), special.gammaln(x), rtol=1e-13, atol=1e-12)


# A good share is compared with a content, so 1e-6 is far below the Monte Carlo error.
def test_incomplete_beta():
    a, b = log_uniform(1e-3, 1e6, 1), log_uniform(1e-3, 1e6, 2)
    near_the_mass = np.random.default_rng(3).beta(a, b).clip(1e-12, 1 - 1e-12)
    for x in (near_the_mass, np.random.default_rng(4).random(len(a))):
        assert_allclose(mapped(beta_cdf, a, b, x, 1 - x), special.betainc(a, b, x), atol=1e-6)


def test_incomplete_gamma():
    shape = log_uniform(1e-3, 1e6)
    near_the_mass = np.random.default_rng(1).gamma(shape) + 1e-200
    for x in (near_the_mass, log_uniform(1e-9, 1e9, 2)):
        assert_allclose(mapped(gamma_cdf, shape, x), special.gammainc(shape, x), atol=1e-6)


def test_binomial_draws_follow_the_binomial():
    draw = linked(lambda rng, n, p: [_binomial(rng, n, p) for _ in range(20_000)])
    for trials, chance in ((5, 0.3), (17, 0.5), (100, 0.02), (10_000, 0.9)):
        draws = np.sort(draw(np.random.default_rng(0), float(trials), chance))
        counts = np.arange(trials + 1)
        seen = np.searchsorted(draws, counts, side="right") / len(draws)
        # The 99.9% point of the Kolmogorov statistic.
        assert np.abs(seen - stats.binom.cdf(counts, trials, chance)).max() < 1.95 / 20_000**0.5
