"""The posterior of the mean score, where scores are normal but truncated to [0, 100]."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats
from suffice.stats._ridge import Ridge

_ROWS, _ROW_WEIGHTS = np.polynomial.legendre.leggauss(28)
_COLUMNS = 321


@dataclass(frozen=True)
class Prior:
    """mu ~ Normal(mu_mean, mu_sd) and sigma ~ Uniform(sigma_min, sigma_max), before truncation."""

    mu_mean: float = 70.0
    mu_sd: float = 12.0
    sigma_min: float = 5.0
    sigma_max: float = 30.0


def _log_mass_inside(mu: Floats, sigma: Floats) -> Floats:
    """Mirrored about 50 so that both ends are in the lower tail, which keeps its digits."""
    distance = np.abs(mu - 50)
    near, far = (
        special.log_ndtr((50 - distance) / sigma),
        special.log_ndtr((-50 - distance) / sigma),
    )
    return np.asarray(near + np.log1p(-np.exp(far - near)))


def _truncated_mean(mu: Floats, sigma: Floats) -> Floats:
    log_norm = _log_mass_inside(mu, sigma) + 0.5 * math.log(2 * math.pi)
    at_0, at_100 = (np.exp(-0.5 * ((end - mu) / sigma) ** 2 - log_norm) for end in (0, 100))
    return np.asarray(np.clip(mu + sigma * (at_0 - at_100), 0.0, 100.0))


class MeanPosterior:
    """By quadrature. For each sigma the mean rises with mu, so its distribution is mu's."""

    def __init__(self, scores: Floats, prior: Prior) -> None:
        n = len(scores)
        centre = math.fsum(scores) / max(n, 1)
        squares = math.fsum((scores - centre) ** 2)

        def log_density(sigma: Floats, mu: Floats) -> Floats:
            fit = -(squares + n * (mu - centre) ** 2) / (2 * sigma**2)
            norm = n * (np.log(sigma) + _log_mass_inside(mu, sigma))
            return fit - norm - 0.5 * ((mu - prior.mu_mean) / prior.mu_sd) ** 2

        # Scores that are all 0 or all 100 push mu out as far as the prior lets them.
        reach = 100 + prior.mu_sd * (8 + 2 * math.sqrt(n))
        ridge = Ridge(log_density, (50 - reach, 50 + reach))
        least, most = ridge.outer_range(prior.sigma_min, prior.sigma_max)
        sigma = least + (most - least) * (_ROWS + 1) / 2
        low, high, _ = ridge.rows(sigma)
        mu = np.linspace(low, high, _COLUMNS, axis=1)
        logs = log_density(sigma[:, None], mu)
        mass = np.exp(logs - logs.max()) * (_ROW_WEIGHTS * (high - low))[:, None]
        self._grid = mu, np.broadcast_to(sigma[:, None], mu.shape), mass / mass.sum()
        self._below = (np.cumsum(mass, axis=1) - mass / 2) / mass.sum()
        self._means = np.maximum.accumulate(_truncated_mean(mu, sigma[:, None]), axis=1)

    def draw_scores(self, rng: np.random.Generator, count: int) -> Floats:
        """Further scores, from one population that is drawn from the posterior."""
        node = rng.choice(self._grid[2].size, p=self._grid[2].ravel())
        mu, sigma = (float(values.flat[node]) for values in self._grid[:2])
        points = np.linspace(0, 100, 401)
        chances = special.softmax(-0.5 * ((points - mu) / sigma) ** 2)
        return rng.choice(points, count, p=chances)

    def _cdf(self, points: Floats) -> Floats:
        rows = zip(self._means, self._below, strict=True)
        return np.asarray(sum(np.interp(points, *row, left=0.0) for row in rows))

    def above(self, target: float) -> float:
        return min(max(1 - float(self._cdf(np.array(target))), 0.0), 1.0)

    def quantiles(self, levels: Floats) -> Floats:
        points = np.sort(self._means.ravel())[::16]
        return np.asarray(np.interp(levels, self._cdf(points), points))
