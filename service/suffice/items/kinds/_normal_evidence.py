"""The guarantee of measured values that are taken to be normal."""

import math
from collections.abc import Sequence

import numpy as np

from suffice.items._display import Table
from suffice.items.kinds._guaranteed import Evidence
from suffice.stats._arrays import Floats
from suffice.stats._guarantee import normal

_SIZES = (10, 15, 20, 25, 30, 40, 60, 100)


def joined(distances: Sequence[Floats], counting: Evidence) -> Evidence:
    """The larger of two parts: from the distances inside each limit, and from those outside.

    A conceded value, which is NaN, leaves only the second.
    """
    n, conceded = len(distances[0]), bool(np.isnan(distances[0]).any())
    r = np.array([] if conceded else list(map(normal.statistic, distances)))

    def evidence(share: float) -> float:
        of_values = -math.inf if conceded else normal.of_limits(n, r, share)
        return max(
            of_values + math.log(normal.NORMAL_PART),
            counting(share) + math.log(normal.COUNTED_PART),
        )

    return evidence


def k_table(bad_share: float, needed: float, limits: int, scale: str) -> Table:
    factors = normal.k_factors(_SIZES, bad_share, needed / normal.NORMAL_PART, limits)
    of = "the values' logarithms, and those of the limits" if scale == "log" else "the values"
    rule = (
        "It is met exactly when the mean lies at least k s inside the limit."
        if limits == 1
        else "It is met when the mean lies at least k s inside both limits. With one limit "
        "further off, a little less will do at the other."
    )
    shown = [f"{math.ceil(1000 * k) / 1000:.3f}" if math.isfinite(k) else "none" for k in factors]
    return Table(
        "k, by the number tested",
        ["Tested", *map(str, _SIZES)],
        [["k", *shown]],
        f"{rule} Take the mean and the standard deviation s of {of}.",
    )
