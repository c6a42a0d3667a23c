"""From simulated runs to figures, each with its standard error."""

import math
from collections.abc import Sequence

import numpy as np

from suffice.items._fields import Output


class Figure(Output):
    value: float
    error: float
    at_least: bool = False
    """Too many runs went past the horizon to tell more than that it is above `value`."""

    def times(self, factor: float) -> "Figure":
        return self.model_copy(update={"value": self.value * factor, "error": self.error * factor})

    def __str__(self) -> str:
        digits = (
            0
            if self.value >= 100 or self.value.is_integer()
            else 2 - math.floor(math.log10(self.value))
        )
        if self.at_least:
            return f"over {self.value:,.{digits}f}"
        error = math.ceil(self.error * 10**digits) / 10**digits
        return f"{self.value:,.{digits}f} ± {error:,.{digits}f}"

    @property
    def percent(self) -> str:
        return f"{self.value:.0%} ± {math.ceil(100 * self.error)}"


def chance(times: int, runs: int) -> Figure:
    """Its error is Agresti and Coull's, which is not 0 where no run or every run did it."""
    adjusted = (times + 2) / (runs + 4)
    return Figure(value=times / runs, error=math.sqrt(adjusted * (1 - adjusted) / (runs + 4)))


def quantile(sizes: Sequence[float], level: float, *, horizon: float) -> Figure:
    """A size past the horizon is infinite. The error is a quarter of the span of the order
    statistics that lie two binomial standard deviations to either side.
    """
    reach = 2 * math.sqrt(level * (1 - level) / len(sizes))
    levels = np.clip([level - reach, level, level + reach], 0, 1)
    low, middle, high = np.quantile(sizes, levels, method="inverted_cdf").tolist()
    if math.isinf(middle):
        return Figure(value=horizon, error=0, at_least=True)
    return Figure(value=middle, error=(middle - low) / 2 if math.isinf(high) else (high - low) / 4)


def total(terms: Sequence[Figure]) -> Figure:
    """Of independent ones."""
    return Figure(
        value=math.fsum(term.value for term in terms),
        error=math.hypot(*(term.error for term in terms)),
        at_least=any(term.at_least for term in terms),
    )
