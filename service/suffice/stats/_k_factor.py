"""The factors k of the test "mean - k s > lower and mean + k s < upper", for a normal population.

See section 4.2 of Christescu's critique of ISO 20072, and docs/fixed-size.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from scipy import special

from suffice.stats._arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(128)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_FAR = 9.0  # In standard deviations.
_SPLITS = np.concatenate([[0.0], np.geomspace(1e-6, 0.02, 8), np.linspace(0.04, 0.5, 24)])
"""The lower tail's part of the bad share."""


@dataclass(frozen=True)
class KFactors:
    two_sided: float
    one_sided: float
    tolerance_interval: float
    """What the standard prints for two limits. It answers another question, and is too large."""


def pass_probability(k: float, n: int, *, below: Floats, above: Floats) -> Floats:
    """For normal populations with these shares under the lower limit and over the upper one.

    Given s, the mean must lie between two bounds, so this is an integral over s alone.
    """
    low, high = special.ndtri(below)[:, None], -special.ndtri(above)[:, None]
    freedom, root = n - 1, math.sqrt(n)
    least, most = np.sqrt(special.gammaincinv(freedom / 2, [1e-15, 1 - 1e-15]) * 2 / freedom)
    ends = np.full(low.shape, most)
    if k > 0:  # Beyond this the bounds have crossed, or the mean cannot reach them.
        ends = np.clip(np.minimum((high - low) / 2, high + _FAR / root) / k, least, most)

    def density(s: Floats) -> Floats:
        return np.asarray(np.exp((freedom - 1) * np.log(s) - freedom * (s - 1) * (s + 1) / 2))

    s = least + (ends - least) * _NODES
    between = special.ndtr(root * (high - k * s)) - special.ndtr(root * (low + k * s))
    whole = (most - least) * density(least + (most - least) * _NODES) @ _WEIGHTS
    return np.asarray((ends - least) * density(s) * np.maximum(between, 0) @ _WEIGHTS / whole)


def _root(falling: Callable[[float], Any], least: float = -1.0) -> float:
    most = 4.0
    while falling(most) > 0:
        most *= 4
    while falling(least) < 0:
        least *= 4
    return float(scipy.optimize.brentq(falling, least, most, xtol=1e-10, rtol=1e-10))


@lru_cache(maxsize=4096)
def k_factor(n: int, content: float, confidence: float, *, two_sided: bool) -> float:
    """The least k at which no population with exactly `content` inside the limits passes with a
    probability above 1 - `confidence`.

    >>> round(k_factor(10, 0.95, 0.95, two_sided=False), 3)
    2.911
    """
    if n < 2 or not (0 < content < 1 and 0 < confidence < 1):
        raise ValueError(f"no k for n = {n}, content {content} and confidence {confidence}")
    below = (1 - content) * _SPLITS[: None if two_sided else 1]
    above = 1 - content - below
    return _root(lambda k: pass_probability(k, n, below=below, above=above).max() + confidence - 1)


def tolerance_factor(n: int, content: float, confidence: float) -> float:
    """mean +- k s covers `content` of the population with probability `confidence` (Odeh 1978)."""
    errors = _FAR * _NODES
    weights = 2 * _FAR * _WEIGHTS * np.exp(-(errors**2) / 2) / math.sqrt(2 * math.pi)
    half_widths_squared = special.chndtrix(content, 1, errors**2 / n)
    return _root(
        lambda k: (
            confidence - weights @ special.chdtrc(n - 1, (n - 1) * half_widths_squared / k**2)
        ),
        least=1e-12,
    )


def k_factors(n: int, content: float, confidence: float) -> KFactors:
    return KFactors(
        k_factor(n, content, confidence, two_sided=True),
        k_factor(n, content, confidence, two_sided=False),
        tolerance_factor(n, content, confidence),
    )


def superlative_passes(n: int, k: float, content: float, *, two_sided: bool) -> float:
    """The chance that a centred factory with a tenth of the bad share allowed passes."""
    bad = np.array([(1 - content) / 10])
    below = bad / 2 if two_sided else 0 * bad
    return float(pass_probability(k, n, below=below, above=bad - below)[0])


def sample_size(
    factor: Callable[[int], float], content: float, *, two_sided: bool, power: float
) -> int:
    """The least n at which a superlative factory passes with probability `power`."""

    def is_short(n: int) -> bool:
        return superlative_passes(n, factor(n), content, two_sided=two_sided) < power

    too_few, enough = 1, 2
    while is_short(enough):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        n = (too_few + enough) // 2
        too_few, enough = (n, enough) if is_short(n) else (too_few, n)
    return enough
