"""The matrix-based posterior of the number of problems, and what is read from it."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy import special

from suffice.stats._arrays import Counts, Floats
from suffice.stats._discovery.detection import first_met_within
from suffice.stats._discovery.quadrature import Joint, Model, Prior
from suffice.stats._summary import LEVELS, Summary

FORECAST_PARTICIPANTS = 20

_BOUND_MATTERS = 1e-4  # With less mass beyond it, one grid serves for both bounds.


@dataclass(frozen=True)
class Total:
    """P(m = found), P(m = found + 1), ... up to a bound."""

    found: int
    probabilities: Floats

    @property
    def mode(self) -> int:
        return self.found + int(self.probabilities.argmax())

    @property
    def mean(self) -> float:
        return self.found + float(self.probabilities @ np.arange(len(self.probabilities)))

    def quantile(self, level: float) -> int:
        return self.found + int(np.searchsorted(np.cumsum(self.probabilities)[:-1], level))

    def at_most(self, total: int) -> float:
        return min(float(self.probabilities[: total - self.found + 1].sum()), 1.0)

    def complete(self, completeness: float) -> float:
        """P(found/m >= completeness). The nudge keeps 27/0.9 from rounding to under 30."""
        return self.at_most(math.floor(self.found / completeness + 1e-9))


@dataclass(frozen=True)
class DiscoveryPosterior:
    total: Total
    total_at_twice_the_bound: Total
    mu: Summary
    sigma: Summary
    forecast: list[float]
    """The new problems expected of the next 1, 2, ... participants together."""
    converged: bool


def default_bound(found: int) -> int:
    return max(3 * found, found + 50)


def discovery_posterior(
    hits: Counts, *, participants: int, bound: int, prior: Prior | None = None
) -> DiscoveryPosterior:
    """`hits` says how many participants met each problem found. m is uniform up to `bound`.

    >>> hits = np.array([1, 1, 2, 2, 2, 2, 2, 2, 2, 2])
    >>> discovery_posterior(hits, participants=8, bound=60).total.mode
    14
    """
    found = len(hits)
    if not 0 < found <= bound or hits.min() < 1 or hits.max() > participants:
        raise ValueError(
            f"need 1 to {bound} problems, each met by 1 to {participants} participants"
        )
    model = Model(participants, hits, prior or Prior())
    joint = wider = model.joint(2 * bound)
    if wider.unseen[bound - found + 1 :].sum() > _BOUND_MATTERS:
        joint = model.joint(bound)
    unseen = joint.unseen[: bound - found + 1]
    nodes = joint.mass > 1e-10
    soon = first_met_within(
        participants, FORECAST_PARTICIPANTS, joint.mu[nodes], joint.sigma[nodes]
    )
    return DiscoveryPosterior(
        total=Total(found, unseen / unseen.sum()),
        total_at_twice_the_bound=Total(found, wider.unseen),
        mu=_mu_summary(joint),
        sigma=_sigma_summary(joint),
        forecast=(joint.unseen_per_miss[nodes] @ soon).tolist(),
        converged=joint.converged and wider.converged,
    )


def _mu_summary(joint: Joint) -> Summary:
    """Each row's distribution function is interpolated, and the rows are added."""
    below = np.cumsum(joint.mass, axis=1) - joint.mass / 2
    points = np.unique(joint.mu[joint.mass > 1e-9])
    rows = (np.interp(points, *row) for row in zip(joint.mu, below, strict=True))
    return Summary.of_quantiles(np.interp(LEVELS, sum(rows, np.zeros(len(points))), points))


def _sigma_summary(joint: Joint) -> Summary:
    coarse = np.log(joint.sigma[:, 0])
    fine = np.linspace(coarse[0], coarse[-1], 2000)
    density = np.exp(
        scipy.interpolate.PchipInterpolator(coarse, np.log(joint.mass.sum(axis=1) + 1e-15))(fine)
    )
    below = (np.cumsum(density) - density / 2) / density.sum()
    return Summary.of_quantiles(np.exp(np.interp(LEVELS, below, fine)))


def prior_matching(*, mu: Summary, sigma: Summary) -> Prior:
    """The prior with these medians, and intervals as wide as these (for sigma, by their ratio)."""

    def sigma_quantiles(df: float) -> Floats:
        return np.asarray(np.sqrt(df / special.chdtri(df, np.array(LEVELS))))

    def excess_width(df: float) -> float:
        low, _, high = sigma_quantiles(df)
        return math.log(high / low * sigma.interval[0] / sigma.interval[1])

    least, most = 1.0, 1000.0
    if excess_width(least) > 0 > excess_width(most):
        df = scipy.optimize.brentq(excess_width, least, most)
    else:
        df = least if excess_width(least) <= 0 else most
    mu_sd = (mu.interval[1] - mu.interval[0]) / (2 * float(special.ndtri(LEVELS[2])))
    return Prior(mu.median, mu_sd, df, sigma.median / float(sigma_quantiles(df)[1]))
