"""The posterior of a proportion."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._summary import LEVELS, Summary


@dataclass(frozen=True)
class ProportionPosterior:
    a: float
    good_share: Summary


def proportion_posterior(*, passes: float, failures: float, target: float) -> ProportionPosterior:
    """P(p > target) for p ~ Beta(passes, failures). The counts include the prior's.

    >>> round(proportion_posterior(passes=1 + 118, failures=1, target=0.975).a, 4)
    0.9508
    """
    return ProportionPosterior(
        a=float(special.betaincc(passes, failures, target)),
        good_share=Summary.of_quantiles(special.betaincinv(passes, failures, np.array(LEVELS))),
    )
