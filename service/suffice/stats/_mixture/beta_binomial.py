"""Beta clusters of success probabilities, seen through each device's successes and trials."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats
from suffice.stats._mixture.compiling import kernel
from suffice.stats._mixture.elementary import exp, log_gamma
from suffice.stats._mixture.incomplete import beta_cdf
from suffice.stats._mixture.model import (
    BETA_BINOMIAL,
    Cluster,
    Constants,
    Observations,
    similar_effort,
    tally,
)
from suffice.stats._mixture.tabulated import Tabulated, tabulate


@dataclass(frozen=True)
class BetaBinomial:
    """p(A, B) proportional to (p_success^A p_failure^B / Beta(A, B))^weight.

    A device is good when its success probability is at least `lower`.
    """

    code: ClassVar[int] = BETA_BINOMIAL
    dimensions: ClassVar[int] = 2

    lower: float
    weight: float = 0.01
    p_success: float = 0.4525
    p_failure: float = 0.4525

    def constants(self) -> Constants:
        logs = math.log(self.p_success), math.log(self.p_failure)
        return (self.lower, self.weight, *logs, 0.0, 0.0, 0.0, 0.0)

    def log_normaliser(self) -> float:
        return _prior(self.weight, self.p_success, self.p_failure).log_integral

    def observations(self, data: Floats) -> Observations:
        successes, trials, devices = tally(*data.reshape(-1, 2).T)
        ways = -np.log1p(trials) - special.betaln(successes + 1, trials - successes + 1)
        return Observations(successes, trials, devices, ways)

    def pools(self, rows: Floats, width: float) -> Floats:
        """The arcsine gives a binomial count variance 1."""
        successes, trials = rows.T
        usual, failing = similar_effort(trials, width), 1 - successes / np.maximum(trials, 1)
        steady = 2 * np.sqrt(usual) * np.arcsin(np.sqrt(failing))
        return np.column_stack([usual, np.floor(steady / width)])

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        location, log_sum = _prior(self.weight, self.p_success, self.p_failure).draw(rng, size).T
        log_variance = np.log(2 + 2 * np.cosh(location)) - log_sum
        return np.column_stack([location, log_variance, np.zeros(size)])

    def good_shares(self, clusters: Floats) -> Floats:
        a, b = _usual_parameters(clusters)
        return np.asarray(special.betainc(b, a, 1 - self.lower))

    def density(self, clusters: Floats, points: Floats) -> Floats:
        a, b = (parameter[:, None] for parameter in _usual_parameters(clusters))
        logs = (a - 1) * np.log(points) + (b - 1) * np.log1p(-points)
        return np.asarray(np.exp(logs - special.betaln(a, b)))

    def span(self, seen: Observations) -> tuple[float, float]:
        least = min(float((seen.result / seen.effort).min()), self.lower)
        return max(1 - 1.25 * (1 - least), 0.0), 1.0

    def likelihood(self, clusters: Floats) -> Callable[[Floats], Floats]:
        a, b = _usual_parameters(clusters)
        before = special.betaln(a, b)

        def of(row: Floats) -> Floats:
            logs = special.betaln(a + row[0], b + (row[1] - row[0])) - before
            return np.asarray(np.exp(logs - logs.max()))

        return of

    def devices(self, rng: np.random.Generator, clusters: Floats) -> Floats:
        return rng.beta(*_usual_parameters(clusters))

    def measure(self, rng: np.random.Generator, devices: Floats, effort: float) -> Floats:
        trials = np.full(len(devices), round(effort))
        return np.column_stack([rng.binomial(trials, devices), trials]).astype(np.float64)

    def locations(self, result: Floats, effort: Floats) -> Floats:
        return np.log((result + 0.5) / (effort - result + 0.5))

    def catch_all(self, seen: Observations) -> Cluster:
        return 0.0, math.log(2.0), 0.0  # The uniform distribution.


def _usual_parameters(clusters: Floats) -> tuple[Floats, Floats]:
    """A and B."""
    odds, variance = np.exp(clusters[:, :2]).T
    return (1 + odds) / variance, (1 + 1 / odds) / variance


@lru_cache(maxsize=8)
def _prior(weight: float, p_success: float, p_failure: float) -> Tabulated:
    """Over ln(A/B) and ln(A + B), a shear of the cluster coordinates that fits a grid better."""

    def log_density(location: Floats, log_sum: Floats) -> Floats:
        a, b = np.exp(log_sum) * special.expit(location), np.exp(log_sum) * special.expit(-location)
        tilt = a * math.log(p_success) + b * math.log(p_failure)
        return np.asarray(weight * (tilt - special.betaln(a, b)) + np.log(a * b))

    return tabulate(log_density, bounds=[(-30.0, 30.0), (-15.0, 20.0)], cells=600)


@kernel
def _parameters(cluster: Cluster) -> tuple[float, float]:
    """A and B."""
    odds, precision = math.exp(cluster[0]), math.exp(-cluster[1])
    return (1.0 + odds) * precision, (1.0 + 1.0 / odds) * precision


@kernel
def _log_beta(a: float, b: float) -> float:
    return log_gamma(a) + log_gamma(b) - log_gamma(a + b)


@kernel
def log_prior(constants: Constants, cluster: Cluster) -> float:
    if not (abs(cluster[0]) < 50.0 and abs(cluster[0]) - 25.0 < cluster[1] < 100.0):
        return -math.inf
    _, weight, log_p_success, log_p_failure = constants[:4]
    a, b = _parameters(cluster)
    return weight * (a * log_p_success + b * log_p_failure - _log_beta(a, b)) + math.log(a * b)


@kernel
def fill_density(cluster: Cluster, seen: Observations, density: Floats) -> None:
    a, b = _parameters(cluster)
    before = _log_beta(a, b)
    for i in range(len(density)):
        successes, trials = seen.result[i], seen.effort[i]
        after = log_gamma(a + successes) + log_gamma(b + (trials - successes))
        density[i] = exp(seen.offset[i] + after - log_gamma(a + b + trials) - before)


@kernel
def good_share(constants: Constants, cluster: Cluster) -> float:
    a, b = _parameters(cluster)
    return beta_cdf(b, a, 1.0 - constants[0], constants[0])


@kernel
def information(constants: Constants, cluster: Cluster, devices: float, trials: float) -> Cluster:
    """Roughly the posterior precision of each coordinate, which sizes the random-walk steps."""
    weight = constants[1]
    a, b = _parameters(cluster)
    of_mean = a * b / (a + b) ** 2 * trials * (a + b + 1.0) / (a + b + trials)
    of_spread = min(0.5, of_mean) * ((trials - 1.0) / (a + b + trials)) ** 2
    return (
        1.0 + weight * a * b / (a + b) + devices * of_mean,
        1.0 + 0.5 * weight + devices * of_spread,
        math.inf,
    )
