"""The evidence from counts: of failures among subjects or trials, and of events in an exposure."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from suffice.stats._arrays import Floats

RATIOS = np.array([0.5, 0.2, 0.05, 0.01])
"""The alternatives: the true bad share, as a part of what is allowed."""
LOG_WEIGHTS = np.log([0.1, 0.3, 0.3, 0.3])
_WORSE = np.array([0.5, 1, 2, 4, 8])
"""The alternatives on the other side: steps up from what is allowed, in log odds."""


def _each(values: ArrayLike) -> Floats:
    """With a last axis for the alternatives."""
    return np.asarray(values, dtype=np.float64)[..., None]


def averaged(logs: Floats) -> Floats:
    """Over the last axis, by the alternatives' weights."""
    return np.asarray(np.logaddexp.reduce(logs + LOG_WEIGHTS, axis=-1))


def of_failures(n: ArrayLike, failures: ArrayLike, allowed: float) -> Floats:
    """That the chance of a failure is under `allowed`.

    >>> [round(math.exp(of_failures(n, 0, 0.05)), 1) for n in (64, 65)]
    [19.3, 20.2]
    """
    gain = np.log1p(-RATIOS * allowed) - math.log1p(-allowed)
    return averaged(_each(failures) * np.log(RATIOS) + (_each(n) - _each(failures)) * gain)


def of_events(exposure: ArrayLike, events: ArrayLike) -> Floats:
    """That a Poisson rate is under 1."""
    return averaged(_each(events) * np.log(RATIOS) + _each(exposure) * (1 - RATIOS))


def of_too_many(n: ArrayLike, failures: ArrayLike, allowed: float) -> Floats:
    """The mirror image: that the chance of a failure is over `allowed`."""
    odds = special.logit(allowed) + _WORSE
    logs = _each(failures) * (special.log_expit(odds) - math.log(allowed))
    logs += (_each(n) - _each(failures)) * (special.log_expit(-odds) - math.log1p(-allowed))
    return np.asarray(np.logaddexp.reduce(logs, axis=-1) - math.log(len(_WORSE)))


def least_reaching(rising: Callable[[Floats], Floats], level: float, start: Floats) -> Floats:
    """The least amounts above `start` at which a rising function reaches `level`."""
    low, high = start, start + 1.0
    while (short := rising(high) < level).any():
        high = np.where(short, 2 * high, high)
    for _ in range(60):
        middle = (low + high) / 2
        short = rising(middle) < level
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high


def fewest_subjects(failures: ArrayLike, allowed: float, needed: float) -> Floats:
    """Among which so many failures leave the evidence that is needed. Likewise for trials.

    >>> fewest_subjects([0, 1, 2, 3], 0.05, 20).tolist()
    [65.0, 126.0, 174.0, 216.0]
    """
    x = np.asarray(failures, dtype=np.float64)
    return np.ceil(least_reaching(lambda n: of_failures(n, x, allowed), math.log(needed), x))
