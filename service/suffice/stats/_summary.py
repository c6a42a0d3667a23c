"""A distribution of the good share, in three numbers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

LEVELS = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class ShareSummary:
    median: float
    interval: tuple[float, float]
    """Equal-tailed, at 95%."""

    @classmethod
    def of_quantiles(cls, quantiles: NDArray[np.float64]) -> Self:
        """From the quantiles at `LEVELS`."""
        low, median, high = np.clip(quantiles, 0.0, 1.0).tolist()
        return cls(median, (low, high))

    @classmethod
    def of_draws(cls, draws: NDArray[np.float64]) -> Self:
        return cls.of_quantiles(np.quantile(draws, LEVELS))
