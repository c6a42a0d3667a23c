"""Metropolis moves at fixed K, with the devices' allocations summed out.

A move that conditions on the allocations can shift overlapping clusters only as far as those
allocations allow, and so slows as devices are added. These do not.
"""

import math

from numpy.random import Generator

from suffice.stats._mixture.compiling import kernel
from suffice.stats._mixture.model import Cluster
from suffice.stats._mixture.modes import LARGE, Modes, draw_near, log_density_near, nearest
from suffice.stats._mixture.state import (
    TRIAL,
    PriorDraws,
    State,
    cluster_at,
    copy_slot,
    log_likelihood,
    next_prior_draw,
    place,
    sum_others,
)
from suffice.stats._mixture.target import Target, information, log_prior
from suffice.stats._mixture.variates import exponential, normal

_STEP = 1.4  # In posterior standard deviations: 2.4/sqrt(3) is best for three coordinates.


@kernel
def accepts(rng: Generator, log_ratio: float) -> bool:
    return log_ratio > -exponential(rng)


@kernel
def two_of(rng: Generator, count: int) -> tuple[int, int]:
    j = int(rng.random() * count)
    return j, (j + 1 + int(rng.random() * (count - 1))) % count


Level = tuple[float, float]
"""The log likelihood where the chain stands, and the log prior of the cluster that is moving."""


@kernel
def _offer(
    rng: Generator, target: Target, state: State, k: int, cluster: Cluster, level: Level,
    prior: float, log_odds: float,
) -> Level:  # fmt: skip
    """Put `cluster` in slot k or not, by its likelihood and the rest of the ratio, `log_odds`."""
    place(target, state, TRIAL, state.weights[k], cluster)
    offered = log_likelihood(state, target.seen.devices, TRIAL, TRIAL)
    if not accepts(rng, offered - level[0] + log_odds):
        return level
    copy_slot(state, TRIAL, k)
    return offered, prior


@kernel
def _step(rng: Generator, start: Cluster, precision: Cluster, reach: float) -> Cluster:
    return (
        start[0] + reach * normal(rng) / math.sqrt(precision[0]),
        start[1] + reach * normal(rng) / math.sqrt(precision[1]),
        start[2] + reach * normal(rng) / math.sqrt(precision[2]),
    )


@kernel
def _log_hastings(
    target: Target, here: Cluster, there: Cluster, out: Cluster, back: Cluster, reach: float
) -> float:
    """The step back against the step out, whose precisions differ."""
    squares, ratio = 0.0, 1.0
    for axis in range(target.dimensions):
        squares += (out[axis] - back[axis]) * (there[axis] - here[axis]) ** 2
        ratio *= back[axis] / out[axis]
    return 0.5 * (squares / reach**2 + math.log(ratio))


@kernel
def _walk(rng: Generator, target: Target, state: State, k: int, level: Level) -> Level:
    """One random-walk step."""
    here, devices = cluster_at(state.clusters, k), state.weights[k] * target.devices
    # `information` is only a guess, so some steps are much longer or shorter.
    reach = _STEP if rng.random() < 0.7 else _STEP * math.exp(1.2 * normal(rng))
    out = information(target, here, devices)
    there = _step(rng, here, out, reach)
    prior = log_prior(target, there)
    if not math.isfinite(prior - level[1]):
        return level
    hastings = _log_hastings(target, here, there, out, information(target, there, devices), reach)
    return _offer(rng, target, state, k, there, level, prior, prior - level[1] + hastings)


@kernel
def _leap(
    rng: Generator, target: Target, state: State, modes: Modes, k: int, level: Level
) -> Level:
    """One independence step from the nearest mode."""
    here = cluster_at(state.clusters, k)
    a = nearest(modes, here)
    there = draw_near(rng, modes, a)
    prior = log_prior(target, there)
    if nearest(modes, there) != a or not math.isfinite(
        prior - level[1]
    ):  # There would be no way back.
        return level
    hastings = log_density_near(modes, a, here) - log_density_near(modes, a, there)
    return _offer(rng, target, state, k, there, level, prior, prior - level[1] + hastings)


@kernel
def move_cluster(
    rng: Generator, target: Target, state: State, draws: PriorDraws, modes: Modes,
    count: int, k: int,
) -> None:  # fmt: skip
    """Which steps cluster k gets follows its weight, which they leave alone: the balance holds."""
    weight = state.weights[k]
    devices = weight * target.devices
    if devices < 0.2:
        return
    sum_others(state, count, k, k)
    level = log_likelihood(state, target.seen.devices, k, k), 0.0
    if devices < 8.0:
        level = _offer(rng, target, state, k, next_prior_draw(draws), level, 0.0, 0.0)
    level = level[0], log_prior(target, cluster_at(state.clusters, k))
    walks = 2 + int(3.0 * weight)
    if weight >= LARGE and len(modes.centres) > 0:
        walks = 1
        for _ in range(2):
            level = _leap(rng, target, state, modes, k, level)
    for _ in range(walks):
        level = _walk(rng, target, state, k, level)


@kernel
def shift_weight(rng: Generator, target: Target, state: State, count: int) -> None:
    """Random-walk steps on the log ratio of two clusters' weights, keeping their sum."""
    j, k = two_of(rng, count)
    sum_others(state, count, j, k)
    likelihood = log_likelihood(state, target.seen.devices, j, k)
    for _ in range(2):
        first, second = state.weights[j], state.weights[k]
        tilted = first * math.exp(3.0 * rng.random() * normal(rng))
        rescale = (first + second) / (tilted + second)
        state.weights[j], state.weights[k] = tilted * rescale, second * rescale
        offered = log_likelihood(state, target.seen.devices, j, k)
        prior = target.concentration / count * math.log(tilted / first * rescale**2)
        if accepts(rng, offered - likelihood + prior):
            likelihood = offered
        else:
            state.weights[j], state.weights[k] = first, second
