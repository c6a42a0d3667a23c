"""Follows `a` device by device, many times faster than assessing each size afresh. For simulation.

Draws from one size's posterior are reweighted by each new device's likelihood, and sampled anew
only once the weights have grown uneven, or when `a` nears a threshold and more of them are needed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._mixture.chains import Chains
from suffice.stats._mixture.factories import Factories
from suffice.stats._mixture.model import Mixture
from suffice.stats._mixture.starts import CHAINS

FEWEST_DRAWS = 256
_EVEN_ENOUGH = 0.4
_LEAST_TO_START_FROM = 24.0
_CORRELATION = 2.0
_NEAR = 3.0


class _Likelihoods:
    """Of each factory. Counts repeat, so those are kept."""

    def __init__(self, mixture: Mixture, factories: Factories) -> None:
        self._mixture, self._factories = mixture, factories
        self._known: dict[bytes, Floats] = {}

    @cached_property
    def _by_cluster(self) -> Callable[[Floats], Floats]:
        return self._mixture.family.likelihood(self._factories.clusters)

    def of(self, row: Floats) -> Floats:
        if (found := self._known.get(row.tobytes())) is None:
            found = self._factories.mixed(self._by_cluster(row))
            if row.ndim and len(self._known) < 64:
                self._known[row.tobytes()] = found
        return found


@dataclass(frozen=True)
class Cloud:
    """Weighted draws from the posterior."""

    factories: Factories
    likelihoods: _Likelihoods
    weights: Floats

    @classmethod
    def sampled(
        cls,
        rng: np.random.Generator,
        mixture: Mixture,
        data: Floats,
        draws: int,
        before: "Cloud | None" = None,
    ) -> Self:
        near = None
        if before is not None and before.worth >= _LEAST_TO_START_FROM:
            near = before.factories.take(
                rng.choice(len(before.weights), FEWEST_DRAWS, p=before.weights)
            )
        factories = Chains(rng, mixture, mixture.family.observations(data), near).factories(
            draws // CHAINS
        )
        return cls(
            factories, _Likelihoods(mixture, factories), np.full(len(factories), 1 / len(factories))
        )

    @cached_property
    def worth(self) -> float:
        """In draws of equal weight."""
        square = float(self.weights @ self.weights)
        return 1 / square if square > 0 else 0.0

    def after(self, row: Floats) -> "Cloud":
        weights = self.weights * self.likelihoods.of(row)
        return replace(self, weights=weights / max(weights.sum(), 1e-300))

    def a(self, content: float) -> float:
        return float(self.weights @ (self.factories.good_shares >= content))


def most_draws(thresholds: Sequence[float]) -> int:
    """Enough for some hundreds of them to fall on the rare side of a threshold."""
    return int(np.clip(400 / min(min(t, 1 - t) for t in thresholds), 8000, 64_000))


def _draws_for(a: float, cloud: Cloud, thresholds: Sequence[float]) -> int:
    """The least of three sizes that tells which side of each threshold `a` is on."""
    most = most_draws(thresholds)
    evenness = max(cloud.worth / len(cloud.weights), _EVEN_ENOUGH)
    for draws in (FEWEST_DRAWS, most // 5):
        share = _CORRELATION / (draws * evenness)
        if all(
            abs(a - t) > _NEAR * math.sqrt(share * max(t * (1 - t), a * (1 - a)))
            for t in thresholds
        ):
            return draws
    return most


def follow(
    rng: np.random.Generator,
    mixture: Mixture,
    data: Floats,
    *,
    content: float,
    thresholds: Sequence[float],
    first: int = 1,
    cloud: Cloud | None = None,
) -> Iterator[float]:
    """`a` for the first `first` rows of `data`, then for one more, and so on.

    `cloud` is of the rows before those. Near a threshold the error of `a` is about 0.004.
    """
    for n in range(first, len(data) + 1):
        cloud = (
            cloud.after(data[n - 1])
            if cloud
            else Cloud.sampled(rng, mixture, data[:n], FEWEST_DRAWS)
        )
        while True:
            a, have = cloud.a(content), len(cloud.weights)
            need = _draws_for(a, cloud, thresholds) // CHAINS * CHAINS
            if need <= have and cloud.worth >= _EVEN_ENOUGH * have:
                break
            cloud = Cloud.sampled(rng, mixture, data[:n], need, cloud)
        yield a
