"""The prior probability that a factory is good, by direct simulation.

Nothing here is compiled, so a plan can be checked while the kernels are still compiling.
"""

import math
from functools import lru_cache

import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._mixture.model import MOST_CLUSTERS, Mixture
from suffice.stats._mixture.posterior import Posterior
from suffice.stats._summary import Summary

_FACTORIES = 2**16


@lru_cache(maxsize=16)
def _good_shares(mixture: Mixture) -> Floats:
    rng = np.random.default_rng(0)
    counts = np.minimum(rng.geometric(1 - mixture.decay, _FACTORIES), MOST_CLUSTERS)
    factory = np.repeat(np.arange(_FACTORIES), counts)
    weights = np.maximum(rng.standard_gamma(mixture.concentration / counts[factory]), 1e-280)
    shares = mixture.family.good_shares(mixture.family.draw(rng, len(factory)))
    return np.bincount(factory, weights * shares) / np.bincount(factory, weights)


@lru_cache(maxsize=1024)
def prior(mixture: Mixture, *, content: float) -> Posterior:
    """What `posterior` would give for no data."""
    shares = _good_shares(mixture)
    a = float((shares >= content).mean())
    return Posterior(
        a=a,
        mcse=max(math.sqrt(a * (1 - a) / _FACTORIES), 3 / _FACTORIES),
        converged=True,
        draws=_FACTORIES,
        good_share=Summary.of_shares(shares),
        clusters={0: 1.0},
    )
