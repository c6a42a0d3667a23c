"""Draws from a one- or two-dimensional prior that has no standard form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from suffice.stats._arrays import Floats

_NEGLIGIBLE = 18.0  # A density e^-18 of the peak's.
_SEARCH_CELLS = 96


@dataclass(frozen=True)
class Tabulated:
    """A density that is constant within each cell of a fine grid."""

    corner: Floats
    step: Floats
    shape: tuple[int, ...]
    cumulative: Floats
    log_integral: float

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        # Searching in order is several times faster than searching at random.
        cells = rng.permutation(np.searchsorted(self.cumulative, np.sort(rng.random(size))))
        index = np.column_stack(np.unravel_index(cells, self.shape))
        return self.corner + (index + rng.random(index.shape)) * self.step


def tabulate(
    log_density: Callable[..., Floats], *, bounds: Sequence[tuple[float, float]], cells: int
) -> Tabulated:
    """Close in on the mass inside `bounds`, then lay `cells` cells along each axis of it."""

    def on_grid(low: Floats, high: Floats, count: int) -> tuple[Floats, Floats]:
        step = (high - low) / count
        axes = low[:, None] + (np.arange(count) + 0.5) * step[:, None]
        return log_density(*np.meshgrid(*axes, indexing="ij", sparse=True)), step

    low, high = np.array(bounds, dtype=np.float64).T
    for _ in range(4):
        values, step = on_grid(low, high, _SEARCH_CELLS)
        inside = np.argwhere(values > values.max() - _NEGLIGIBLE)
        low, high = low + (inside.min(axis=0) - 1) * step, low + (inside.max(axis=0) + 2) * step

    values, step = on_grid(low, high, cells)
    peak = values.max()
    cumulative = np.cumsum(np.exp(values - peak).ravel())
    log_integral = float(peak + np.log(cumulative[-1] * step.prod()))
    return Tabulated(low, step, values.shape, cumulative / cumulative[-1], log_integral)
