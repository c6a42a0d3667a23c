"""The Monte Carlo error of a probability estimated by several chains."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

_BATCHES = 8
_FALSE_ALARM = 0.002  # An alarm only lengthens the run, unless the run is at its longest.


@dataclass(frozen=True)
class Estimate:
    probability: float
    mcse: float
    chains_agree: bool


def estimate(good: NDArray[np.bool_], *, worth: float = 1.0) -> Estimate:
    """From whether each draw (column) of each chain (row) was good.

    The error is the largest of four: that of the chain means, that of the batch means, that of
    independent draws, and 3/draws, since no bad draw among N only shows their share to be under
    about 3/N. `worth` is what a draw counts for, where they were resampled.

    The chains agree when their means differ no more than their batches do (an F test). A chain
    held in another mode fails this more clearly the longer it runs.
    """
    chains, length = good.shape
    batches = good[:, length % _BATCHES :].reshape(chains, _BATCHES, -1).mean(axis=2)
    probability = float(batches.mean())
    between = float(batches.mean(axis=1).var(ddof=1))
    within = float(batches.var(axis=1, ddof=1).mean()) / _BATCHES
    variance = max(
        between / chains,
        float(batches.var(ddof=1)) / batches.size,
        probability * (1 - probability) / (worth * good.size),
        (3 / (worth * good.size)) ** 2,
    )
    critical = special.fdtri(chains - 1, chains * (_BATCHES - 1), 1 - _FALSE_ALARM)
    return Estimate(probability, math.sqrt(variance), bool(between <= critical * within))
