"""The joint posterior of the total m, mu and sigma, on a grid that is refined until it is exact.

P(m, mu, sigma | matrix) is proportional to m!/(m - j)! q_0^(m - j) prod_k q_k^(f_k) times the
prior, for j problems found, f_k of them met by exactly k participants (Vandewalle et al. 2020).
The grid runs over ln(sigma) and asinh(level), which reach the priors' very long tails in few steps.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Counts, Floats
from suffice.stats._discovery.detection import Detection, mu_at
from suffice.stats._ridge import Ridge

_FIRST_POINTS = 33
_MOST_POINTS = 513
_TOLERANCE = 0.02
"""Between a grid and every second line of it, as a share of the peak. Halving the step takes the
trapezoid rule's error to about its fourth power, so the full grid is then good to 1e-6."""
_CHUNK = 128


@dataclass(frozen=True)
class Prior:
    """mu ~ Normal(mu_mean, mu_sd); sigma_df (sigma_scale/sigma)^2 ~ chi-squared(sigma_df)."""

    mu_mean: float = 0.0
    mu_sd: float = 1e4
    sigma_df: float = 1.0
    sigma_scale: float = 1.0


@dataclass(frozen=True)
class Joint:
    unseen: Floats
    """P(m - j = 0), P(m - j = 1), ... up to the bound."""
    mu: Floats
    """The grid, a row for each sigma. The arrays below have its shape."""
    sigma: Floats
    mass: Floats
    unseen_per_miss: Floats
    """The node's mass times E[m - j] there, over q_0."""
    converged: bool


class Model:
    def __init__(self, participants: int, hits: Counts, prior: Prior) -> None:
        counts, self._frequencies = np.unique(hits, return_counts=True)
        self._detection = Detection(participants, np.concatenate([[0], counts]))
        self._found = len(hits)
        self._prior = prior

    def _terms(self, log_sigma: Floats, inner: Floats) -> tuple[Floats, Floats]:
        """q_0, and the log of all that does not depend on m, as a density on the grid."""
        prior, sigma = self._prior, np.exp(log_sigma)
        mu = mu_at(np.sinh(inner), sigma)
        q = self._detection.chances(mu.ravel(), sigma.ravel())
        seen = (np.log(q[:, 1:]) @ self._frequencies).reshape(mu.shape)
        of_mu = -0.5 * ((mu - prior.mu_mean) / prior.mu_sd) ** 2
        of_sigma = -prior.sigma_df * (log_sigma + 0.5 * (prior.sigma_scale / sigma) ** 2)
        jacobian = np.log(mu_at(np.cosh(inner), sigma))
        return q[:, 0].reshape(mu.shape), seen + of_mu + of_sigma + jacobian

    def _log_sum_over_m(self, q0: Floats, most_unseen: int) -> Floats:
        """A negative binomial's distribution function, or its last term where that underflows."""
        j, caught = self._found, np.maximum(1 - q0, 1e-15)
        share = np.maximum(special.betainc(j + 1, most_unseen + 1, caught), 0.0)
        with np.errstate(divide="ignore"):
            whole = np.log(share) - (j + 1) * np.log(caught)
        last = _log_ways(j, np.array(most_unseen)) + most_unseen * np.log(q0)
        return np.asarray(np.maximum(whole, last))

    def joint(self, bound: int) -> Joint:
        most_unseen = bound - self._found

        def log_density(log_sigma: Floats, inner: Floats) -> Floats:
            q0, rest = self._terms(log_sigma, inner)
            return rest + self._log_sum_over_m(q0, most_unseen)

        ridge = Ridge(log_density, (-3.0, 11.0))
        prior = self._prior
        # Below this the prior of sigma has fallen by e^-100, and by more than any data can gain.
        squared = prior.sigma_scale**2 / (2 + 220 / prior.sigma_df)
        cells = self._found * self._detection.participants
        least = math.sqrt(min(squared, 0.7 * prior.sigma_scale / math.sqrt(cells)))
        ends = ridge.outer_range(math.log(least), 14.0)
        rows = columns = _FIRST_POINTS
        while True:
            log_sigma = np.linspace(*ends, rows)
            low, high, _ = ridge.rows(log_sigma)
            inner = np.linspace(low, high, columns, axis=1)
            joint, (rows_do, columns_do) = self._on_grid(log_sigma, inner, most_unseen)
            rows, columns = (
                n if ok else 2 * n - 1 for n, ok in ((rows, rows_do), (columns, columns_do))
            )
            if joint.converged or max(rows, columns) > _MOST_POINTS:
                return joint

    def _on_grid(
        self, log_sigma: Floats, inner: Floats, most_unseen: int
    ) -> tuple[Joint, tuple[bool, bool]]:
        """And whether every second row, and every second column, would have done as well."""
        outer = np.broadcast_to(log_sigma[:, None], inner.shape)
        q0, rest = self._terms(outer, inner)
        rest = rest + np.log(inner[:, -1:] - inner[:, :1])
        log_mass = rest + self._log_sum_over_m(q0, most_unseen)
        rest, matter = rest - log_mass.max(), np.flatnonzero(log_mass > log_mass.max() - 25.0)

        row, column = np.indices(inner.shape).reshape(2, -1)
        grids = np.array([np.ones(inner.size), 2 * (row % 2), 2 * (column % 2)])
        r = np.arange(most_unseen + 1.0)
        log_ways = _log_ways(self._found, r)
        by_grid, mass, mean = np.zeros((3, len(r))), np.zeros(inner.size), np.zeros(inner.size)
        matter = matter[np.argsort(q0.flat[matter])]  # Nodes alike in q_0 need the same few m.
        for nodes in np.array_split(matter, len(matter) // _CHUNK + 1):
            near = _likely_unseen(self._found, q0.flat[nodes], most_unseen)
            terms = np.log(q0.flat[nodes])[:, None] * r[near]
            terms += log_ways[near]
            terms += rest.flat[nodes][:, None]
            np.exp(np.maximum(terms, -200.0, out=terms), out=terms)
            by_grid[:, near] += grids[:, nodes] @ terms
            mass[nodes], mean[nodes] = terms.sum(axis=1), terms @ r[near]

        total = mass.sum()
        rows_do, columns_do = (
            np.abs(by_grid[1:] - by_grid[0]).max(axis=1) < _TOLERANCE * by_grid[0].max()
        )
        sigma = np.exp(outer)
        joint = Joint(
            unseen=by_grid[0] / total,
            mu=mu_at(np.sinh(inner), sigma),
            sigma=sigma,
            mass=mass.reshape(inner.shape) / total,
            unseen_per_miss=mean.reshape(inner.shape) / total / np.maximum(q0, 1e-12),
            converged=bool(rows_do and columns_do),
        )
        return joint, (rows_do, columns_do)


def draw_chances(rng: np.random.Generator, joint: Joint, hits: Counts, participants: int) -> Floats:
    """Each problem's chance of being met, from the posterior: those found, then those not yet."""
    node = rng.choice(joint.mass.size, p=joint.mass.ravel() / joint.mass.sum())
    levels = (np.arange(4000) + 0.5) / 4000
    logits = joint.mu.flat[node] + joint.sigma.flat[node] * special.ndtri(levels)

    def log_chances(met: int) -> Floats:
        return np.asarray(
            met * special.log_expit(logits) + (participants - met) * special.log_expit(-logits)
        )

    unseen = np.arange(len(joint.unseen), dtype=np.float64)
    log_missed = special.logsumexp(log_chances(0)) - math.log(len(logits))
    more = int(
        rng.choice(unseen, p=special.softmax(_log_ways(len(hits), unseen) + unseen * log_missed))
    )
    every = np.append(hits, np.zeros(more, dtype=np.int64))
    drawn = np.empty(len(every))
    for met in np.unique(every):
        drawn[every == met] = rng.choice(
            logits, (every == met).sum(), p=special.softmax(log_chances(met))
        )
    return np.asarray(special.expit(drawn))


def _likely_unseen(found: int, q0: Floats, most: int) -> slice:
    """Given q_0, m - j is negative binomial. Outside this, each of those has under 1e-9 of it."""
    caught = np.maximum(1 - q0, 1e-15)
    mean, spread = (found + 1) * q0 / caught, (np.sqrt((found + 1) * q0) + 2) / caught
    low = min((mean - 7 * spread).min(), most - 7 * spread.max())
    return slice(int(max(low, 0)), int(min((mean + 9 * spread).max(), most)) + 1)


def _log_ways(found: int, unseen: Floats) -> Floats:
    """ln of m!/((m - j)! j!)."""
    return np.asarray(-np.log1p(found + unseen) - special.betaln(found + 1, unseen + 1))
