"""The posterior as two small curves, which a chart can show without sampling again."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats
from suffice.stats._mixture.factories import Factories
from suffice.stats._mixture.model import Family

_POINTS = 80
_STEP = 0.25
_FARTHEST = 11.5  # The logit of 99.999%.
_LEAST_SHOWN = 3e-4


@dataclass(frozen=True)
class Curve:
    """Heights over equal bins from `start` to `stop`. Every one is logged, so they are short."""

    start: float
    stop: float
    heights: list[float]

    @property
    def edges(self) -> Floats:
        return np.linspace(self.start, self.stop, len(self.heights) + 1)


def share_curve(shares: Floats, content: float) -> Curve:
    """The mass in bins of the good share's logit. One edge is the content's."""
    origin = float(special.logit(content))
    logits = np.clip(special.logit(np.clip(shares.ravel(), 0.0, 1.0)), -_FARTHEST, _FARTHEST)
    bins = np.floor((logits - origin) / _STEP).astype(np.int64)
    masses = np.bincount(bins - bins.min()) / len(bins)
    first, last = np.flatnonzero(masses >= _LEAST_SHOWN)[[0, -1]].tolist()
    start = origin + _STEP * (int(bins.min()) + first)
    return Curve(
        start, start + _STEP * (last - first + 1), masses[first : last + 1].round(4).tolist()
    )


def fitted_curve(family: Family, factories: Factories, span: tuple[float, float]) -> Curve:
    """The density of a new device's own value, probability or rate, as a share of its peak."""
    points = np.linspace(*span, 2 * _POINTS + 1)[1::2]
    density = factories.weights @ family.density(factories.clusters, points)
    return Curve(*span, (density / max(density.max(), 1e-300)).round(3).tolist())
