"""The three intervals for the mean score, and which of them to report."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats
from suffice.stats._sus.bayes import MeanPosterior, Prior
from suffice.stats._sus.bca import bca_interval

Interval = tuple[float, float]


@dataclass(frozen=True)
class SusSummary:
    a: float
    mean: float
    intervals: dict[str, Interval]
    """`bayes`; and `t` and `bca` unless the scores are all equal."""
    method: str
    why: str


def summarise(scores: Floats, *, target: float, confidence: float, prior: Prior) -> SusSummary:
    """For one score or more.

    >>> scores = np.array([97.5, 97.5, 97.5, 80, 80])
    >>> found = summarise(scores, target=68, confidence=0.95, prior=Prior())
    >>> found.method, round(found.a, 2)
    ('bayes', 0.98)
    """
    scores = np.sort(scores) + 0.0
    n, mean = len(scores), math.fsum(scores) / len(scores)
    posterior = MeanPosterior(scores, prior)
    low, high = posterior.quantiles(np.array([1 - confidence, 1 + confidence]) / 2).tolist()
    intervals = {"bayes": (low, high)}
    if np.ptp(scores) > 1e-6:
        error = float(scores.std(ddof=1)) / math.sqrt(n)
        margin = float(special.stdtrit(n - 1, (1 + confidence) / 2)) * error
        intervals |= {"t": (mean - margin, mean + margin), "bca": bca_interval(scores, confidence)}
    return SusSummary(posterior.above(target), mean, intervals, *_choose(n, intervals))


def _choose(n: int, intervals: dict[str, Interval]) -> tuple[str, str]:
    if n <= 5:
        return "bayes", (
            "With five participants or fewer the other intervals miss too often, so this one draws "
            "on what is known of scores in earlier studies."
        )
    if "t" not in intervals:
        return "bayes", "All scores are equal, so the other intervals have no spread to work from."
    if n <= 8:
        return "bca", (
            "With six to eight participants the t interval often runs off the scale. The bootstrap "
            "stays on it and allows for skew."
        )
    (low, high), (bca_low, bca_high) = intervals["t"], intervals["bca"]
    if low < 0 or high > 100:
        return "bca", "The t interval runs off the scale of 0 to 100, and the bootstrap does not."
    if high - low < bca_high - bca_low:
        return "t", "With nine participants or more both intervals hold, and t is the narrower."
    return (
        "bca",
        "With nine participants or more both intervals hold, and the bootstrap is no wider.",
    )
