"""The Gibbs step through the partition: allocate the devices, then redraw all that is not seen.

Given the partition, K, the weights and the empty clusters do not depend on the data, so this step
changes K with no reversible jump.
"""

import math

import numpy as np
from numpy.random import Generator

from suffice.stats._mixture.compiling import kernel
from suffice.stats._mixture.model import MOST_CLUSTERS
from suffice.stats._mixture.state import (
    PriorDraws,
    State,
    copy_slot,
    next_prior_draw,
    place,
    sum_others,
)
from suffice.stats._mixture.target import Target
from suffice.stats._mixture.variates import exponential, gamma
from suffice.stats._mixture.walk import accepts

_EMPTY_DECAY = 0.6  # Of the geometric proposal for the number of empty clusters.


@kernel
def _binomial(rng: Generator, trials: float, chance: float) -> float:
    """Halve the trials at their median order statistic until few are left (Knuth 3.4.1 F)."""
    successes = 0.0
    while trials > 16.0:
        rank = trials // 2.0 + 1.0
        below = gamma(rng, rank)
        median = below / (below + gamma(rng, trials + 1.0 - rank))
        if median < chance:
            successes += rank
            trials, chance = trials - rank, (chance - median) / (1.0 - median)
        else:
            trials, chance = rank - 1.0, chance / median
    for _ in range(int(trials)):
        successes += rng.random() < chance
    return successes


@kernel
def _allocate_alike(rng: Generator, state: State, count: int, i: int, devices: float) -> None:
    """Share out the devices that gave observation i, as a multinomial draw."""
    remaining = state.others[i]
    for k in range(count - 1):
        mass = state.weights[k] * state.density[k, i]
        taken = devices if mass >= remaining else _binomial(rng, devices, mass / remaining)
        state.sizes[k] += taken
        devices -= taken
        remaining -= mass
        if devices == 0.0:
            return
    state.sizes[count - 1] += devices


@kernel
def allocate(rng: Generator, target: Target, state: State, count: int) -> int:
    """Give each device a cluster, move the occupied clusters to the front, and count them."""
    sum_others(state, count, count, count)
    for k in range(count):
        state.sizes[k] = 0.0
    if count == 1:
        state.sizes[0] = target.devices
        return 1
    for i in range(len(state.others)):
        if target.seen.devices[i] > 1.0:
            _allocate_alike(rng, state, count, i, target.seen.devices[i])
            continue
        point, chosen = rng.random() * state.others[i], 0
        for k in range(count - 1):
            point -= state.weights[k] * state.density[k, i]
            chosen += point >= 0.0
        state.sizes[chosen] += 1.0
    occupied = int(np.int64(0))  # A plain 0 would have `copy_slot` compiled for it alone.
    for k in range(count):
        if state.sizes[k] > 0.0:
            if k != occupied:
                copy_slot(state, k, occupied)
                state.sizes[occupied] = state.sizes[k]
            occupied += 1
    return occupied


@kernel
def _log_count_posterior(target: Target, state: State, occupied: int, count: int) -> float:
    """P(K | partition): P(K) K!/(K - t)! prod_c Gamma(n_c + 1/K)/Gamma(1/K)."""
    each = target.concentration / count
    total: float = count * target.log_decay - occupied * target.log_gamma_of_each[count]
    ways = 1.0
    for k in range(occupied):
        ways *= count - k
        total += math.lgamma(state.sizes[k] + each)
    return total + math.log(ways)


@kernel
def redraw_count(rng: Generator, target: Target, state: State, occupied: int, count: int) -> int:
    """Independence Metropolis steps on K, given the partition."""
    log_decay = math.log(_EMPTY_DECAY)
    present = math.nan  # Mostly K is offered itself, and this is not needed.
    for _ in range(2):
        offer = occupied + int(exponential(rng) / -log_decay)
        if offer != count and offer <= MOST_CLUSTERS:
            if math.isnan(present):
                present = _log_count_posterior(target, state, occupied, count) - count * log_decay
            offered = _log_count_posterior(target, state, occupied, offer) - offer * log_decay
            if accepts(rng, offered - present):
                count, present = offer, offered
    return count


@kernel
def redraw_unseen(
    rng: Generator, target: Target, state: State, draws: PriorDraws, occupied: int, count: int
) -> None:
    """Empty clusters from the prior, and all weights from their Dirichlet posterior."""
    for k in range(occupied, count):
        place(target, state, k, 0.0, next_prior_draw(draws))
        state.sizes[k] = 0.0
    total = 0.0
    for k in range(count):
        mass = gamma(rng, state.sizes[k] + target.concentration / count)
        state.weights[k] = max(mass, 1e-280)  # Its logarithm must exist.
        total += state.weights[k]
    for k in range(count):
        state.weights[k] /= total
