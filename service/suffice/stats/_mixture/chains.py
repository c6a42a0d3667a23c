"""Several chains on one posterior, which can be run on for as long as needed."""

import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._mixture.anchors import MOST_LARGE, fit_anchors, no_anchors
from suffice.stats._mixture.model import Mixture, Observations
from suffice.stats._mixture.sampler import PRIOR_DRAWS_PER_SWEEP, advance
from suffice.stats._mixture.starts import CHAINS, Start, dispersed_starts
from suffice.stats._mixture.state import PriorDraws, empty_state
from suffice.stats._mixture.target import target_of

_WARM_UP = 160
_PRIOR_BLOCK = 4096


class Chains:
    """Warmed up on creation. They take turns on one work space, which saves memory."""

    def __init__(self, rng: np.random.Generator, mixture: Mixture, seen: Observations) -> None:
        self._rng = rng
        self._family = mixture.family
        self._target = target_of(mixture, seen)
        self._state = empty_state(len(seen.result))
        self._positions = dispersed_starts(rng, mixture, seen)
        self._draws = self._fresh_draws()
        self._anchors = no_anchors()

        sightings = np.full((CHAINS, _WARM_UP, MOST_LARGE, 3), np.nan)
        self._run_all(_WARM_UP, sightings)
        settled = sightings[:, _WARM_UP // 2 :].reshape(-1, MOST_LARGE, 3)
        self._anchors = fit_anchors(settled, self._family.dimensions)

        self.trace: Floats = np.empty((CHAINS, 0, 3))
        """By chain, sweep and the columns that `sampler` names."""

    def run_to(self, sweeps: int) -> None:
        more = self._run_all(sweeps - self.trace.shape[1], np.empty((CHAINS, 0, MOST_LARGE, 3)))
        self.trace = np.concatenate([self.trace, more], axis=1)

    def _run_all(self, sweeps: int, sightings: Floats) -> Floats:
        trace = np.empty((CHAINS, sweeps, 3))
        self._positions = list(map(self._run, self._positions, trace, sightings))
        return trace

    def _run(self, start: Start, trace: Floats, sightings: Floats) -> Start:
        state, count = self._state, len(start.weights)
        state.weights[:count], state.clusters[:count] = start
        while True:
            count, filled = advance(
                self._rng, self._target, state, self._draws, self._anchors, count, trace, sightings
            )
            trace, sightings = trace[filled:], sightings[filled:]
            if not len(trace):
                return Start(state.weights[:count].copy(), state.clusters[:count].copy())
            self._draws = self._fresh_draws()

    def _fresh_draws(self) -> PriorDraws:
        clusters = self._family.draw(self._rng, _PRIOR_BLOCK + PRIOR_DRAWS_PER_SWEEP)
        return PriorDraws(clusters, np.zeros(1, dtype=np.int64))
