"""From the evidence at each bad share to a bound on the good share that holds at any size."""

import math
from collections.abc import Callable

import scipy

_SMALLEST = 1e-12
_STEP = math.log(2)


def lower_bound(log_evidence: Callable[[float], float], needed: float) -> float | None:
    """The content up to which the evidence has what is needed, all the way from one half."""

    def surplus(log_share: float) -> float:
        return log_evidence(math.exp(log_share)) - math.log(needed)

    known = math.log(0.5)
    if surplus(known) < 0:
        return None
    while known > math.log(_SMALLEST):
        if surplus(known - _STEP) < 0:
            known = scipy.optimize.brentq(surplus, known - _STEP, known, xtol=1e-7)
            break
        known -= _STEP
    return -math.expm1(known)
