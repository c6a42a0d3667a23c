"""The mixture, for any family of clusters, as one model in which K is summed out.

Each K has weights of its own over the first K of one row of clusters, and whatever a K does not use
follows its prior (Carlin and Chib 1995). The likelihood is then the sum over K of P(K) times that
of K's mixture, and no evidence has to be estimated. Sorting the weights changes no probability, but
keeps the largest cluster first for every K.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from suffice.crosscheck._sampling import Array, Draws, Problem, Reading, compiled, log_sum_exp

_PRIOR_LEFT_OUT = 0.02
_MOST_CLUSTERS = 8


class Clusters(Protocol):
    """Two that are equal have the same graph, and differ only in their `data`."""

    def __hash__(self) -> int: ...

    @property
    def data(self) -> dict[str, Array]:
        """With `times`: how many devices gave each column of the likelihood."""

    def graph(self, count: int, data: dict[str, Any]) -> tuple[Any, Any]:
        """The log prior of `count` clusters, and a row of log likelihoods for each."""

    def good_shares(self, draws: Draws) -> Array: ...


@dataclass(frozen=True)
class _Weights:
    count: int

    @property
    def used(self) -> Any:
        """Rows are K - 1, and columns clusters."""
        return np.tril(np.ones((self.count, self.count), dtype=bool))

    @property
    def sizes(self) -> Array:
        """The K of each free weight."""
        return np.asarray(np.nonzero(self.used)[0] + 1.0)

    def of(self, log_gammas: Any) -> Any:
        places = np.where(self.used, np.cumsum(self.used).reshape(self.used.shape) - 1, 0)
        gammas = pt.sort(pt.exp(log_gammas)[places] * self.used, axis=1)[:, ::-1]
        return gammas / gammas.sum(axis=1, keepdims=True)


@lru_cache(maxsize=8)
def _model(clusters: Clusters, count: int) -> Any:
    layout = _Weights(count)
    with pm.Model() as model:
        given = clusters.data | {"of_k": np.ones(count), "shapes": 1 / layout.sizes}
        data = {name: pm.Data(name, value) for name, value in given.items()}
        log_prior, log_likelihoods = clusters.graph(count, data)
        # Independent gammas, divided by their sum, are Dirichlet.
        log_gammas = pm.Flat("log_gammas", shape=len(layout.sizes))
        weights = pm.Deterministic("weights", layout.of(log_gammas))
        mixed = (weights[:, :, None] * pt.exp(log_likelihoods)[None]).sum(axis=1) + 1e-300
        by_k = pm.Deterministic("by_k", (pt.log(mixed) * data["times"]).sum(axis=1) + data["of_k"])
        of_weights = (data["shapes"] * log_gammas - pt.exp(log_gammas)).sum()
        pm.Potential("posterior", log_prior + of_weights + log_sum_exp(by_k))
    return compiled(model)


def mixture_problem(clusters: Clusters, *, decay: float, concentration: float) -> Problem:
    """Its quantity is the share of good devices."""
    needed = math.ceil(math.log(_PRIOR_LEFT_OUT) / math.log(decay)) if decay else 1
    count = min(max(needed, 2), _MOST_CLUSTERS)
    priors = {
        "of_k": np.arange(count) * (math.log(decay) if decay else -1e9),
        "shapes": concentration / _Weights(count).sizes,
    }

    def read(draws: Draws) -> Reading:
        of_k = special.softmax(draws["by_k"], axis=-1)
        shares = (draws["weights"] * clusters.good_shares(draws)[..., None, :]).sum(axis=-1)
        return Reading(
            lambda share: np.asarray((of_k * (shares >= share)).sum(axis=-1)),
            cut_off=float(of_k[..., -1].mean()) * decay / (1 - decay),
        )

    return Problem(
        _model(clusters, count).with_data(**clusters.data, **priors),
        read,
        f"At most {count} clusters, which leaves out {decay**count:.1%} of the prior.",
    )
