"""Where a chain stands, and the likelihood of the data there."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from suffice.stats._arrays import Floats
from suffice.stats._mixture.compiling import called_kernel, kernel, summing_kernel
from suffice.stats._mixture.elementary import log
from suffice.stats._mixture.model import MOST_CLUSTERS, Cluster
from suffice.stats._mixture.target import Target, fill_density

# As NumPy's integers, since Numba compiles a kernel again for each plain constant that it is given.
TRIAL, SECOND_TRIAL = cast(tuple[int, int], np.arange(MOST_CLUSTERS, MOST_CLUSTERS + 2))
"""Two spare slots, in which a move tries clusters out."""

SLOTS = MOST_CLUSTERS + 2


class State(NamedTuple):
    """The mixture is in the first K slots. Kernels pass K beside it."""

    weights: Floats
    clusters: Floats
    density: Floats
    """The likelihood of each observation (column) under each cluster (row)."""
    others: Floats
    """The mixture's density without the clusters that the present move changes."""
    sizes: Floats
    """The devices allocated to each cluster."""
    order: NDArray[np.int64]
    """In which a sweep visits the clusters."""


class PriorDraws(NamedTuple):
    """Clusters drawn from the prior beforehand, each used once."""

    clusters: Floats
    used: NDArray[np.int64]


def empty_state(observations: int) -> State:
    return State(
        weights=np.zeros(SLOTS),
        clusters=np.zeros((SLOTS, 3)),
        density=np.zeros((SLOTS, observations)),
        others=np.zeros(observations),
        sizes=np.zeros(SLOTS),
        order=np.zeros(SLOTS, dtype=np.int64),
    )


@kernel
def cluster_at(clusters: Floats, k: int) -> Cluster:
    return clusters[k, 0], clusters[k, 1], clusters[k, 2]


@kernel
def next_prior_draw(draws: PriorDraws) -> Cluster:
    draws.used[0] += 1
    return cluster_at(draws.clusters, draws.used[0] - 1)


@kernel
def set_cluster(clusters: Floats, k: int, cluster: Cluster) -> None:
    clusters[k, 0], clusters[k, 1], clusters[k, 2] = cluster


@kernel
def place(target: Target, state: State, k: int, weight: float, cluster: Cluster) -> None:
    state.weights[k] = weight
    set_cluster(state.clusters, k, cluster)
    fill_density(target, cluster, state.density[k])


@called_kernel
def copy_slot(state: State, source: int, destination: int) -> None:
    state.weights[destination] = state.weights[source]
    set_cluster(state.clusters, destination, cluster_at(state.clusters, source))
    old, new = state.density[source], state.density[destination]
    for i in range(len(new)):
        new[i] = old[i]


@called_kernel
def sum_others(state: State, count: int, j: int, k: int) -> None:
    """Leave out clusters j and k, which may be the same one.

    Summed afresh, since subtracting them from the total would lose the digits of an outlier.
    """
    others = state.others
    for i in range(len(others)):
        others[i] = 0.0
    for c in range(count):
        if c != j and c != k:
            weight, density = state.weights[c], state.density[c]
            for i in range(len(others)):
                others[i] += weight * density[i]


@summing_kernel
def log_likelihood(state: State, devices: Floats, j: int, k: int) -> float:
    """Of the mixture made of `others` and slots j and k, which may be the same one."""
    first, second = state.density[j], state.density[k]
    first_weight, second_weight = state.weights[j], state.weights[k] if k != j else 0.0
    total = 0.0
    for i in range(len(devices)):
        mixed = state.others[i] + first_weight * first[i] + second_weight * second[i]
        total += devices[i] * log(mixed)
    return total
