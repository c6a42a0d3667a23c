"""What more participants are worth: the loss expected of the problems that they would not find.

After useval, by Caron, Vandewalle and Dervaux. See docs/usability-methods.md.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Counts, Floats
from suffice.stats._discovery.quadrature import Joint

DRAWS = 4000
_LOGITS = special.ndtri((np.arange(400) + 0.5) / 400)


@dataclass(frozen=True)
class Unseen:
    """The problems not yet found, in each of `DRAWS` draws."""

    draw: Counts
    chances: Floats


NONE_UNSEEN = Unseen(np.empty(0, dtype=np.int64), np.empty(0))


def _drawn(rng: np.random.Generator, weights: Floats, rows: Counts) -> Counts:
    """A column for each of these rows, by the row's weights."""
    steps = np.cumsum(weights / weights.sum(axis=1, keepdims=True), axis=1)
    ladder = (steps + np.arange(len(weights))[:, None]).ravel()
    columns = np.searchsorted(ladder, rows + rng.random(len(rows))) - rows * weights.shape[1]
    return np.asarray(np.clip(columns, 0, weights.shape[1] - 1))


def unseen_after(rng: np.random.Generator, joint: Joint, found: int, participants: int) -> Unseen:
    """From a posterior."""
    nodes = rng.choice(joint.mass.size, DRAWS, p=joint.mass.ravel() / joint.mass.sum())
    nodes, of_draw = np.unique(nodes, return_inverse=True)
    logits = joint.mu.flat[nodes][:, None] + joint.sigma.flat[nodes][:, None] * _LOGITS
    missed = np.exp(participants * special.log_expit(-logits)) + 1e-300
    more = np.arange(len(joint.unseen))
    ways = special.gammaln(found + more + 1) - special.gammaln(more + 1)
    by_count = special.softmax(ways + more * np.log(missed.mean(axis=1))[:, None], axis=1)
    draw = np.repeat(np.arange(DRAWS), _drawn(rng, by_count, of_draw))
    rows = of_draw[draw]
    return Unseen(draw, special.expit(logits[rows, _drawn(rng, missed, rows)]))


def unseen_before(rng: np.random.Generator, problems: int, median: float, sigma: float) -> Unseen:
    """From a guess, before anyone is tested."""
    logits = rng.normal(special.logit(median), sigma, DRAWS * problems)
    return Unseen(np.repeat(np.arange(DRAWS), problems), special.expit(logits))


def chance_of_meeting(rng: np.random.Generator, unseen: Unseen, most: int) -> Floats:
    """By draw and by 0 to `most` more participants: that a user meets a problem still unfound."""
    chances = np.clip(unseen.chances, 1e-12, 1 - 1e-12)
    last_unfound = np.minimum(rng.geometric(chances) - 1, most)
    spared = np.bincount(
        unseen.draw * (most + 1) + last_unfound, np.log1p(-chances), DRAWS * (most + 1)
    ).reshape(DRAWS, most + 1)
    return np.asarray(-np.expm1(np.cumsum(spared[:, ::-1], axis=1)[:, ::-1]))


def losses(
    critical: Floats,
    other: Floats,
    *,
    users: float,
    threshold: float,
    cost_critical: float,
    cost_other: float,
) -> Floats:
    """Of each draw, from the two chances of meeting a problem."""
    return np.asarray(
        cost_critical * (users * critical > threshold) + cost_other * users * other * (1 - critical)
    )
