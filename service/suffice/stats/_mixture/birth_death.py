"""Reversible jumps that add a cluster from the prior, at any weight, or take one away.

The Gibbs step gives a cluster with no device a weight near 1/n. Where the devices say little, as
with rare events, much of the doubt lies in unseen clusters far heavier than that.
"""

import math

from numpy.random import Generator

from suffice.stats._mixture.compiling import kernel
from suffice.stats._mixture.model import MOST_CLUSTERS
from suffice.stats._mixture.split_merge import log_weight_prior, other_log_weights
from suffice.stats._mixture.state import (
    TRIAL,
    PriorDraws,
    State,
    copy_slot,
    log_likelihood,
    next_prior_draw,
    place,
    sum_others,
)
from suffice.stats._mixture.target import Target
from suffice.stats._mixture.walk import accepts


@kernel
def _log_odds_of_birth(
    target: Target, state: State, count: int, k: int, weight: float, rest: float, logs: float
) -> float:
    """Of going from `count` clusters, whose log weights sum to `logs`, to those and slot k's.

    Slot k's weight is in the units of `state.others`, which holds the rest of the mixture.
    """
    own = state.weights[k]
    gain = log_likelihood(state, target.seen.devices, k, k)
    state.weights[k] = 0.0
    gain -= log_likelihood(state, target.seen.devices, k, k)
    state.weights[k] = own
    log_weight, log_rest = math.log(weight), math.log(rest)
    after = log_weight_prior(target, count + 1, logs + count * log_rest + log_weight)
    proposal = -math.log(2.0) - 0.5 * log_weight  # The weight is a uniform number squared.
    scaling = (target.devices + count - 1) * log_rest  # Of each likelihood, and the Jacobian.
    return gain + scaling + after - log_weight_prior(target, count, logs) - proposal


@kernel
def birth_or_death(
    rng: Generator, target: Target, state: State, draws: PriorDraws, count: int
) -> int:
    """Try one or the other, with equal chances, and return the new K."""
    born = rng.random() < 0.5
    if count == (MOST_CLUSTERS if born else 1):
        return count
    if born:
        k, weight = TRIAL, max(rng.random() ** 2, 1e-280)
        rest, fewer = 1.0 - weight, count
        place(target, state, TRIAL, weight / rest, next_prior_draw(draws))
        logs = other_log_weights(state, count, k, k)
    else:
        k, rest, fewer = int(rng.random() * count), 0.0, count - 1
        weight = state.weights[k]
        for c in range(count):
            rest += state.weights[c] * (c != k)
        logs = other_log_weights(state, count, k, k) - fewer * math.log(rest)
    if rest < 1e-12:  # Each move's reverse is left out with it.
        return count
    sum_others(state, count, k, k)
    odds = _log_odds_of_birth(target, state, fewer, k, weight, rest, logs)
    if not accepts(rng, odds if born else -odds):
        return count
    copy_slot(state, TRIAL if born else fewer, count if born else k)
    count += 1 if born else -1
    for c in range(count):
        state.weights[c] *= rest if born else 1.0 / rest
    return count
