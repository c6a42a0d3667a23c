"""Several chains on one posterior, which can be run on for as long as needed."""

import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._mixture.factories import Factories
from suffice.stats._mixture.model import MOST_CLUSTERS, Mixture, Observations
from suffice.stats._mixture.modes import fit_modes, no_modes
from suffice.stats._mixture.sampler import COLUMNS, COUNT, PRIOR_DRAWS_PER_SWEEP, SHARE, advance
from suffice.stats._mixture.starts import CHAINS, Start, dispersed_starts
from suffice.stats._mixture.state import PriorDraws, empty_state
from suffice.stats._mixture.target import target_of

_WARM_UP = 160
_PRIOR_BLOCK = 4096


class Chains:
    """Warmed up on creation. They take turns on one work space, which saves memory.

    `near` are draws from nearly this posterior. Chains that start there need no warm-up, but their
    agreeing shows nothing, so that is for simulations and never for a decision.
    """

    worth = 1.0
    """Of a row of `trace`, against a draw that needed no weight."""

    def __init__(
        self,
        rng: np.random.Generator,
        mixture: Mixture,
        seen: Observations,
        near: Factories | None = None,
    ) -> None:
        self._rng = rng
        self._family = mixture.family
        self._target = target_of(mixture, seen)
        self._state = empty_state(len(seen.result))
        self._modes = no_modes()
        if near is None:
            self._positions = dispersed_starts(rng, mixture, seen)
            self._draws = self._fresh_draws()
            warming = self.factories(_WARM_UP)
            near = warming.take(np.flatnonzero(np.arange(len(warming)) % _WARM_UP >= _WARM_UP // 2))
        else:
            own = [near.owners == chain for chain in range(CHAINS)]
            self._positions = [Start(near.weights[rows], near.clusters[rows]) for rows in own]
            self._draws = self._fresh_draws()
        self._modes = fit_modes(near, self._family.dimensions)
        self.trace: Floats = np.empty((CHAINS, 0, COLUMNS))
        """By chain, sweep and the columns that `sampler` names."""

    def run_to(self, sweeps: int) -> None:
        more = np.empty((CHAINS, sweeps - self.trace.shape[1], COLUMNS))
        for chain in range(CHAINS):
            self._run(chain, more[chain], keep=False)
        self.trace = np.concatenate([self.trace, more], axis=1)

    def factories(self, sweeps: int) -> Factories:
        return self.further(sweeps)[1]

    def further(self, sweeps: int) -> tuple[Floats, Factories]:
        """The trace and the factories of more sweeps of each chain, which `trace` leaves out."""
        trace = np.empty((CHAINS, sweeps, COLUMNS))
        kept = np.concatenate([self._run(c, trace[c], keep=True) for c in range(CHAINS)])
        counts = trace[..., COUNT].ravel().astype(np.int64)
        return trace, Factories(counts, kept[:, 0], kept[:, 1:], trace[..., SHARE].ravel())

    def _run(self, chain: int, trace: Floats, *, keep: bool) -> Floats:
        state, count = self._state, len(self._positions[chain].weights)
        state.weights[:count], state.clusters[:count] = self._positions[chain]
        parts = []
        while True:
            kept = np.empty((4 * len(trace) + MOST_CLUSTERS if keep else 0, 4))
            count, filled, used = advance(
                self._rng, self._target, state, self._draws, self._modes, count, trace, kept
            )
            parts.append(kept[:used])
            trace = trace[filled:]
            if not len(trace):
                break
            self._draws = self._fresh_draws()
        self._positions[chain] = Start(state.weights[:count].copy(), state.clusters[:count].copy())
        return np.concatenate(parts)

    def _fresh_draws(self) -> PriorDraws:
        clusters = self._family.draw(self._rng, _PRIOR_BLOCK + PRIOR_DRAWS_PER_SWEEP)
        return PriorDraws(clusters, np.zeros(1, dtype=np.int64))
