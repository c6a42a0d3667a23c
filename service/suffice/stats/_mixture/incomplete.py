"""The regularised incomplete beta and gamma functions, for use inside compiled code.

They give a cluster's good share. SciPy's versions cannot be called from a cached kernel without
costing more than the rest of a sweep; the tests hold these against SciPy's.
"""

import math

from suffice.stats._mixture.compiling import called_kernel, kernel
from suffice.stats._mixture.elementary import log_gamma

_TOLERANCE = 1e-8
_MOST_TERMS = 100_000


@called_kernel
def _beta_below_mode(a: float, b: float, x: float, complement: float) -> float:
    """DLMF 8.17.22, summed by the recurrence for a continued fraction's convergents."""
    if x <= 0.0:
        return 0.0
    log_beta = log_gamma(a) + log_gamma(b) - log_gamma(a + b)
    front = math.exp(a * math.log(x) + b * math.log(complement) - log_beta) / a
    numerator_before, denominator_before, value = 0.0, 1.0, 1.0
    for j in range(_MOST_TERMS):
        odd = -(a + j) * (a + b + j) * x / ((a + 2 * j) * (a + 2 * j + 1))
        even = (j + 1) * (b - j - 1) * x / ((a + 2 * j + 1) * (a + 2 * j + 2))
        numerator, denominator = value + odd * numerator_before, 1.0 + odd * denominator_before
        rescale = 1.0 / (denominator + even)
        previous, value = value, (numerator + even * value) * rescale
        numerator_before, denominator_before = numerator * rescale, denominator * rescale
        if abs(value - previous) < _TOLERANCE * abs(value):
            break
    return front * value


@kernel
def beta_cdf(a: float, b: float, x: float, complement: float) -> float:
    """P(X <= x) for X ~ Beta(a, b). `complement` is 1 - x, given apart to keep its digits."""
    if x < (a + 1.0) / (a + b + 2.0):
        return _beta_below_mode(a, b, x, complement)
    return 1.0 - _beta_below_mode(b, a, complement, x)


@kernel
def gamma_cdf(shape: float, x: float) -> float:
    """P(X <= x) for X ~ Gamma(shape, 1), by the series DLMF 8.7.1."""
    if x > shape + 8.0 * math.sqrt(shape) + 30.0:  # Less than 1e-13 lies beyond.
        return 1.0
    term = total = 1.0
    for j in range(1, _MOST_TERMS):
        term *= x / (shape + j)
        total += term
        if term * math.sqrt(shape + 1.0) < _TOLERANCE * total:  # Roughly the terms to come.
            break
    return total * math.exp(shape * math.log(x) - x - math.lgamma(shape + 1.0))
