"""The baseline for speed: the paper's Gibbs sampler for Student clusters, compiled but not tuned.

It takes values in units of h, with limits -1 and 1, and the default prior.
"""

import math

import numba
import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._mixture.compiling import linked
from suffice.stats._mixture.convergence import estimate
from suffice.stats._mixture.incomplete import beta_cdf

_MOST = 30
_TAU_RATE = 1 / (140 * (math.log(1.5) / 2) ** 2)
_M = np.exp(np.linspace(-5, 5, 2001))
_M_CDF = np.cumsum([math.exp((0.8 * m + 1) * math.log(m) - 0.8 * math.lgamma(m) - m) for m in _M])


@numba.njit
def _log_t(x: float, mu: float, tau: float, m: float) -> float:
    return 0.5 * math.log(tau / m) - (m + 0.5) * math.log1p(tau * (x - mu) ** 2 / (2 * m))


@numba.njit
def _log_m_posterior(x: Floats, mu: float, tau: float, m: float) -> float:
    total = (0.8 * m + 1) * math.log(m) - 0.8 * math.lgamma(m) - m
    total += len(x) * (math.lgamma(m + 0.5) - math.lgamma(m))
    for value in x:
        total += _log_t(value, mu, tau, m)
    return total


@numba.njit
def _redraw(rng: np.random.Generator, x: Floats, mu: float, tau: float, m: float) -> tuple:
    if len(x) == 0:
        m = _M[np.searchsorted(_M_CDF, rng.random() * _M_CDF[-1])]
    else:
        offer = m * math.exp(rng.standard_normal())
        ratio = _log_m_posterior(x, mu, tau, offer) - _log_m_posterior(x, mu, tau, m)
        m = offer if math.log(rng.random()) < ratio else m
    s = np.array([rng.gamma(m + 0.5, 1 / (m + tau * (v - mu) ** 2 / 2)) for v in x])
    weight = 0.02 + s.sum()
    centre = (s * x).sum() / weight
    squares = (s * x * x).sum() - weight * centre**2
    tau = rng.gamma(0.9 + len(x) / 2, 1 / (_TAU_RATE + squares / 2))
    return rng.normal(centre, 1 / math.sqrt(weight * tau)), tau, m


@numba.njit
def _choose(rng: np.random.Generator, logs: Floats) -> int:
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return np.searchsorted(cumulative, rng.random() * cumulative[-1])


@linked
def _above(distance: float, tau: float, m: float) -> float:
    x = 2 * m / (2 * m + tau * distance**2)
    tail = 0.5 * beta_cdf(m, 0.5, x, 1 - x)
    return tail if distance > 0 else 1 - tail


@numba.njit
def _chain(rng: np.random.Generator, x: Floats, sweeps: int) -> Floats:
    mu, tau, m, weights = np.zeros(_MOST), np.ones(_MOST), np.ones(_MOST), np.ones(1)
    shares = np.zeros(sweeps)
    for sweep in range(sweeps):
        count = len(weights)
        front = np.log(weights)
        for k in range(count):
            front[k] += math.lgamma(m[k] + 0.5) - math.lgamma(m[k])
        labels, logs = np.empty(len(x), np.int64), np.empty(count)
        for i in range(len(x)):
            for k in range(count):
                logs[k] = front[k] + _log_t(x[i], mu[k], tau[k], m[k])
            labels[i] = _choose(rng, logs)
        sizes = np.bincount(labels)
        occupied = np.flatnonzero(sizes)
        t = len(occupied)

        of_count = np.zeros(_MOST - t)
        for k in range(t, _MOST):
            of_count[k - t] = math.lgamma(k + 1) - math.lgamma(k - t + 1) - k * math.log(2)
            for c in occupied:
                of_count[k - t] += math.lgamma(sizes[c] + 1 / k) - math.lgamma(1 / k)
        count = t + _choose(rng, of_count)

        weights = np.empty(count)
        for k in range(count):
            c = occupied[k] if k < t else k
            own = x[labels == c] if k < t else x[:0]
            mu[k], tau[k], m[k] = _redraw(rng, own, mu[c], tau[c], m[c])
            weights[k] = rng.gamma(len(own) + 1 / count) + 1e-300
        weights /= weights.sum()
        for k in range(count):
            bad = _above(1 - mu[k], tau[k], m[k]) + _above(1 + mu[k], tau[k], m[k])
            shares[sweep] += weights[k] * (1 - bad)
    return shares


def plain_gibbs(x: Floats, *, content: float, sweeps: int) -> tuple[float, float]:
    """`a` and its Monte Carlo error, from eight chains."""
    rng = np.random.default_rng(0)
    found = estimate(np.array([_chain(rng, x, sweeps)[100:] >= content for _ in range(8)]))
    return found.probability, found.mcse
