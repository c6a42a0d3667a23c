"""Expected values for the models that have no closed form.

They are worked out from the formulas in docs/methods.md and docs/usability-methods.md, by plain
methods on SciPy's distributions, and with none of the engine's code.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]

_FACTORIES, _POOL = 600_000, 150_000
_ALTERNATIVES = {0.5: 0.1, 0.2: 0.3, 0.05: 0.3, 0.01: 0.3}


class Clusters(NamedTuple):
    """Drawn from their prior."""

    good_share: Floats
    likelihoods: Floats
    """A row for each cluster, and a column for each device."""


def _draw(log_density: Callable[..., Floats], axes: int, rng: np.random.Generator) -> Floats:
    """Positive parameters, from a fine grid of their logarithms."""
    edges = np.linspace(-14, 12, 700 if axes > 1 else 5000)
    grid = np.reshape(np.meshgrid(*[edges] * axes), (axes, -1))
    weights = special.softmax(log_density(*np.exp(grid)) + grid.sum(axis=0))
    chosen = grid[:, rng.choice(len(weights), _POOL, p=weights)]
    jitter = (edges[1] - edges[0]) * rng.uniform(-0.5, 0.5, chosen.shape)
    return np.asarray(np.exp(chosen + jitter))


def student_clusters(values: Sequence[float], lower: float, upper: float) -> Clusters:
    """On a linear scale, under the default prior."""
    rng, h = np.random.default_rng(1), (upper - lower) / 2
    tau = rng.gamma(0.9, 140 * (math.log(1.5) / 2 / h) ** 2, _POOL)
    mu = rng.normal(lower + h, 1 / np.sqrt(0.02 * tau))
    [m] = _draw(lambda m: 0.8 * (m * np.log(m) - m - special.gammaln(m)) - 0.2 * m, 1, rng)
    cluster = stats.t(2 * m[:, None], mu[:, None], 1 / np.sqrt(tau[:, None]))
    return Clusters(
        np.ravel(cluster.cdf(upper) - cluster.cdf(lower)), np.asarray(cluster.pdf(values))
    )


def beta_clusters(counts: Sequence[Sequence[int]], lower: float) -> Clusters:
    def log_prior(a: Floats, b: Floats) -> Any:
        return 0.01 * ((a + b) * math.log(0.4525) - special.betaln(a, b))

    a, b = _draw(log_prior, 2, np.random.default_rng(2))
    successes, trials = np.transpose(counts)
    chances = stats.betabinom.pmf(successes, trials, a[:, None], b[:, None])
    return Clusters(stats.beta.sf(lower, a, b), chances)


def gamma_clusters(counts: Sequence[Sequence[float]], upper: float) -> Clusters:
    def log_prior(m: Floats, r: Floats) -> Any:
        return 0.01 * (m * np.log(10 * r) - special.gammaln(m)) - 0.1 * r - 0.03 * m

    m, r = _draw(log_prior, 2, np.random.default_rng(3))
    events, exposure = np.transpose(counts)
    chances = stats.nbinom.pmf(events, m[:, None], r[:, None] / (r[:, None] + exposure * upper))
    return Clusters(special.gammainc(m, r), chances)


def mixture_probability(pool: Clusters, content: float) -> float:
    """That the requirement holds: whole factories from the prior, weighted by their likelihood."""
    rng, good, total = np.random.default_rng(4), 0.0, 0.0
    for k in range(1, 13):
        prior = 0.5**k
        size = max(int(_FACTORIES * prior), 2000)
        members = rng.permutation(_POOL)[:, None] if k == 1 else rng.integers(_POOL, size=(size, k))
        shares = rng.dirichlet([1 / k] * k, len(members))
        likelihood = np.einsum("fk,fkd->fd", shares, pool.likelihoods[members]).prod(axis=1)
        is_good = (shares * pool.good_share[members]).sum(axis=1) >= content
        good, total = (
            good + prior * np.mean(likelihood * is_good),
            total + prior * likelihood.mean(),
        )
    return float(good / total)


def total_problems(hits: Sequence[int], n: int, bound: int, prior: dict[str, float]) -> Floats:
    """The posterior of each total from those found to `bound`, on a fixed grid."""
    mu = prior["mu_mean"] + prior["mu_sd"] * np.linspace(-6, 6, 97)[:, None]
    sigma = np.linspace(0.05, 5, 100)
    df, scale = prior["sigma_df"], prior["sigma_scale"]
    weights = stats.norm.pdf(mu, prior["mu_mean"], prior["mu_sd"])
    weights = weights * stats.chi2.pdf(df * (scale / sigma) ** 2, df) / sigma**3
    nodes, masses = special.roots_hermitenorm(80)
    p = special.expit(mu[..., None] + sigma[:, None] * nodes)
    q = {k: p**k * (1 - p) ** (n - k) @ masses / masses.sum() for k in {0, *hits}}
    seen, found = weights * np.prod([q[k] for k in hits], axis=0), len(hits)
    joint = [
        math.comb(m, found) * (seen * q[0] ** (m - found)).sum() for m in range(found, bound + 1)
    ]
    return np.asarray(joint / np.sum(joint))


def mean_score_exceeds(scores: Sequence[float], target: float) -> float:
    """Under the default prior, on a fixed grid."""
    mu, sigma = np.meshgrid(np.arange(10, 140, 0.02), np.arange(5.1, 30, 0.2))
    low, high = -mu / sigma, (100 - mu) / sigma
    inside = special.ndtr(high) - special.ndtr(low)
    mean = mu + sigma * (stats.norm.pdf(low) - stats.norm.pdf(high)) / inside
    weights = np.asarray(stats.norm.pdf(mu, 70, 12))
    for score in scores:
        weights *= stats.norm.pdf(score, mu, sigma) / inside
    return float(weights[mean > target].sum() / weights.sum())


def averaged(ratio: Callable[[float], Any]) -> float:
    """A likelihood ratio over the guarantee's alternatives."""
    return float(sum(weight * ratio(rho) for rho, weight in _ALTERNATIVES.items()))


def count_evidence(n: int, failures: int, allowed: float) -> float:
    return averaged(
        lambda rho: rho**failures * ((1 - rho * allowed) / (1 - allowed)) ** (n - failures)
    )
