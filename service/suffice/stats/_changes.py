"""Whether a series of readings could have come in any order. Nothing is assumed of their shape.

Every chance here is over the orders of the same values, so rounding and heavy tails do not matter.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from suffice.stats._arrays import Counts, Floats

Marks = NDArray[np.bool_]

_SHORTEST = 3
_FEWEST_LEVELS = 8


class Stretch(NamedTuple):
    start: int
    stop: int
    log_chance: float


@lru_cache(maxsize=4)
def _log_factorials(bits: int) -> Floats:
    return np.asarray(special.gammaln(np.arange(1, 2**bits + 1)))


def log_choose(n: Counts | int, k: Counts | int) -> Floats:
    table = _log_factorials(max(int(np.max(n)).bit_length(), 10))
    return np.asarray(table[n] - table[k] - table[n - k])


@lru_cache(maxsize=4)
def _stretches(n: int, earliest: int) -> tuple[Counts, Counts]:
    """Of each length from a geometric grid, and from each early start to the end."""
    sizes = np.unique(np.geomspace(_SHORTEST, max(n, _SHORTEST), 2 * n.bit_length()).astype(int))
    stops = [np.arange(n, earliest + size - 1, -max(size // 4, 1)) for size in sizes]
    starts = [stop - size for stop, size in zip(stops, sizes, strict=True)]
    early = np.append(sizes[sizes > earliest], earliest)
    early = early[early < n]
    return np.concatenate([*starts, early]), np.concatenate([*stops, np.full(len(early), n)])


def densest_stretch(marks: Marks, *, earliest: int = _SHORTEST) -> Stretch | None:
    """The stretch whose marks most exceed those before it, with its hypergeometric chance."""
    if not marks.any() or marks.all():
        return None
    starts, stops = _stretches(len(marks), earliest)
    total = np.concatenate([[0], np.cumsum(marks)])
    before, inside = total[starts], total[stops] - total[starts]
    denser = np.flatnonzero(inside * starts > before * (stops - starts))
    if not len(denser):
        return None
    starts, stops, before, inside = (x[denser] for x in (starts, stops, before, inside))
    chances = (
        log_choose(starts, before)
        + log_choose(stops - starts, inside)
        - log_choose(stops, before + inside)
    )
    best = int(chances.argmin())
    return Stretch(int(starts[best]), int(stops[best]), float(chances[best]))


def trend_chance(values: Floats) -> float:
    """Two-sided, of Spearman's correlation with the order. 1 where ties would make it inexact."""
    levels, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(levels) < _FEWEST_LEVELS:
        return 1.0
    n = len(values)
    rho = np.corrcoef((np.cumsum(counts) - counts / 2)[places], np.arange(n))[0, 1]
    by_t = float(special.betainc((n - 2) / 2, 0.5, max(1 - rho**2, 0)))
    # The t approximation goes to 0 for a perfect order, which has a chance of its own.
    return max(by_t, 2 * math.exp(special.gammaln(counts + 1).sum() - math.lgamma(n + 1)))


def runs(values: Floats) -> Iterator[Stretch]:
    """Of four or more equal values, each with a bound on the chance of so long a one anywhere."""
    n, edges = len(values), np.flatnonzero(np.diff(values) != 0) + 1
    starts, stops = np.append(0, edges), np.append(edges, n)
    long = np.flatnonzero(stops - starts >= 4)
    if not len(long):
        return
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    starts, stops = starts[long], stops[long]
    alike, sizes = counts[places[starts]], stops - starts
    chances = np.log(n - sizes + 1) + log_choose(n - sizes, alike - sizes) - log_choose(n, alike)
    yield from map(Stretch, starts.tolist(), stops.tolist(), chances.tolist())


def at_least(count: int, n: int, share: float) -> float:
    """The binomial chance of that many or more."""
    return float(special.bdtrc(count - 1, n, share))


def excess_evidence(marks: Marks, allowed: float) -> float:
    """The log of the most evidence that, from some place on, over `allowed` of them are marked.

    If not, it ever passes log(x) with a chance of at most 1/x: it is the largest term of a mixture
    of likelihood ratios, with weight 1/(s (s + 1)) on the start s, so Ville's inequality holds.
    """
    places, shares = np.arange(1, len(marks) + 1), np.array([[0.15], [0.5], [0.99]])
    shares = allowed + (1 - allowed) * shares
    steps = np.where(marks, np.log(shares / allowed), np.log((1 - shares) / (1 - allowed)))
    totals = np.cumsum(steps, axis=1)
    starts = np.maximum.accumulate(steps - totals - np.log(places * (places + 1.0)), axis=1)
    return float((totals + starts).max()) - math.log(len(shares))
