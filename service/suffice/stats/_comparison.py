"""Two designs compared: the second less the first. The tests assume sizes fixed beforehand.

See docs/usability-methods.md.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats

_LEVELS = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True)
class Difference:
    difference: float
    interval: tuple[float, float] | None
    p: float | None
    """Two-sided. With `interval`, None where the data shows no spread to go by."""
    second_is_better: float | None
    """The posterior probability."""
    test: str
    statistic: float | None = None


def _around(centre: float, reach: float, limit: float) -> tuple[float, float]:
    return max(centre - reach, -limit), min(centre + reach, limit)


def of_shares(first: Floats, second: Floats, confidence: float) -> Difference:
    """Of separate groups' outcomes, 1 or 0: the N-1 test, and the adjusted Wald interval.

    >>> found = of_shares(np.arange(10) < 5, np.arange(12) < 11, 0.95)
    >>> round(found.statistic, 3), round(found.p, 4)
    (2.135, 0.0328)
    """
    n, x = np.array([len(first), len(second)]), np.array([first.sum(), second.sum()])
    z = float(special.ndtri((1 + confidence) / 2))
    size = n + z * z / 2
    adjusted = (x + z * z / 4) / size
    reach = z * math.sqrt((adjusted * (1 - adjusted) / size).sum())
    difference, pooled, total = float(x[1] / n[1] - x[0] / n[0]), x.sum() / n.sum(), n.sum()
    spread = math.sqrt(pooled * (1 - pooled) * (1 / n).sum())
    statistic = difference * math.sqrt((total - 1) / total) / spread if spread else 0.0
    firsts = special.betaincinv(x[0] + 1, n[0] - x[0] + 1, _LEVELS)
    return Difference(
        difference,
        _around(float(adjusted[1] - adjusted[0]), reach, 1),
        float(2 * special.ndtr(-abs(statistic))),
        float(special.betaincc(x[1] + 1, n[1] - x[1] + 1, firsts).mean()),
        "the N-1 test",
        statistic,
    )


def of_paired_shares(first: Floats, second: Floats, confidence: float) -> Difference:
    """Of the same people's outcomes: McNemar's mid-p, and Agresti and Min's interval.

    >>> of_paired_shares(np.arange(10) < 5, np.arange(10) < 9, 0.95).p
    0.0625
    """
    worse, better = int((first > second).sum()), int((first < second).sum())
    z = float(special.ndtri((1 + confidence) / 2))
    size = len(first) + z * z / 2
    down, up = ((count + z * z / 8) / size for count in (worse, better))
    reach = z * math.sqrt((down + up - (up - down) ** 2) / size)
    fewer, changed = min(worse, better), worse + better
    under = special.bdtr(fewer - 1, changed, 0.5) if fewer else 0.0
    return Difference(
        (better - worse) / len(first),
        _around(up - down, reach, 1),
        min(round(float(under + special.bdtr(fewer, changed, 0.5)), 15), 1.0),
        float(special.betaincc(better + 1, worse + 1, 0.5)),
        "McNemar's mid-p test",
    )


def _by_t(
    difference: float, error: float, freedom: float, confidence: float, test: str
) -> Difference:
    if error < 1e-9:
        return Difference(difference, None, None, None, test)
    reach, t = error * float(special.stdtrit(freedom, (1 + confidence) / 2)), difference / error
    p, better = (float(special.stdtr(freedom, x)) for x in (-abs(t), t))
    return Difference(difference, _around(difference, reach, 100), 2 * p, better, test, t)


def of_scores(first: Floats, second: Floats, confidence: float) -> Difference:
    """Of separate groups' scores: Welch's t, and the Behrens-Fisher posterior."""
    difference, n = float(second.mean() - first.mean()), np.array([len(first), len(second)])
    squares = np.array([first.var(ddof=1), second.var(ddof=1)]) / n if n.min() > 1 else np.zeros(2)
    if (error := math.sqrt(squares.sum())) < 1e-9:
        return Difference(difference, None, None, None, "Welch's t test")
    found = _by_t(
        difference, error, error**4 / (squares**2 / (n - 1)).sum(), confidence, "Welch's t test"
    )
    narrow, wide = np.argsort(squares)
    shifts = math.sqrt(squares[narrow]) * special.stdtrit(n[narrow] - 1, _LEVELS)
    better = special.stdtr(n[wide] - 1, (difference + shifts) / math.sqrt(squares[wide]))
    return replace(found, second_is_better=float(better.mean()))


def of_paired_scores(first: Floats, second: Floats, confidence: float) -> Difference:
    """The paired t. The posterior is that of normal differences under the reference prior."""
    changes = second - first
    error = float(changes.std(ddof=1)) / math.sqrt(len(changes)) if len(changes) > 1 else 0.0
    return _by_t(float(changes.mean()), error, len(changes) - 1, confidence, "the paired t test")
