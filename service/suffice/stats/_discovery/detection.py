"""Expectations over a problem's chance p of being met, where logit(p) ~ Normal(mu, sigma).

Each is a trapezoid sum over x = logit(p) on a grid that all (mu, sigma) share, so many are one
matrix product. The integrands are smooth and vanish at both ends, which makes the rule exact to
about 1e-9 once the step is below their width.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Counts, Floats

_LOGISTIC_VARIANCE = 2.9
_CHUNK = 250_000


def mu_at(level: Floats, sigma: Floats) -> Floats:
    """`level` is close to the probit of the mean of p, which the data fixes whatever sigma is."""
    return level * np.sqrt(sigma**2 + _LOGISTIC_VARIANCE)


def _expectations(
    integrands: Callable[[float], Floats], participants: int, mu: Floats, sigma: Floats
) -> Floats:
    """A row for each (mu, sigma). `integrands` gives its columns on the grid with a given step."""
    coarsest = min(0.45, 1.5 / math.sqrt(participants))
    halvings = np.ceil(np.log2(np.maximum(coarsest / (0.7 * sigma), 1.0))).astype(int)
    found = np.empty((len(mu), integrands(coarsest).shape[1]))
    for halved in np.unique(halvings):
        step = coarsest / 2**halved
        x, columns = _grid(participants, step), integrands(step)
        alike = np.flatnonzero(halvings == halved)
        for rows in np.array_split(alike, len(alike) * len(x) // _CHUNK + 1):
            m, s = mu[rows, None], sigma[rows, None]
            near = slice(*np.searchsorted(x, [(m - 12 * s).min(), (m + 12 * s).max()]))
            # The floor keeps the product clear of subnormal numbers, which are very slow.
            weights = np.exp(np.maximum(-0.5 * ((x[near] - m) / s) ** 2, -250.0))
            found[rows] = weights @ columns[near] * (step / math.sqrt(2 * math.pi) / s)
    return found


def _grid(participants: int, step: float) -> Floats:
    count = math.ceil((math.log(participants) + 21.0) / step)
    return step * np.arange(-count, count + 1, dtype=np.float64)


@dataclass
class Detection:
    """P(a problem is met by exactly k of n participants), for each k of `hits`."""

    participants: int
    hits: Counts

    def __post_init__(self) -> None:
        self._columns: dict[float, Floats] = {}

    def _integrands(self, step: float) -> Floats:
        if step not in self._columns:
            n, k = self.participants, self.hits
            x = _grid(n, step)[:, None]
            log_ways = -math.log1p(n) - special.betaln(k + 1, n - k + 1)
            logs = log_ways + k * special.log_expit(x) + (n - k) * special.log_expit(-x)
            # For k = 0 and k = n the binomial tends to 1 on one side. Take off a smooth step
            # whose expectation is known, and `chances` adds that back.
            columns = np.exp(np.maximum(logs, -400.0))
            columns[:, k == 0] -= special.ndtr(-x - math.log(n))
            columns[:, k == n] -= special.ndtr(x - math.log(n))
            self._columns[step] = columns
        return self._columns[step]

    def chances(self, mu: Floats, sigma: Floats) -> Floats:
        n = self.participants
        found = _expectations(self._integrands, n, mu, sigma)
        spread = np.sqrt(1 + sigma**2)
        found[:, self.hits == 0] += special.ndtr((-mu - math.log(n)) / spread)[:, None]
        found[:, self.hits == n] += special.ndtr((mu - math.log(n)) / spread)[:, None]
        return np.clip(found, 1e-300, 1.0)


def first_met_within(participants: int, further: int, mu: Floats, sigma: Floats) -> Floats:
    """P(missed by everyone so far, but met by one of the next r), for r = 1 to `further`."""

    def integrands(step: float) -> Floats:
        log_missed = special.log_expit(-_grid(participants, step))[:, None]
        soon = -np.expm1(np.arange(1, further + 1) * log_missed)
        return np.asarray(np.exp(np.maximum(participants * log_missed, -400.0)) * soon)

    return _expectations(integrands, participants, mu, sigma)
