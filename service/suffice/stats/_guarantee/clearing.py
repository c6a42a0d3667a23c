"""One device's own evidence that it is better than the limit, and how long to test it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from suffice.stats._arrays import Floats
from suffice.stats._guarantee.counts import fewest_subjects, least_reaching, of_events, of_failures

LEAVE_UNDER = 1e-4
"""A device is left once its evidence is under this. That costs about 90 further devices at
95/95, so it pays to be patient."""


@dataclass(frozen=True)
class Clearing:
    """An effort is in trials; or, with no `risk`, in exposure times the limit on the rate."""

    risk: float | None
    """The chance of a failure at the limit."""
    clear_at: float

    def allowed(self, bad_share: float) -> float:
        """The least share that never clears, where `bad_share` of the devices are bad."""
        return bad_share * (1 - 1 / self.clear_at)

    def evidence(self, effort: ArrayLike, failures: ArrayLike) -> Floats:
        if self.risk is None:
            return of_events(effort, failures)
        return of_failures(effort, failures, self.risk)

    def is_cleared(self, effort: ArrayLike, failures: ArrayLike) -> NDArray[np.bool_]:
        return self.evidence(effort, failures) >= math.log(self.clear_at)

    def is_left(self, effort: ArrayLike, failures: ArrayLike) -> NDArray[np.bool_]:
        return self.evidence(effort, failures) < math.log(LEAVE_UNDER)

    def effort_to_clear(self, failures: float) -> float:
        """In all, if it shows no further failure.

        >>> [Clearing(0.01, 3).effort_to_clear(failures) for failures in range(3)]
        [124.0, 414.0, 640.0]
        """
        return _effort_to_clear(self, failures)

    def tested(
        self,
        rng: np.random.Generator,
        rates: Floats,
        efforts: ArrayLike = 0.0,
        failures: ArrayLike = 0.0,
    ) -> tuple[Floats, Floats]:
        """Simulates the steps: each device's effort and failures once it is cleared or left.

        `rates` are the devices' own, per trial or per unit of effort.
        """
        efforts, failures = (np.zeros(rates.shape) + np.asarray(x) for x in (efforts, failures))
        going = np.arange(len(rates))
        if efforts.any():
            going = going[~(self.is_cleared(efforts, failures) | self.is_left(efforts, failures))]
        while len(going):
            counts, which = np.unique(failures[going], return_inverse=True)
            more = np.array(list(map(self.effort_to_clear, counts)))[which] - efforts[going]
            new = (
                rng.poisson(np.minimum(more * rates[going], 1e9))
                if self.risk is None
                else rng.binomial(more.astype(np.int64), rates[going])
            )
            efforts[going] += more
            failures[going] += new
            going = going[new > 0]
            going = going[~self.is_left(efforts[going], failures[going])]
        return efforts, failures


@lru_cache(maxsize=4096)
def _effort_to_clear(clearing: Clearing, failures: float) -> float:
    if clearing.risk is not None:
        return float(fewest_subjects(failures, clearing.risk, clearing.clear_at))
    level = math.log(clearing.clear_at)
    found = least_reaching(lambda exposure: of_events(exposure, failures), level, np.zeros(()))
    return float(found) * (1 + 1e-9)  # So that rounding in a sum cannot leave it just short.
