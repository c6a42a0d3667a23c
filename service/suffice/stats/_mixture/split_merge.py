"""Reversible jumps between one cluster and two with the same weight, mean and variance.

They carry a chain between "one wide mould" and "two narrow ones" in a single step. The idea is
that of Richardson and Green (1997); the coordinates of a split are this module's own.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from suffice.stats._mixture.compiling import kernel
from suffice.stats._mixture.model import MOST_CLUSTERS, Cluster
from suffice.stats._mixture.state import (
    SECOND_TRIAL,
    TRIAL,
    State,
    cluster_at,
    copy_slot,
    log_likelihood,
    place,
    sum_others,
)
from suffice.stats._mixture.target import Target, log_prior
from suffice.stats._mixture.variates import normal
from suffice.stats._mixture.walk import accepts, two_of

_GAP_SPREAD = 2.5
_HALF_LOG_2PI = 0.5 * math.log(2.0 * math.pi)


class Split(NamedTuple):
    """How the second of two clusters differs from the first."""

    part: float
    """The first one's part of their weight."""
    gap: float
    """Between their locations, in pooled standard deviations."""
    log_variance: float
    shape: float


@kernel
def _pooled_variance(parent: Cluster, split: Split) -> float:
    return math.exp(parent[1]) / (1.0 + split.part * (1.0 - split.part) * split.gap**2)


@kernel
def _children(parent: Cluster, split: Split) -> tuple[Cluster, Cluster]:
    part, rest = split.part, 1.0 - split.part
    pooled = _pooled_variance(parent, split)
    distance = split.gap * math.sqrt(pooled)
    first = math.log(pooled / (part + rest * math.exp(split.log_variance)))
    return (
        (parent[0] - rest * distance, first, parent[2] - rest * split.shape),
        (parent[0] + part * distance, first + split.log_variance, parent[2] + part * split.shape),
    )


@kernel
def _parent(state: State, j: int, k: int) -> tuple[Cluster, Split]:
    first, second = cluster_at(state.clusters, j), cluster_at(state.clusters, k)
    part = state.weights[j] / (state.weights[j] + state.weights[k])
    rest = 1.0 - part
    pooled = part * math.exp(first[1]) + rest * math.exp(second[1])
    distance = second[0] - first[0]
    parent = (
        part * first[0] + rest * second[0],
        math.log(pooled + part * rest * distance**2),
        part * first[2] + rest * second[2],
    )
    gap = distance / math.sqrt(pooled)
    return parent, Split(part, gap, second[1] - first[1], second[2] - first[2])


@kernel
def _log_proposal(target: Target, split: Split) -> float:
    """`part` is uniform and the differences are normal."""
    squares = (split.gap / _GAP_SPREAD) ** 2 + split.log_variance**2 + split.shape**2
    return -0.5 * squares - target.dimensions * _HALF_LOG_2PI - math.log(_GAP_SPREAD)


@kernel
def log_weight_prior(target: Target, count: int, sum_of_logs: float) -> float:
    """P(K) times the Dirichlet density, up to a constant."""
    each = target.concentration / count
    log_gamma: float = target.log_gamma_of_each[count]
    return count * (target.log_decay - log_gamma) + (each - 1.0) * sum_of_logs


@kernel
def _log_odds_of_split(
    target: Target, count: int, other_logs: float, weights: tuple[float, float],
    parent: Cluster, split: Split,
) -> float:  # fmt: skip
    """The acceptance ratio of going from `count` clusters to one more, but for the likelihood.

    The chances of picking the clusters cancel against the number of ways to label them.
    """
    first, second = _children(parent, split)
    log_weight = math.log(weights[0] + weights[1])
    child_logs = math.log(weights[0]) + math.log(weights[1])
    after = log_weight_prior(target, count + 1, other_logs + child_logs)
    after += log_prior(target, first) + log_prior(target, second)
    before = log_weight_prior(target, count, other_logs + log_weight) + log_prior(target, parent)
    jacobian = log_weight + 0.5 * math.log(_pooled_variance(parent, split))
    return after - before + jacobian - _log_proposal(target, split)


@kernel
def other_log_weights(state: State, count: int, j: int, k: int) -> float:
    total = 0.0
    for c in range(count):
        if c != j and c != k:
            total += math.log(state.weights[c])
    return total


@kernel
def _split(rng: Generator, target: Target, state: State, count: int) -> int:
    k = int(rng.random() * count)
    shape = normal(rng) if target.dimensions == 3 else 0.0
    split = Split(rng.random(), _GAP_SPREAD * normal(rng), normal(rng), shape)
    parent = cluster_at(state.clusters, k)
    weights = state.weights[k] * split.part, state.weights[k] * (1.0 - split.part)
    other_logs = other_log_weights(state, count, k, k)
    odds = _log_odds_of_split(target, count, other_logs, weights, parent, split)
    if not math.isfinite(odds):
        return count
    first, second = _children(parent, split)
    place(target, state, TRIAL, weights[0], first)
    place(target, state, SECOND_TRIAL, weights[1], second)
    sum_others(state, count, k, k)
    gain = log_likelihood(state, target.seen.devices, TRIAL, SECOND_TRIAL)
    if not accepts(rng, odds + gain - log_likelihood(state, target.seen.devices, k, k)):
        return count
    copy_slot(state, TRIAL, k)
    copy_slot(state, SECOND_TRIAL, count)
    return count + 1


@kernel
def _merge(rng: Generator, target: Target, state: State, count: int) -> int:
    j, k = two_of(rng, count)
    parent, split = _parent(state, j, k)
    weights = state.weights[j], state.weights[k]
    other_logs = other_log_weights(state, count, j, k)
    odds = _log_odds_of_split(target, count - 1, other_logs, weights, parent, split)
    if not math.isfinite(odds):
        return count
    place(target, state, TRIAL, weights[0] + weights[1], parent)
    sum_others(state, count, j, k)
    gain = log_likelihood(state, target.seen.devices, TRIAL, TRIAL)
    if not accepts(rng, gain - log_likelihood(state, target.seen.devices, j, k) - odds):
        return count
    copy_slot(state, TRIAL, j)
    copy_slot(state, count - 1, k)
    return count - 1


@kernel
def split_or_merge(rng: Generator, target: Target, state: State, count: int) -> int:
    """Try one or the other, with equal chances, and return the new K."""
    if rng.random() < 0.5:
        return _split(rng, target, state, count) if count < MOST_CLUSTERS else count
    return _merge(rng, target, state, count) if count > 1 else count


@kernel
def _log_split_prior(target: Target, count: int, parent: Cluster, split: Split) -> float:
    first, second = _children(parent, split)
    weights = target.concentration / count * math.log(split.part * (1.0 - split.part))
    jacobian = 0.5 * math.log(_pooled_variance(parent, split))
    return log_prior(target, first) + log_prior(target, second) + weights + jacobian


@kernel
def _entangled(split: Split, devices: float) -> bool:
    """Whether the two overlap and are both large. For others, moving each alone does as well."""
    return abs(split.gap) < 3.0 and min(split.part, 1.0 - split.part) * devices > 10.0


@kernel
def resplit(rng: Generator, target: Target, state: State, count: int) -> None:
    """Random-walk steps on how two clusters differ, keeping their weight, mean and variance.

    Two that overlap can trade devices freely so long as those stay put, but hardly at all when
    each moves alone.
    """
    j, k = two_of(rng, count)
    weight = state.weights[j] + state.weights[k]
    if not _entangled(_parent(state, j, k)[1], weight * target.devices):
        return
    sum_others(state, count, j, k)
    likelihood = log_likelihood(state, target.seen.devices, j, k)
    for _ in range(2):
        parent, here = _parent(state, j, k)
        reach = 0.5 * math.exp(-2.0 * rng.random())
        odds = here.part / (1.0 - here.part) * math.exp(2.0 * reach * normal(rng))
        there = Split(
            odds / (1.0 + odds),
            here.gap + reach * normal(rng),
            here.log_variance + reach * normal(rng),
            here.shape + reach * normal(rng) * (target.dimensions == 3),
        )
        if not _entangled(there, weight * target.devices):  # There would be no way back.
            continue
        prior = _log_split_prior(target, count, parent, there)
        prior -= _log_split_prior(target, count, parent, here)
        if not math.isfinite(prior):
            continue
        first, second = _children(parent, there)
        place(target, state, TRIAL, weight * there.part, first)
        place(target, state, SECOND_TRIAL, weight * (1.0 - there.part), second)
        offered = log_likelihood(state, target.seen.devices, TRIAL, SECOND_TRIAL)
        if accepts(rng, offered - likelihood + prior):
            copy_slot(state, TRIAL, j)
            copy_slot(state, SECOND_TRIAL, k)
            likelihood = offered
