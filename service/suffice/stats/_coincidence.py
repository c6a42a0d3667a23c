"""The chance that honest readings would repeat others. Each errs towards a larger chance."""

import math

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats


def log_chances_again(values: Floats, *, measured: bool) -> Floats:
    """For each value, that a new reading from the same source equals it.

    That is its share of the sample. A measured value that stands alone has less: the gauge's step
    is at most the smallest gap, and the steps between it and its neighbour stayed empty.
    """
    levels, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    own = np.ones(len(levels))
    if measured and len(levels) > 1:
        gaps = np.diff(np.clip(levels, -1e300, 1e300)).clip(1e-300)
        own = gaps.min() / np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    return np.asarray(np.log((counts - 1 + own.clip(1e-6)) / len(values))[places])


def log_orders(values: Floats) -> float:
    """Of the number of ways to arrange them."""
    counts = np.unique(values, return_counts=True)[1]
    return math.lgamma(len(values) + 1) - float(special.gammaln(counts + 1).sum())


def log_chances_of_counts(failures: Floats, trials: Floats | None) -> Floats:
    """That each device fails just as often again, if its own chance or rate is what it showed."""
    rate = special.xlogy(failures, failures) - special.gammaln(failures + 1)
    if trials is None:
        return np.asarray(rate - failures)
    rest = special.xlogy(trials - failures, trials - failures)
    rest -= special.gammaln(trials - failures + 1)
    return np.asarray(rate + rest - special.xlogy(trials, trials) + special.gammaln(trials + 1))


def log_chance_of_overlap(first: Floats, second: Floats) -> tuple[int, float]:
    """How many values both samples hold, and Chernoff's bound on so many, were they dealt anew."""
    pooled, counts = np.unique(np.concatenate([first, second]), return_counts=True)
    shared = int((np.isin(pooled, first) & np.isin(pooled, second)).sum())
    part, counts = len(first) / (len(first) + len(second)), counts[counts > 1]
    split = 1 - part**counts - (1 - part) ** counts
    tilts = np.array([[0.25], [0.5], [1], [2], [4], [16]])
    bounds = np.log1p(split * np.expm1(tilts)).sum(axis=1) - tilts[:, 0] * shared
    return shared, min(float(bounds.min()), 0.0)
