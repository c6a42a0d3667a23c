"""Student t clusters, for measured values.

Values are in units of h, the distance from the centre of the specification to a limit, so the
limits are -1 and 1 and items that differ only by scale are the same problem.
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
from suffice.stats._mixture.elementary import SMALLEST_EXPONENT, exp, log, log_gamma
from suffice.stats._mixture.incomplete import beta_cdf
from suffice.stats._mixture.model import STUDENT, Cluster, Constants, Observations, tally
from suffice.stats._mixture.tabulated import Tabulated, tabulate

H0 = math.log(1.5) / 2
"""h of the paper's example, 8 to 12 N on a log scale, for which it chose the prior of tau."""

_FARTHEST = 1e9
"""A value further out, such as an instrument's overflow code, counts as this far. It is a bad
device either way, and a chain that started at 1e38 would take very long to come back."""
_OUTSIDE = 1.0


@dataclass(frozen=True)
class Student:
    """tau ~ Gamma(tau_shape, scale tau_scale h0^2), mu ~ Normal(mu_centre, 1/(mu_weight tau)), and
    p(m) proportional to (m^m e^-m / Gamma(m))^m_weight e^(-m_rate m), for 2m degrees of freedom.
    """

    code: ClassVar[int] = STUDENT
    dimensions: ClassVar[int] = 3

    lower: float = -1.0
    upper: float = 1.0
    tau_shape: float = 0.9
    tau_scale: float = 140.0
    mu_centre: float = 0.0
    mu_weight: float = 0.02
    m_weight: float = 0.8
    m_rate: float = 0.2

    def constants(self) -> Constants:
        tau_rate = 1.0 / (self.tau_scale * H0**2)
        return (
            *(self.lower, self.upper, self.tau_shape, tau_rate),
            *(self.mu_centre, self.mu_weight, self.m_weight, self.m_rate),
        )

    def log_normaliser(self) -> float:
        return (
            _log_m_prior(self.m_weight, self.m_rate).log_integral
            + math.lgamma(self.tau_shape)
            + self.tau_shape * math.log(self.tau_scale * H0**2)
            + 0.5 * math.log(2 * math.pi / self.mu_weight)
        )

    def observations(self, data: Floats) -> Observations:
        """NaN is a value known only to be outside the limits. It comes last, marked by `offset`."""
        known = np.clip(data[~np.isnan(data)], -_FARTHEST, _FARTHEST)
        values, ones, devices = tally(known, np.ones(len(known)))
        seen = Observations(values, ones, devices, np.zeros(len(values)))
        if len(known) == len(data):
            return seen
        somewhere = 1.5 if math.isfinite(self.upper) else -1.5  # Only the chains' starts use this.
        last = (somewhere, 1.0, len(data) - len(known), _OUTSIDE)
        return Observations(*(np.append(column, x) for column, x in zip(seen, last, strict=True)))

    def pools(self, rows: Floats, width: float) -> Floats:
        """The prior leaves tau near this, even if all the values are equal."""
        tau = self.tau_scale * H0**2 * (self.tau_shape + len(rows) / 2)
        keys = np.floor(rows.clip(-_FARTHEST, _FARTHEST) * math.sqrt(tau) / width)
        return np.where(np.isnan(rows), np.inf, keys)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        log_m = _log_m_prior(self.m_weight, self.m_rate).draw(rng, size)[:, 0]
        tau = np.maximum(rng.gamma(self.tau_shape, self.tau_scale * H0**2, size), 1e-90)
        mu = self.mu_centre + rng.standard_normal(size) / np.sqrt(self.mu_weight * tau)
        return np.column_stack([mu, np.log((1 + 0.5 * np.exp(-log_m)) ** 2 / tau), log_m])

    def good_shares(self, clusters: Floats) -> Floats:
        mu, root_tau, freedom = _usual_parameters(clusters)
        below_upper = special.stdtr(freedom, (self.upper - mu) * root_tau)
        return np.asarray(below_upper - special.stdtr(freedom, (self.lower - mu) * root_tau))

    def density(self, clusters: Floats, points: Floats) -> Floats:
        return self.likelihood(clusters)(points[:, None]).T

    def span(self, seen: Observations) -> tuple[float, float]:
        low, high = np.clip([seen.result.min() - 0.15, seen.result.max() + 0.15], -4.0, 4.0)
        return min(float(low), -1.2), max(float(high), 1.2)

    def likelihood(self, clusters: Floats) -> Callable[[Floats], Floats]:
        mu, root_tau, freedom = _usual_parameters(clusters)
        narrowness, power = root_tau**2 / freedom, (freedom + 1) / 2
        height = special.gammaln(power) - special.gammaln(power - 0.5) + 0.5 * np.log(narrowness)
        return lambda value: np.exp(height - power * np.log1p(narrowness * (value - mu) ** 2))

    def devices(self, rng: np.random.Generator, clusters: Floats) -> Floats:
        mu, root_tau, freedom = _usual_parameters(clusters)
        return np.clip(mu + rng.standard_t(freedom) / root_tau, -_FARTHEST, _FARTHEST)

    def measure(self, rng: np.random.Generator, devices: Floats, effort: float) -> Floats:
        return devices

    def locations(self, result: Floats, effort: Floats) -> Floats:
        return result / effort

    def catch_all(self, seen: Observations) -> Cluster:
        return self.mu_centre, math.log(9.0), math.log(0.25)


def _usual_parameters(clusters: Floats) -> tuple[Floats, Floats, Floats]:
    """mu, the root of tau, and the degrees of freedom."""
    mu, log_variance, log_m = clusters.T
    freedom = 2 * np.exp(log_m)
    return mu, (1 + 1 / freedom) * np.exp(-0.5 * log_variance), freedom


@lru_cache(maxsize=32)
def _log_m_prior(weight: float, rate: float) -> Tabulated:
    def log_density(log_m: Floats) -> Floats:
        m = np.exp(log_m)
        return np.asarray(weight * (m * log_m - m - special.gammaln(m)) - rate * m + log_m)

    return tabulate(log_density, bounds=[(-20.0, 20.0)], cells=4096)


@kernel
def _parameters(cluster: Cluster) -> tuple[float, float, float]:
    """mu, tau and m."""
    m = math.exp(cluster[2])
    return cluster[0], (1.0 + 0.5 / m) ** 2 * math.exp(-cluster[1]), m


@kernel
def log_prior(constants: Constants, cluster: Cluster) -> float:
    if not (abs(cluster[0]) < 1e60 and abs(cluster[1]) < 280.0 and abs(cluster[2]) < 25.0):
        return -math.inf
    _, _, tau_shape, tau_rate, mu_centre, mu_weight, m_weight, m_rate = constants
    mu, tau, m = _parameters(cluster)
    of_tau = tau_shape * math.log(tau) - tau_rate * tau
    of_mu = 0.5 * math.log(tau) - 0.5 * mu_weight * tau * (mu - mu_centre) ** 2
    of_m = m_weight * (m * cluster[2] - m - log_gamma(m)) - m_rate * m + cluster[2]
    return of_tau + of_mu + of_m


@kernel
def _mass_above(distance: float, tau: float, m: float) -> float:
    """The mass more than `distance` above mu."""
    if math.isinf(distance):
        return 0.0 if distance > 0 else 1.0
    square = tau * distance * distance
    tail = 0.5 * beta_cdf(m, 0.5, 2 * m / (2 * m + square), square / (2 * m + square))
    return tail if distance > 0 else 1.0 - tail


@kernel
def _bad_share(constants: Constants, cluster: Cluster) -> float:
    mu, tau, m = _parameters(cluster)
    return _mass_above(constants[1] - mu, tau, m) + _mass_above(mu - constants[0], tau, m)


@kernel
def good_share(constants: Constants, cluster: Cluster) -> float:
    return 1.0 - _bad_share(constants, cluster)


@kernel
def fill_density(
    constants: Constants, cluster: Cluster, seen: Observations, density: Floats
) -> None:
    mu, tau, m = _parameters(cluster)
    narrowness = tau / (2.0 * m)
    height = log_gamma(m + 0.5) - log_gamma(m) + 0.5 * math.log(narrowness / math.pi)
    for i in range(len(density)):
        density[i] = exp(height - (m + 0.5) * log(1.0 + narrowness * (seen.result[i] - mu) ** 2))
    if seen.offset[-1] == _OUTSIDE:
        density[-1] = max(_bad_share(constants, cluster), math.exp(SMALLEST_EXPONENT))


@kernel
def information(constants: Constants, cluster: Cluster, devices: float) -> Cluster:
    """Roughly the posterior precision of each coordinate, which sizes the random-walk steps."""
    _, _, tau_shape, _, _, mu_weight, m_weight, _ = constants
    _, tau, m = _parameters(cluster)
    freedom = 2.0 * m
    return (
        tau * (mu_weight + devices * (freedom + 1.0) / (freedom + 3.0)),
        tau_shape + devices * 0.5 * freedom / (freedom + 3.0),
        1.0 + 0.5 * m_weight + devices * 1.5 / (freedom + 1.2) ** 2,
    )
