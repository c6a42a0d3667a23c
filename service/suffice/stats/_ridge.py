"""Finds where a two-dimensional posterior has its mass, for quadrature.

Such a posterior is often a thin, curved ridge, which one rectangular grid would mostly miss. So
each row, one value of the outer variable, gets a range of the inner variable to itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats

LogDensity = Callable[[Floats, Floats], Floats]
"""Of the outer and the inner variable, as arrays of one shape. Unimodal in the inner one."""

_NEGLIGIBLE = 17.0  # A density e^-17 of the peak's.
_PROBES = 15
_MOST_PASSES = 12


def _bracket(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Along the last axis, from one point before the mass to one point after it."""
    inside = values >= values.max(axis=-1, keepdims=True) - _NEGLIGIBLE
    last = points.shape[-1] - 1
    before = np.maximum(inside.argmax(axis=-1) - 1, 0)
    after = np.minimum(last - inside[..., ::-1].argmax(axis=-1) + 1, last)
    ends = np.take_along_axis(points, np.stack([before, after], axis=-1), axis=-1)
    return ends[..., 0], ends[..., 1]


@dataclass(frozen=True)
class Ridge:
    log_density: LogDensity
    inner_bounds: tuple[float, float]

    def rows(self, outer: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row: where its mass begins and ends, and roughly the log of that mass."""
        low, high = (np.full(len(outer), bound) for bound in self.inner_bounds)
        log_mass = np.empty(len(outer))
        open_rows = np.arange(len(outer))
        for _ in range(_MOST_PASSES):
            width = (high - low)[open_rows]
            inner = np.linspace(low[open_rows], high[open_rows], _PROBES, axis=1)
            values = self.log_density(np.broadcast_to(outer[open_rows, None], inner.shape), inner)
            log_mass[open_rows] = special.logsumexp(values, axis=1) + np.log(width)
            low[open_rows], high[open_rows] = _bracket(inner, values)
            open_rows = open_rows[(high - low)[open_rows] < 0.45 * width]
            if not len(open_rows):
                break
        return low, high, log_mass

    def outer_range(self, low: float, high: float) -> tuple[float, float]:
        for _ in range(_MOST_PASSES):
            outer, width = np.linspace(low, high, _PROBES), high - low
            low, high = map(float, _bracket(outer, self.rows(outer)[2]))
            if high - low >= 0.45 * width:
                break
        return low, high
