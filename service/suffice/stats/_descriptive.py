"""The figures of a capability study. They describe a sample, and decide nothing."""

import math

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats


def anderson_darling(standardised: Floats) -> tuple[float, float]:
    """A^2 of sorted z scores, and the p value of D'Agostino and Stephens (1986)."""
    n = len(standardised)
    tails = special.log_ndtr(standardised) + special.log_ndtr(-standardised[::-1])
    statistic = float(-n - (2 * np.arange(n) + 1) @ tails / n)
    a = min(statistic * (1 + 0.75 / n + 2.25 / n**2), 100)  # The fit turns upwards at 153.
    if a >= 0.6:
        return statistic, math.exp(1.2937 - 5.709 * a + 0.0186 * a * a)
    if a >= 0.34:
        return statistic, math.exp(0.9177 - 4.279 * a - 1.38 * a * a)
    if a >= 0.2:
        return statistic, 1 - math.exp(-8.318 + 42.796 * a - 59.938 * a * a)
    return statistic, 1 - math.exp(-13.436 + 101.14 * a - 223.73 * a * a)


def bissell_interval(ppk: float, n: int, confidence: float) -> tuple[float, float]:
    error = math.hypot(1 / math.sqrt(9 * n), ppk / math.sqrt(2 * (n - 1)))
    half = float(special.ndtri((1 + confidence) / 2)) * error
    return ppk - half, ppk + half


def distribution_free_size(content: float, confidence: float, limits: int) -> int:
    """The fewest values whose extremes make a tolerance interval with that many limits.

    >>> distribution_free_size(0.95, 0.95, 1), distribution_free_size(0.95, 0.95, 2)
    (59, 93)
    """

    def suffices(n: int) -> bool:
        return bool(special.betainc(n - limits + 1, limits, content) <= 1 - confidence)

    too_few, enough = limits - 1, limits
    while not suffices(enough):
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        n = (too_few + enough) // 2
        too_few, enough = (too_few, n) if suffices(n) else (n, enough)
    return enough
