"""One sweep of a chain, and the compiled loop that repeats it."""

import math
from collections.abc import Callable

from numpy.random import Generator

from suffice.stats._arrays import Floats
from suffice.stats._mixture.birth_death import birth_or_death
from suffice.stats._mixture.compiling import entry_point, kernel, source_fingerprint
from suffice.stats._mixture.elementary import SMALLEST_EXPONENT
from suffice.stats._mixture.model import MOST_CLUSTERS
from suffice.stats._mixture.modes import Modes
from suffice.stats._mixture.partition import allocate, redraw_count, redraw_unseen
from suffice.stats._mixture.split_merge import resplit, split_or_merge
from suffice.stats._mixture.state import PriorDraws, State, cluster_at
from suffice.stats._mixture.target import Target, fill_density, good_share
from suffice.stats._mixture.walk import move_cluster, shift_weight

COLUMNS = 4
SHARE, OCCUPIED, OUT_OF_RANGE, COUNT = range(COLUMNS)
"""The columns of a trace."""

_BIRTHS = 4
PRIOR_DRAWS_PER_SWEEP = 2 * MOST_CLUSTERS + _BIRTHS
"""The most that one sweep can use."""

_UNDERFLOW = math.exp(SMALLEST_EXPONENT + 50.0)


@kernel
def _sweep(
    rng: Generator, target: Target, state: State, draws: PriorDraws, modes: Modes, count: int
) -> tuple[int, int]:
    """Returns K and the number of occupied clusters."""
    # `allocate` puts the occupied clusters first. Visiting the slots in order would let the state
    # choose the order of moves that do not commute, which shifts the posterior.
    order = state.order
    for k in range(count):
        swap = int(rng.random() * (k + 1))
        order[k] = order[swap]
        order[swap] = k
    for k in range(count):
        move_cluster(rng, target, state, draws, modes, count, order[k])
    for _ in range(min(count - 1, 3)):
        shift_weight(rng, target, state, count)
        resplit(rng, target, state, count)
    if target.decay > 0.0:
        count = split_or_merge(rng, target, state, count)
        for _ in range(_BIRTHS if target.says_little else 0):
            count = birth_or_death(rng, target, state, draws, count)
    occupied = allocate(rng, target, state, count)
    if target.decay > 0.0:
        count = redraw_count(rng, target, state, occupied, count)
    redraw_unseen(rng, target, state, draws, occupied, count)
    return count, occupied


@kernel
def _population_share(target: Target, state: State, count: int) -> float:
    """The good share over all K clusters, the empty ones included."""
    share = 0.0
    for k in range(count):
        share += state.weights[k] * good_share(target, cluster_at(state.clusters, k))
    return share


@kernel
def _out_of_range(state: State, count: int) -> bool:
    """Whether K met its truncation, or a device's likelihood met the floor of `exp`."""
    floored = 0
    for i in range(len(state.others)):  # `allocate` left the whole mixture's density here.
        floored += state.others[i] < _UNDERFLOW
    return floored > 0 or count == MOST_CLUSTERS


@kernel
def _keep(state: State, count: int, kept: Floats) -> None:
    for k in range(count):
        kept[k, 0] = state.weights[k]
        for axis in range(3):
            kept[k, 1 + axis] = state.clusters[k, axis]


Advance = Callable[
    [Generator, Target, State, PriorDraws, Modes, int, Floats, Floats], tuple[int, int, int]
]


def _advance_for(fingerprint: int) -> Advance:
    def advance(
        rng: Generator, target: Target, state: State, draws: PriorDraws, modes: Modes,
        count: int, trace: Floats, kept: Floats,
    ) -> tuple[int, int, int]:  # fmt: skip
        """Fill rows of `trace` while the prior draws last, and the room in `kept` if it has any.

        That gets a row for each cluster of each sweep: its weight and its coordinates. Returns K
        and the numbers of rows filled in the two.
        """
        _ = fingerprint
        for k in range(count):
            fill_density(target, cluster_at(state.clusters, k), state.density[k])
        used = 0
        for row in range(len(trace)):
            no_room = 0 < len(kept) < used + MOST_CLUSTERS
            if no_room or draws.used[0] + PRIOR_DRAWS_PER_SWEEP > len(draws.clusters):
                return count, row, used
            count, occupied = _sweep(rng, target, state, draws, modes, count)
            trace[row, SHARE] = _population_share(target, state, count)
            trace[row, OCCUPIED] = occupied
            trace[row, OUT_OF_RANGE] = _out_of_range(state, count)
            trace[row, COUNT] = count
            if len(kept):
                _keep(state, count, kept[used:])
                used += count
        return count, len(trace), used

    return entry_point(advance)


advance = _advance_for(source_fingerprint())
