"""Simulated factories drawn from a prior, for checking the engine.

Written from docs/methods.md with SciPy's distributions. Nothing here calls the engine's own prior
draws, densities or good shares, so it can disagree with them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from suffice.stats._arrays import Floats
from suffice.stats._mixture.beta_binomial import BetaBinomial
from suffice.stats._mixture.model import Mixture
from suffice.stats._mixture.negative_binomial import NegativeBinomial
from suffice.stats._mixture.student import Student


def _resample(rng: np.random.Generator, log_weights: Floats, size: int) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return rng.choice(len(weights), size, p=weights / weights.sum())


class StudentClusters:
    def __init__(self, rng: np.random.Generator, prior: Student, size: int) -> None:
        m = np.exp(np.linspace(-9, 7, 200_001))
        w = prior.m_weight
        log_density = w * m * np.log(m) - w * special.gammaln(m) - (w + prior.m_rate) * m
        self.freedom = 2 * m[_resample(rng, log_density + np.log(m), size)]
        h0 = math.log(1.5) / 2
        self.sigma = rng.gamma(prior.tau_shape, prior.tau_scale * h0**2, size) ** -0.5
        self.mu = rng.normal(prior.mu_centre, self.sigma / math.sqrt(prior.mu_weight))
        self._t = stats.t(self.freedom, self.mu, self.sigma)
        self.good = self._t.cdf(prior.upper) - self._t.cdf(prior.lower)

    def measure(self, rng: np.random.Generator, of: np.ndarray, effort: float) -> Floats:
        return self.mu[of] + self.sigma[of] * rng.standard_t(self.freedom[of])

    def likelihood(self, value: float) -> Floats:
        """NaN is a conceded device, known only to be bad."""
        return 1 - self.good if np.isnan(value) else self._t.pdf(value)


class BetaClusters:
    def __init__(self, rng: np.random.Generator, prior: BetaBinomial, size: int) -> None:
        a, b = np.exp(rng.uniform(-5, 9.5, (2, 4_000_000)))
        tilt = a * math.log(prior.p_success) + b * math.log(prior.p_failure)
        chosen = _resample(rng, prior.weight * (tilt - special.betaln(a, b)) + np.log(a * b), size)
        self.a, self.b = a[chosen], b[chosen]
        self.good = stats.beta.sf(prior.lower, self.a, self.b)

    def measure(self, rng: np.random.Generator, of: np.ndarray, effort: float) -> Floats:
        successes = rng.binomial(int(effort), rng.beta(self.a[of], self.b[of]))
        return np.column_stack([successes, np.full(len(of), float(effort))])

    def likelihood(self, row: Floats) -> Floats:
        return stats.betabinom.pmf(row[0], row[1], self.a, self.b)


class GammaClusters:
    def __init__(self, rng: np.random.Generator, prior: NegativeBinomial, size: int) -> None:
        m, r = np.exp(rng.uniform(-6, 7, (2, 4_000_000)))
        conjugate = prior.weight * (m * np.log(r * prior.base) - special.gammaln(m))
        log_density = conjugate - prior.r_rate * r - prior.m_rate * m
        chosen = _resample(rng, log_density + np.log(m * r), size)
        self.m, self.r = m[chosen], r[chosen]
        self.good = stats.gamma.cdf(1, self.m, scale=1 / self.r)

    def measure(self, rng: np.random.Generator, of: np.ndarray, effort: float) -> Floats:
        events = rng.poisson(effort * rng.gamma(self.m[of], 1 / self.r[of]))
        return np.column_stack([events, np.full(len(of), float(effort))])

    def likelihood(self, row: Floats) -> Floats:
        return stats.nbinom.pmf(row[0], self.m, self.r / (self.r + row[1]))


_CLUSTERS = {Student: StudentClusters, BetaBinomial: BetaClusters, NegativeBinomial: GammaClusters}


class Factories:
    def __init__(self, rng: np.random.Generator, mixture: Mixture, count: int) -> None:
        sizes = rng.geometric(1 - mixture.decay, count)
        self._factory = np.repeat(np.arange(count), sizes)
        gammas = rng.gamma(mixture.concentration / sizes[self._factory]) + 1e-300
        self._weights = gammas / np.bincount(self._factory, gammas)[self._factory]
        self._clusters = _CLUSTERS[type(mixture.family)](rng, mixture.family, sizes.sum())
        self.good_share = self._mixed(self._clusters.good)

    def _mixed(self, by_cluster: Floats) -> Floats:
        return np.bincount(self._factory, self._weights * by_cluster)

    def measure(
        self, rng: np.random.Generator, factory: int, devices: int, effort: float
    ) -> Floats:
        own = np.flatnonzero(self._factory == factory)
        return self._clusters.measure(rng, rng.choice(own, devices, p=self._weights[own]), effort)

    def likelihood(self, data: Floats) -> Floats:
        """Of the data under each factory."""
        return np.prod([self._mixed(self._clusters.likelihood(row)) for row in data], axis=0)


@dataclass(frozen=True)
class Setting:
    mixture: Mixture
    content: float
    effort: float
    """The trials or the exposure of each device."""
