"""The evidence from values that are normal: a ratio of non-central t densities.

A limit's statistic is r = sum(y) / sqrt(sum(y^2)), where y is each value's distance inside it.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from suffice.stats._arrays import Floats
from suffice.stats._guarantee.counts import RATIOS, averaged

NORMAL_PART, COUNTED_PART = 0.9, 0.1
"""How the chance of a wrong pass is shared between this evidence and that of the counts."""
_SLICES = 50
_STEPS = np.linspace(-3.6, 2.0, 40)
_NODES, _NODE_WEIGHTS = 2 * np.sinh(_STEPS), np.cosh(_STEPS)
_BISECTIONS = 26
_BLOCK = 50


def _log_g(n: Floats, r: Floats, d: Floats) -> Floats:
    """Of exp(-n d^2/2) times the integral of u^(n-1) exp(-u^2/2 + d r u), but for a constant.

    In log u the integrand is one hump with a long left tail. The trapezoid rule on a sinh grid
    about its peak is good to 1e-6 at every n.
    """
    c = d * r
    root = np.sqrt(c * c + 4 * n)
    peak = np.where(c > 0, (c + root) / 2, 2 * n / (root + np.abs(c)))
    width = 1 / np.sqrt(peak * peak + n)
    v = width[..., None] * _NODES
    step = peak[..., None] * np.expm1(v)
    below_peak = n[..., None] * v + step * ((c - peak)[..., None] - step / 2)
    at_peak = n * (np.log(peak) - d * d / 2) + peak * (c - peak / 2)
    return np.asarray(at_peak + np.log(width * (np.exp(below_peak) @ _NODE_WEIGHTS)))


def of_one_limit(n: ArrayLike, r: ArrayLike, allowed: ArrayLike) -> Floats:
    """That under `allowed` of the population lies beyond the limit."""
    size, statistic, share = (np.asarray(x, dtype=np.float64)[..., None] for x in (n, r, allowed))
    logs = _log_g(size, statistic, -special.ndtri(share * np.append(1.0, RATIOS)))
    return averaged(logs[..., 1:] - logs[..., :1])


def _slices(allowed: float, limits: int) -> tuple[Floats, Floats]:
    """The shares that one tail is tested against, and the log of each test's weight."""
    if limits == 1:
        return np.array([allowed]), np.zeros(1)
    j = np.arange(1.0, _SLICES)
    return j * allowed / _SLICES, np.log(j / (_SLICES - 1))


def _joined(by_limit: Floats, nothing: float) -> Floats:
    """From (..., limit, slice). However the bad share is split, one of the tails must show it."""
    if by_limit.shape[-2] == 1:
        return by_limit[..., 0, 0]
    padded = np.insert(by_limit, 0, nothing, axis=-1)
    return np.asarray(np.maximum(padded[..., 0, :], padded[..., 1, ::-1]).min(axis=-1))


def of_limits(n: int, r: Floats, allowed: float) -> float:
    """That under `allowed` lies outside the limits. `r` has the statistic of each."""
    shares, log_weights = _slices(allowed, len(r))
    each = of_one_limit(n, r[:, None], shares) if n else np.zeros((len(r), len(shares)))
    return float(_joined(each + log_weights, -math.inf))


def _statistics(distances: Floats) -> Floats:
    clipped = np.clip(distances, -1e100, 1e100)
    sums, squares = np.cumsum(clipped, axis=-2), np.cumsum(clipped**2, axis=-2)
    return np.asarray(sums / np.sqrt(np.where(squares > 0, squares, 1)))


def statistic(distances: Floats) -> float:
    """r of them all, by exact sums, so that their order cannot change it."""
    scaled = distances / max(float(np.abs(distances).max(initial=0)), 1e-300)
    squares = math.fsum(scaled * scaled)
    return math.fsum(scaled) / math.sqrt(squares) if squares else 0.0


@lru_cache(maxsize=256)
def _least_statistics(sizes: tuple[int, ...], allowed: float, needed: float, limits: int) -> Floats:
    """By size and slice, the r at which one tail's test has what is needed. Else infinity."""
    shares, log_weights = _slices(allowed, limits)
    n, level = np.array(sizes, dtype=np.float64)[:, None], math.log(needed) - log_weights
    high = np.sqrt(n) + 0 * shares
    low, possible = -high, of_one_limit(n, high, shares) >= level
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = of_one_limit(n, middle, shares) < level
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(possible, high, math.inf)


def reached_by_size(distances: Floats, allowed: float, needed: float) -> NDArray[np.bool_]:
    """Whether `of_limits` has what is needed after each value in turn. For simulation.

    `distances` are by (..., size, limit). It looks them up in tables, which are kept.
    """
    size, limits = distances.shape[-2:]
    blocks = (tuple(range(start, start + _BLOCK)) for start in range(1, size + 1, _BLOCK))
    least = np.concatenate([_least_statistics(sizes, allowed, needed, limits) for sizes in blocks])
    r = _statistics(distances)[..., None]
    return np.asarray(_joined(np.where(r >= least[:size, None, :], 1.0, 0.0), 0.0) > 0)


def k_factors(sizes: tuple[int, ...], allowed: float, needed: float, limits: int) -> Floats:
    """Every limit being k sample deviations from the mean is enough. Infinite where none is."""
    least = _least_statistics(sizes, allowed, needed, limits)
    r = -_joined(-np.stack([least] * limits, axis=1), -math.inf)
    n = np.array(sizes, dtype=np.float64)
    with np.errstate(all="ignore"):
        return np.where(r * r < n, r * np.sqrt((n - 1) / (n * (n - r * r))), math.inf)
