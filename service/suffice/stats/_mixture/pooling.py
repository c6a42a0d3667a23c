"""For a large cell: chains that run on pools of devices, corrected by importance sampling.

A sweep costs in proportion to the distinct results. But results that lie closer together than any
cluster can be narrow say nearly what their mean would, so the chains sample the posterior of those
means. Each draw is then weighted by the likelihood of the real results over that of the pools,
which makes it a draw from the real posterior. Poor pools show as uneven weights, and are given up.
"""

from collections.abc import Callable

import numpy as np

from suffice.stats._arrays import Counts, Floats
from suffice.stats._mixture.chains import Chains
from suffice.stats._mixture.compiling import entry_point, source_fingerprint
from suffice.stats._mixture.factories import Factories
from suffice.stats._mixture.model import Family, Mixture, Observations
from suffice.stats._mixture.sampler import COLUMNS, OUT_OF_RANGE
from suffice.stats._mixture.starts import CHAINS
from suffice.stats._mixture.state import (
    State,
    cluster_at,
    empty_state,
    log_likelihood,
    place,
    sum_others,
)
from suffice.stats._mixture.target import Target, target_of

_FEWEST_RESULTS = 1000
_LEAST_SAVING = 3
_CHEAP_POOLS = 300
_NARROWER = tuple(0.5**halvings for halvings in range(1, 8))
_MOST_SWEEPS_A_DRAW = 4
_EVEN_ENOUGH = 0.7
"""What the weighted draws must be worth, as a share of their number."""
_DRAWS_A_BLOCK = 1024


def chains_for(
    rng: np.random.Generator, mixture: Mixture, data: Floats, seen: Observations
) -> "Chains | PooledChains":
    if len(seen.result) >= _FEWEST_RESULTS:
        pools = pooled(mixture.family, data)
        if _LEAST_SAVING * len(pools.result) <= len(seen.result):
            return PooledChains(rng, mixture, seen, pools)
    return Chains(rng, mixture, seen)


def pooled(family: Family, data: Floats) -> Observations:
    """As if each device had given the mean of its pool. While they are few, pools are narrowed."""
    rows = data.reshape(len(data), -1)
    rows = rows[np.lexsort(rows.T)]  # Or their order would change the sums' last digits.

    def numbered(width: float) -> Counts:
        return np.unique(family.pools(rows, width), axis=0, return_inverse=True)[1].ravel()

    pool = numbered(1.0)
    for narrower in map(numbered, _NARROWER):
        if narrower.max() >= _CHEAP_POOLS:
            break
        pool = narrower
    sizes = np.bincount(pool)[pool]
    means = np.column_stack([np.bincount(pool, column / sizes) for column in rows.T])
    return family.observations(np.asarray(means[pool], dtype=np.float64).reshape(data.shape))


class PooledChains:
    """Used as `Chains` are, but a row of `trace` stands for several sweeps."""

    def __init__(
        self, rng: np.random.Generator, mixture: Mixture, seen: Observations, pools: Observations
    ) -> None:
        self._rng, self._mixture, self._seen = rng, mixture, seen
        self._chains = Chains(rng, mixture, pools)
        self._real, self._pools = (_likelihood_of(mixture, each) for each in (seen, pools))
        self._sweeps = min(max(len(seen.result) // len(pools.result) // 2, 1), _MOST_SWEEPS_A_DRAW)
        self._draws: Floats = np.empty((CHAINS, 0, COLUMNS))
        self._log_weights: Floats = np.empty((CHAINS, 0))
        self.trace = self._draws
        self.worth, self.given_up = 1.0, False

    def run_to(self, draws: int) -> None:
        while not self.given_up and (missing := draws - self._draws.shape[1]) > 0:
            self._draw(min(missing, _DRAWS_A_BLOCK))
            self.worth = self._evenness()
            if not self.worth >= _EVEN_ENOUGH:
                self._chains = Chains(self._rng, self._mixture, self._seen)
                self.worth, self.given_up = 1.0, True
        if self.given_up:
            self._chains.run_to(draws)
        self.trace = self._chains.trace if self.given_up else self._resampled()

    def factories(self, sweeps: int) -> Factories:
        """They are not weighted, so they are for a chart alone."""
        return self._chains.factories(sweeps)

    def _evenness(self) -> float:
        """Of all the weights, or of one chain's if that is less."""
        sets = map(_weights, (self._log_weights, *self._log_weights))
        return float(np.min([weights.mean() ** 2 / (weights**2).mean() for weights in sets]))

    def _draw(self, draws: int) -> None:
        trace, factories = self._chains.further(draws * self._sweeps)
        kept = factories.take(np.arange(0, len(factories), self._sweeps))
        trace = trace.reshape(CHAINS, draws, self._sweeps, COLUMNS)
        trace[:, :, 0, OUT_OF_RANGE] = trace[..., OUT_OF_RANGE].max(axis=2)
        log_weights = (self._real(kept) - self._pools(kept)).reshape(CHAINS, draws)
        self._draws = np.concatenate([self._draws, trace[:, :, 0]], axis=1)
        self._log_weights = np.concatenate([self._log_weights, log_weights], axis=1)

    def _resampled(self) -> Floats:
        """Systematically and in order, so that a chain's batches still show its error."""
        trace, length = np.empty_like(self._draws), self._draws.shape[1]
        for chain, sums in enumerate(_weights(logs).cumsum() for logs in self._log_weights):
            points = (np.arange(length) + self._rng.random()) / length
            trace[chain] = self._draws[chain, np.searchsorted(sums / sums[-1], points)]
        trace[..., OUT_OF_RANGE] = self._draws[..., OUT_OF_RANGE]
        return trace


def _weights(logs: Floats) -> Floats:
    return np.asarray(np.exp(logs - logs.max()))


def _likelihood_of(mixture: Mixture, seen: Observations) -> Callable[[Factories], Floats]:
    """From factories to the log likelihood of these observations under each."""
    target, state = target_of(mixture, seen), empty_state(len(seen.result))

    def under(factories: Factories) -> Floats:
        logs = np.empty(len(factories))
        _weigh(target, state, factories.counts, factories.weights, factories.clusters, logs)
        return logs

    return under


def _weigh_for(fingerprint: int) -> Callable[[Target, State, Counts, Floats, Floats, Floats], None]:
    def weigh(
        target: Target, state: State, counts: Counts, weights: Floats, clusters: Floats,
        logs: Floats,
    ) -> None:  # fmt: skip
        _ = fingerprint
        row = 0
        for factory in range(len(counts)):
            count = counts[factory]
            for k in range(count):
                place(target, state, k, weights[row + k], cluster_at(clusters, row + k))
            row += count
            sum_others(state, count, count - 1, count - 1)
            logs[factory] = log_likelihood(state, target.seen.devices, count - 1, count - 1)

    return entry_point(weigh)


_weigh = _weigh_for(source_fingerprint())
