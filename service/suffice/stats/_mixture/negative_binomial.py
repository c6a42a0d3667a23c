"""Gamma clusters of Poisson rates, seen through each device's events and exposure.

Exposure is in units of 1/upper, so a device is good when its rate is below 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats
from suffice.stats._mixture.compiling import kernel
from suffice.stats._mixture.elementary import exp, log, log_gamma
from suffice.stats._mixture.incomplete import gamma_cdf
from suffice.stats._mixture.model import (
    NEGATIVE_BINOMIAL,
    Cluster,
    Constants,
    Observations,
    similar_effort,
    tally,
)
from suffice.stats._mixture.tabulated import Tabulated, tabulate


@dataclass(frozen=True)
class NegativeBinomial:
    """p(m, r) proportional to ((r base)^m / Gamma(m))^weight e^(-r_rate r - m_rate m)."""

    code: ClassVar[int] = NEGATIVE_BINOMIAL
    dimensions: ClassVar[int] = 2

    weight: float = 0.01
    base: float = 10.0
    r_rate: float = 0.1
    m_rate: float = 0.03

    @property
    def m_decay(self) -> float:
        """The marginal prior of m falls as e^(-m_decay m). It exists only if this is positive."""
        return self.m_rate - self.weight * math.log(self.weight * self.base / self.r_rate)

    def constants(self) -> Constants:
        return (self.weight, math.log(self.base), self.r_rate, self.m_rate, 0.0, 0.0, 0.0, 0.0)

    def log_normaliser(self) -> float:
        return _log_m_prior(self).log_integral

    def observations(self, data: Floats) -> Observations:
        events, exposure, devices = tally(*data.reshape(-1, 2).T)
        return Observations(events, exposure, devices, -special.gammaln(events + 1))

    def pools(self, rows: Floats, width: float) -> Floats:
        """Twice the root of a Poisson count has variance 1."""
        events, exposure = rows.T
        usual = similar_effort(exposure, width)
        scaled = events * (usual / np.maximum(exposure, 1e-300))
        return np.column_stack([usual, np.floor(2 * np.sqrt(scaled) / width)])

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        log_m = _log_m_prior(self).draw(rng, size)[:, 0]
        r = rng.gamma(self.weight * np.exp(log_m) + 1, 1 / self.r_rate)
        return np.column_stack([log_m - np.log(r), -log_m, np.zeros(size)])

    def good_shares(self, clusters: Floats) -> Floats:
        return np.asarray(special.gammainc(*_usual_parameters(clusters)))

    def density(self, clusters: Floats, points: Floats) -> Floats:
        m, r = (parameter[:, None] for parameter in _usual_parameters(clusters))
        return np.asarray(np.exp(m * np.log(r * points) - r * points - special.gammaln(m)) / points)

    def span(self, seen: Observations) -> tuple[float, float]:
        return 0.0, float(np.clip(1.1 * (seen.result / seen.effort).max(), 1.3, 6.0))

    def likelihood(self, clusters: Floats) -> Callable[[Floats], Floats]:
        m, r = _usual_parameters(clusters)
        before = special.gammaln(m)

        def of(row: Floats) -> Floats:
            events, exposure = row
            powers = m * np.log1p(exposure / r) + events * np.log1p(r / exposure)
            logs = special.gammaln(m + events) - before - powers
            return np.asarray(np.exp(logs - logs.max()))

        return of

    def devices(self, rng: np.random.Generator, clusters: Floats) -> Floats:
        m, r = _usual_parameters(clusters)
        return rng.gamma(m, 1 / r)

    def measure(self, rng: np.random.Generator, devices: Floats, effort: float) -> Floats:
        events = rng.poisson(np.minimum(devices * effort, 1e12))
        return np.column_stack([events, np.full(len(devices), float(effort))])

    def locations(self, result: Floats, effort: Floats) -> Floats:
        return np.log((result + 0.5) / effort)

    def catch_all(self, seen: Observations) -> Cluster:
        return float(self.locations(seen.result, seen.effort).max()), math.log(10.0), 0.0


def _usual_parameters(clusters: Floats) -> tuple[Floats, Floats]:
    """m and r."""
    m = np.exp(-clusters[:, 1])
    return m, m * np.exp(-clusters[:, 0])


@lru_cache(maxsize=32)
def _log_m_prior(prior: NegativeBinomial) -> Tabulated:
    """With r integrated out: given m, it is Gamma(weight m + 1, rate r_rate)."""

    def log_density(log_m: Floats) -> Floats:
        m = np.exp(log_m)
        of_r = special.gammaln(prior.weight * m + 1) - (prior.weight * m + 1) * np.log(prior.r_rate)
        of_m = prior.weight * (m * math.log(prior.base) - special.gammaln(m)) - prior.m_rate * m
        return np.asarray(of_r + of_m + log_m)

    return tabulate(log_density, bounds=[(-20.0, 20.0)], cells=4096)


@kernel
def _parameters(cluster: Cluster) -> tuple[float, float]:
    """m and r."""
    return math.exp(-cluster[1]), math.exp(-cluster[1] - cluster[0])


@kernel
def log_prior(constants: Constants, cluster: Cluster) -> float:
    if not (abs(cluster[0]) < 200.0 and abs(cluster[1]) < 25.0):
        return -math.inf
    weight, log_base, r_rate, m_rate = constants[:4]
    m, r = _parameters(cluster)
    log_m, log_r = -cluster[1], -cluster[1] - cluster[0]
    conjugate = weight * (m * (log_r + log_base) - log_gamma(m))
    return conjugate - r_rate * r - m_rate * m + log_m + log_r


@kernel
def fill_density(cluster: Cluster, seen: Observations, density: Floats) -> None:
    m, r = _parameters(cluster)
    before = log_gamma(m)
    for i in range(len(density)):
        events, exposure = seen.result[i], seen.effort[i]
        powers = m * log(1.0 + exposure / r) + events * log(1.0 + r / exposure)
        density[i] = exp(seen.offset[i] + log_gamma(m + events) - before - powers)


@kernel
def good_share(cluster: Cluster) -> float:
    m, r = _parameters(cluster)
    return gamma_cdf(m, r)


@kernel
def information(constants: Constants, cluster: Cluster, devices: float, exposure: float) -> Cluster:
    """Roughly the posterior precision of each coordinate, which sizes the random-walk steps."""
    weight = constants[0]
    m, r = _parameters(cluster)
    signal = exposure / (exposure + r)
    return (
        1.0 + weight * m + devices * m * signal,
        1.5 + 0.5 * weight + devices * min(0.5, m) * signal**2,
        math.inf,
    )
