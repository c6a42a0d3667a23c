"""Where the warm-up found the large clusters, as proposals that need no random walk.

Each mode is a multivariate t fitted to one large cluster. The fit ends with the warm-up, so the
draws that count come from a fixed transition rule. A poor fit costs speed, never correctness.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from suffice.stats._arrays import Floats
from suffice.stats._mixture.compiling import kernel
from suffice.stats._mixture.factories import Factories
from suffice.stats._mixture.model import Cluster
from suffice.stats._mixture.variates import gamma, normal

LARGE = 0.15
"""The weight from which a cluster counts as large."""


_FREEDOM = 6.0
_LEAST_SIGHTINGS = 64


class Modes(NamedTuple):
    centres: Floats
    roots: Floats
    """Cholesky factors of the scale matrices, of size two where a family has no shape."""
    inverse_roots: Floats


def no_modes() -> Modes:
    return Modes(np.empty((0, 3)), np.empty((0, 0, 0)), np.empty((0, 0, 0)))


def fit_modes(factories: Factories, dimensions: int) -> Modes:
    """From the factories that have the usual number of large clusters."""
    large = factories.weights >= LARGE
    counts = np.bincount(factories.owners[large], minlength=len(factories))
    usual = int(np.bincount(counts).argmax())
    if usual == 0 or (counts == usual).sum() < _LEAST_SIGHTINGS:
        return no_modes()
    alike = factories.clusters[large & (counts[factories.owners] == usual)].reshape(-1, usual, 3)
    alike = np.take_along_axis(alike, np.argsort(alike[..., :1], axis=1), axis=1)
    centres = alike.mean(axis=0)
    deviations = (alike - centres)[..., :dimensions]
    try:
        roots = np.linalg.cholesky(np.einsum("sai,saj->aij", deviations, deviations) / len(alike))
        return Modes(centres, roots, np.linalg.inv(roots))
    except np.linalg.LinAlgError:
        return no_modes()


@kernel
def nearest(modes: Modes, cluster: Cluster) -> int:
    best = 0
    for a in range(1, len(modes.centres)):
        if abs(modes.centres[a, 0] - cluster[0]) < abs(modes.centres[best, 0] - cluster[0]):
            best = a
    return best


@kernel
def draw_near(rng: Generator, modes: Modes, a: int) -> Cluster:
    centre, root = modes.centres[a], modes.roots[a]
    stretch = math.sqrt(_FREEDOM / (2.0 * gamma(rng, _FREEDOM / 2.0)))
    x, y = stretch * normal(rng), stretch * normal(rng)
    shape = centre[2]
    if len(root) == 3:
        shape += root[2, 0] * x + root[2, 1] * y + root[2, 2] * stretch * normal(rng)
    return centre[0] + root[0, 0] * x, centre[1] + root[1, 0] * x + root[1, 1] * y, shape


@kernel
def log_density_near(modes: Modes, a: int, cluster: Cluster) -> float:
    """Of `draw_near`, up to a constant."""
    centre, inverse = modes.centres[a], modes.inverse_roots[a]
    square = 0.0
    for i in range(len(inverse)):
        whitened = 0.0
        for j in range(i + 1):
            whitened += inverse[i, j] * (cluster[j] - centre[j])
        square += whitened * whitened
    return -0.5 * (_FREEDOM + len(inverse)) * math.log(1.0 + square / _FREEDOM)
