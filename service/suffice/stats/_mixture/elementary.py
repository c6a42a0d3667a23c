"""exp, log and log-gamma without branches or library calls.

The sampler spends its time evaluating densities over all devices. A loop that calls the C
library handles one value at a time; with these the compiler handles four or eight. They are
accurate to about 1e-13 and take finite arguments only (positive ones, for the logarithms).
"""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from suffice.stats._mixture.compiling import kernel

SMALLEST_EXPONENT = -600.0
"""`exp` treats anything lower as this, which keeps products of densities and weights normal."""

_LN2 = math.log(2.0)
_HALF_LOG_2PI = 0.5 * math.log(2.0 * math.pi)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = tuple(1.0 / math.factorial(k) for k in range(11, -1, -1))
_ATANH_SERIES = tuple(2.0 / k for k in range(15, 0, -2))
_STIRLING_SERIES = (-691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(target))

    return intrinsic(lambda _context, _value: (target(source), generate))


_bits_of = _reinterpret(types.float64, types.int64)
_float_of = _reinterpret(types.int64, types.float64)


@kernel
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Highest power first, an even number of them. Two Horner sums in x^2 run side by side."""
    odd, even = coefficients[0], coefficients[1]
    for i in range(2, len(coefficients), 2):
        odd = odd * (x * x) + coefficients[i]
        even = even * (x * x) + coefficients[i + 1]
    return odd * x + even


@kernel
def exp(x: float) -> float:
    """e^x = 2^k e^r with |r| <= ln(2)/2, and e^r from its Taylor series."""
    x = min(max(x, SMALLEST_EXPONENT), 700.0)
    k = math.floor(x * (1.0 / _LN2) + 0.5)
    power: float = _float_of((k + 1023) << 52)
    return power * _polynomial(_EXP_SERIES, x - k * _LN2)


@kernel
def log(x: float) -> float:
    """ln(2^k f) = k ln(2) + 2 atanh((f - 1)/(f + 1)), with f between sqrt(1/2) and sqrt(2)."""
    bits: int = _bits_of(x)
    k = (bits - _SQRT_HALF_BITS) >> 52
    f: float = _float_of(bits - (k << 52))
    s = (f - 1.0) / (f + 1.0)
    return k * _LN2 + s * _polynomial(_ATANH_SERIES, s * s)


@kernel
def log_gamma(x: float) -> float:
    """Stirling's series at x + 8, brought back by the recurrence. For x below 1e38."""
    rising = x * (x + 1) * (x + 2) * (x + 3) * (x + 4) * (x + 5) * (x + 6) * (x + 7)
    z = x + 8.0
    inverse = 1.0 / z
    correction = inverse * _polynomial(_STIRLING_SERIES, inverse * inverse)
    return (z - 0.5) * log(z) - z + _HALF_LOG_2PI + correction - log(rising)
