"""Draws from the posterior, each a whole factory: its clusters and their weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from suffice.stats._arrays import Counts, Floats


@dataclass(frozen=True)
class Factories:
    counts: Counts
    """Each factory's K."""
    weights: Floats
    """Of the first factory's clusters, then of the second's, and so on."""
    clusters: Floats
    good_shares: Floats

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(
            *((p.counts, p.weights, p.clusters, p.good_shares) for p in parts), strict=True
        )
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def owners(self) -> Counts:
        """The factory of each cluster."""
        return np.repeat(np.arange(len(self)), self.counts)

    def take(self, chosen: Counts) -> "Factories":
        counts = self.counts[chosen]
        moved = np.cumsum(self.counts)[chosen] - np.cumsum(counts)
        rows = np.repeat(moved, counts) + np.arange(counts.sum())
        return Factories(counts, self.weights[rows], self.clusters[rows], self.good_shares[chosen])

    def mixed(self, by_cluster: Floats) -> Floats:
        """Each factory's weighted sum."""
        return np.asarray(np.bincount(self.owners, self.weights * by_cluster), dtype=np.float64)
