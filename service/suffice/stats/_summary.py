"""A distribution, in three numbers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

LEVELS = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class Summary:
    median: float
    interval: tuple[float, float]
    """Equal-tailed, at 95%."""

    @classmethod
    def of_quantiles(cls, quantiles: NDArray[np.float64]) -> Self:
        """From the quantiles at `LEVELS`."""
        low, median, high = quantiles.tolist()
        return cls(median, (low, high))

    @classmethod
    def of_shares(cls, draws: NDArray[np.float64]) -> Self:
        return cls.of_quantiles(np.clip(np.quantile(draws, LEVELS), 0.0, 1.0))
