"""Starting points that disagree about the data, so that chains agree only if they mix."""

from typing import NamedTuple

import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._mixture.model import Cluster, Mixture, Observations


class Start(NamedTuple):
    weights: Floats
    clusters: Floats


# Per chain: the number of groups, and whether to cut at the widest gaps or at random.
_GROUPINGS = (
    (1, False), (1, False), (2, True), (2, False), (3, True), (4, False), (6, True), (8, False),
)  # fmt: skip

CHAINS = len(_GROUPINGS)


def dispersed_starts(rng: np.random.Generator, mixture: Mixture, seen: Observations) -> list[Start]:
    family = mixture.family
    locations = family.locations(seen.result, seen.effort)
    order = np.argsort(locations, kind="stable")
    widest_gaps = np.argsort(-np.diff(locations[order]), kind="stable")
    catch_all = family.catch_all(seen)

    def fitted(group: np.ndarray) -> Cluster:
        devices = seen.devices[group]
        result, effort = (devices * seen.result[group]).sum(), (devices * seen.effort[group]).sum()
        centre = float(family.locations(result, effort))
        variance = (devices * (locations[group] - centre) ** 2).sum() / devices.sum()
        # No narrower than the prior expects of so few devices, so far out.
        floor = (np.exp(family.draw(rng, 1)[0, 1]) + 0.02 * centre**2) / devices.sum()
        shape = rng.uniform(-0.5, 3.0) if family.dimensions == 3 else 0.0
        return centre, float(np.log(variance + floor) + rng.normal(0.0, 0.5)), shape

    starts = []
    for count, at_gaps in _GROUPINGS:
        if mixture.decay == 0:
            wide = np.add(catch_all, (rng.normal(), rng.normal(0.0, 0.5), 0.0))
            starts.append(Start(np.ones(1), wide[None]))
            continue
        gaps = widest_gaps if at_gaps else rng.permutation(widest_gaps)
        groups = np.split(order, np.sort(gaps[: count - 1]) + 1)
        sizes = np.array([seen.devices[group].sum() for group in groups] + [1.0])
        starts.append(Start(sizes / sizes.sum(), np.array([*map(fitted, groups), catch_all])))
    return starts
