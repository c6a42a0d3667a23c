"""The terms that the three families share.

Every family describes a cluster by the same three coordinates, so that one sampler serves all:

| Coordinate   | Student                | Beta(A, B)     | Gamma(m, r) |
| ------------ | ---------------------- | -------------- | ----------- |
| location     | mu                     | ln(A/B)        | ln(m/r)     |
| log variance | ln((1 + 1/2m)^2 / tau) | ln(1/A + 1/B)  | ln(1/m)     |
| shape        | ln(m)                  | 0              | 0           |

The likelihood is nearly orthogonal in them, and the second is roughly the log variance of the
devices on the scale of the first, which is what splitting and merging clusters preserve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from suffice.stats._arrays import Floats

Cluster = tuple[float, float, float]
Constants = tuple[float, float, float, float, float, float, float, float]
"""A family's prior and limits, packed for its kernels."""

STUDENT, BETA_BINOMIAL, NEGATIVE_BINOMIAL = range(3)

MOST_CLUSTERS = 64
"""K is truncated here. The default prior leaves 2^-64 beyond it."""


class Observations(NamedTuple):
    """The distinct results of the devices, sorted, each with the number of devices that gave it."""

    result: Floats
    """The value, the successes or the events."""
    effort: Floats
    """The trials or the exposure; 1 for a value."""
    devices: Floats
    offset: Floats
    """The part of the log density that no parameter changes."""


class Family(Protocol):
    """One kind of cluster, with its prior and the limits that make a device good."""

    code: ClassVar[int]
    dimensions: ClassVar[int]
    """Three, or two where the shape is always 0."""

    def constants(self) -> Constants: ...

    def log_normaliser(self) -> float:
        """The log of the integral of the family's `log_prior` kernel, exponentiated."""

    def observations(self, data: Floats) -> Observations:
        """Reduce one row per device to what the likelihood needs."""

    def pools(self, rows: Floats, width: float) -> Floats:
        """A key for each device's row, which those near it share.

        A pool of `width` 1 is one standard deviation of the narrowest cluster across.
        """

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Clusters from the prior, one a row."""

    def good_shares(self, clusters: Floats) -> Floats:
        """The share of good devices in each cluster."""

    def density(self, clusters: Floats, points: Floats) -> Floats:
        """Of a device's own value, probability or rate: a row for each cluster."""

    def span(self, seen: Observations) -> tuple[float, float]:
        """The stretch of those that a chart should show."""

    def likelihood(self, clusters: Floats) -> Callable[[Floats], Floats]:
        """From one device's row of data to its likelihood under each cluster, up to a factor."""

    def devices(self, rng: np.random.Generator, clusters: Floats) -> Floats:
        """The value, probability or rate of one device from each cluster."""

    def measure(self, rng: np.random.Generator, devices: Floats, effort: float) -> Floats:
        """A row of data for each device, from that many trials or that much exposure."""

    def locations(self, result: Floats, effort: Floats) -> Floats:
        """Where each result lies on the location coordinate."""

    def catch_all(self, seen: Observations) -> Cluster:
        """A cluster so wide that no observation is impossible under it."""


@dataclass(frozen=True)
class Mixture:
    """P(K) = (1 - decay) decay^(K - 1) clusters, with weights Dirichlet(concentration / K)."""

    family: Family
    decay: float = 0.5
    concentration: float = 1.0


def tally(result: Floats, effort: Floats) -> tuple[Floats, Floats, Floats]:
    """The distinct (result, effort) pairs in order, and how often each occurs."""
    # Adding zero turns -0.0 into 0.0, which would otherwise change the seed.
    pairs, counts = np.unique(np.column_stack([result + 0.0, effort]), axis=0, return_counts=True)
    return pairs[:, 0].copy(), pairs[:, 1].copy(), counts.astype(np.float64)


def similar_effort(effort: Floats, width: float) -> Floats:
    """Rounded up to a power of 1.75^width."""
    step = width * np.log(1.75)
    return np.asarray(np.exp(step * np.ceil(np.log(np.maximum(effort, 1e-300)) / step)))
