"""A score on four published scales."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# Bangor, Kortum and Miller 2008. Each label holds from its score upward.
_ACCEPTABILITY = {70.0: "acceptable", 50.0: "marginal", 0.0: "unacceptable"}
# Sauro and Lewis 2016.
_GRADES = {
    84.1: "A+", 80.8: "A", 78.9: "A-", 77.2: "B+", 74.1: "B", 72.6: "B-",
    71.1: "C+", 65.0: "C", 62.7: "C-", 51.7: "D", 0.0: "F",
}  # fmt: skip
_PERCENTILES = {
    0: 0, 5: 0.3, 10: 0.4, 15: 0.7, 20: 1, 25: 1.5, 30: 2, 35: 4, 40: 6, 45: 8, 50: 13, 55: 19,
    60: 29, 65: 41, 66: 44, 67: 47, 68: 50, 69: 53, 70: 56, 71: 60, 72: 63, 73: 67, 74: 70, 75: 73,
    76: 77, 77: 80, 78: 83, 79: 86, 80: 88, 85: 97, 90: 99.8, 95: 99.999, 100: 100,
}  # fmt: skip
# Bangor, Kortum and Miller 2009: the mean score of the systems that were given each adjective.
_ADJECTIVES = {
    12.5: "worst imaginable", 20.3: "awful", 35.7: "poor", 50.9: "OK",
    71.4: "good", 85.5: "excellent", 90.9: "best imaginable",
}  # fmt: skip


@dataclass(frozen=True)
class Labels:
    acceptability: str
    grade: str
    adjective: str
    percentile: float


def labels_of(score: float) -> Labels:
    """For a score from 0 to 100.

    >>> labels_of(68)
    Labels(acceptability='marginal', grade='C', adjective='good', percentile=50.0)
    """

    def reached(scale: dict[float, str]) -> str:
        return next(label for least, label in scale.items() if score >= least - 1e-9)

    return Labels(
        acceptability=reached(_ACCEPTABILITY),
        grade=reached(_GRADES),
        adjective=_ADJECTIVES[min(_ADJECTIVES, key=lambda mean: abs(mean - score))],
        percentile=float(np.interp(score, list(_PERCENTILES), list(_PERCENTILES.values()))),
    )


def score_at_percentile(percentile: float) -> float:
    return float(np.interp(percentile, list(_PERCENTILES.values()), list(_PERCENTILES)))


def bands() -> dict[str, list[tuple[str, float, float]]]:
    """For each scale but the percentiles, its labels with the scores at their ends."""
    halfway = [(low + high) / 2 for low, high in pairwise(_ADJECTIVES)]
    adjectives = dict(zip([0.0, *halfway], _ADJECTIVES.values(), strict=True))
    scales = {"acceptability": _ACCEPTABILITY, "grade": _GRADES, "adjective": adjectives}
    return {
        name: [(scale[low], low, high) for low, high in pairwise([*sorted(scale), 100.0])]
        for name, scale in scales.items()
    }
