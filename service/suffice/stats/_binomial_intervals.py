"""Confidence intervals for a proportion, and their exact coverage (Sauro and Lewis 2005)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy
from scipy import special

from suffice.stats._arrays import Floats

Sided = Literal["two", "lower", "upper"]
"""`lower` gives a lower bound alone, so its interval ends at 1."""

FIXED_N_METHODS = ("adjusted_wald", "exact", "score", "wald")
METHODS = (*FIXED_N_METHODS, "anytime")


@dataclass(frozen=True)
class Level:
    confidence: float = 0.95
    sided: Sided = "two"

    @property
    def tail(self) -> float:
        return (1 - self.confidence) / (2 if self.sided == "two" else 1)

    @property
    def z(self) -> float:
        return -float(special.ndtri(self.tail))


def wilson_estimate(passes: int, n: int, level: Level) -> float:
    """The middle of the adjusted Wald interval, before that is clipped."""
    return (passes + level.z**2 / 2) / (n + level.z**2)


def _lower_bounds(method: str, x: Floats, n: int, level: Level) -> Floats:
    """Every method is symmetric, so an upper bound is 1 less the lower bound for the failures."""
    z = level.z
    if method == "exact":
        return np.where(x > 0, special.betaincinv(np.maximum(x, 1), n - x + 1, level.tail), 0.0)
    if method == "score":
        bound = (x + z**2 / 2 - z * np.sqrt(x * (n - x) / n + z**2 / 4)) / (n + z**2)
    else:
        added = z**2 if method == "adjusted_wald" else 0.0
        p = (x + added / 2) / (n + added)
        bound = p - z * np.sqrt(p * (1 - p) / (n + added))
    return np.where(x > 0, np.clip(bound, 0.0, 1.0), 0.0)


def _evidence_against(p: float, x: Floats | int, n: int, level: Level) -> Floats:
    """Positive where p is outside the anytime sequence.

    The likelihood averaged over a uniform prior, over the likelihood at the true p, is a martingale
    with mean 1. By Ville's inequality it ever reaches 1/(1 - confidence) with at most that chance.
    """
    likelihood = special.xlogy(x, p) + special.xlog1py(n - x, -p)
    return np.asarray(special.betaln(x + 1, n - x + 1) - likelihood + math.log1p(-level.confidence))


def _lower_bound(method: str, x: int, n: int, level: Level) -> float:
    if x == 0:
        return 0.0
    if method != "anytime":
        return float(_lower_bounds(method, np.array(float(x)), n, level))
    return float(
        scipy.optimize.brentq(
            lambda p: float(_evidence_against(p, x, n, level)), 1e-30, x / n, xtol=1e-14
        )
    )


def interval(method: str, passes: int, n: int, level: Level) -> tuple[float, float]:
    """Within [0, 1]. Only `anytime` keeps its confidence when it is read after every record.

    >>> [round(100 * end, 1) for end in interval("adjusted_wald", 4, 5, Level())]
    [36.0, 98.0]
    """
    if method not in METHODS or not 0 <= passes <= n:
        raise ValueError(f"no interval {method!r} for {passes} of {n}")
    low = 0.0 if level.sided == "upper" else _lower_bound(method, passes, n, level)
    high = 1.0 if level.sided == "lower" else 1 - _lower_bound(method, n - passes, n, level)
    return low, high


def coverage(method: str, p: float, n: int, level: Level) -> float:
    """The chance that the interval from n subjects holds a true proportion p: a binomial sum."""
    reach = 8 * math.sqrt(n * p * (1 - p)) + 30  # Less than 1e-13 lies beyond.
    x = np.arange(max(math.floor(n * p - reach), 0), min(n * p + reach, n) + 0.5)
    if method == "anytime":
        outside = _evidence_against(p, x, n, level) > 0
        too_high, too_low = outside & (x > n * p), outside & (x < n * p)
    else:
        too_high = _lower_bounds(method, x, n, level) > p
        too_low = 1 - _lower_bounds(method, n - x, n, level) < p
    missed = (too_high & (level.sided != "upper")) | (too_low & (level.sided != "lower"))
    log_ways = -math.log1p(n) - special.betaln(x + 1, n - x + 1)
    chances = np.exp(log_ways + special.xlogy(x, p) + special.xlog1py(n - x, -p))
    return max(1 - float(chances[missed].sum()), 0.0)
