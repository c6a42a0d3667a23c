"""The models of problem discovery and of SUS scores."""

import math
from collections import Counter
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from suffice.crosscheck._cluster_models import Subjects
from suffice.crosscheck._sampling import Array, Draws, Problem, Reading, compiled, log_sum_exp

_REACH = 18.0


def _discovery_data(
    hits: list[int], participants: int, bound: int, prior: list[float]
) -> dict[str, Array]:
    """The chance that k participants meet a problem is a sum over a grid of its logit."""
    n, found = participants, len(hits)
    step = min(0.12 * min(prior[3], 1.0) ** 0.5, 1 / math.sqrt(n))
    logits = np.arange(-_REACH - math.log(n), _REACH + math.log(n), step)
    p, (counts, times) = special.expit(logits), np.unique(hits, return_counts=True)
    some = counts < n
    totals = np.arange(found, bound + 1)
    # For k = 0 and k = n the integrand does not vanish at one end, so those are taken by parts.
    return {
        "logits": logits,
        "by_density": step * stats.binom.pmf(np.append(counts[some], 1)[:, None], n, p),
        "times": np.append(times[some], 0.0),
        "by_none": step * n * p * (1 - p) ** n,
        "by_all": step * n * (1 - p) * p**n,
        "unseen": totals - float(found),
        "log_ways": special.gammaln(totals + 1) - special.gammaln(totals - found + 1),
        "prior": np.array([*prior, times[~some].sum()], dtype=np.float64),
    }


@cache
def _discovery_model() -> Any:
    with pm.Model() as model:
        data = {k: pm.Data(k, v) for k, v in _discovery_data([1, 2], 3, 9, [0, 1, 1, 1]).items()}
        mu_mean, mu_sd, sigma_df, sigma_scale, met_by_all = (data["prior"][i] for i in range(5))
        log_sigma, level = pm.Flat("log_sigma"), pm.Flat("level")
        sigma = pt.exp(log_sigma)
        spread = pt.sqrt(sigma**2 + 3)  # mu follows this closely, so it is sampled in its units.
        z = (data["logits"] - level * spread) / sigma
        density = pt.exp(-(z**2) / 2) / (sigma * math.sqrt(2 * math.pi))
        below = pt.erfc(-z / math.sqrt(2)) / 2
        log_missed = pm.Deterministic("log_missed", pt.log((data["by_none"] * below).sum()))
        met = (data["times"] * pt.log((data["by_density"] * density).sum(axis=1) + 1e-300)).sum()
        met += met_by_all * pt.log((data["by_all"] * (1 - below)).sum() + 1e-300)
        of_mu = -(((level * spread - mu_mean) / mu_sd) ** 2) / 2 + pt.log(spread)
        of_sigma = -sigma_df * (log_sigma + (sigma_scale / sigma) ** 2 / 2)
        over_totals = log_sum_exp(data["log_ways"] + data["unseen"] * log_missed)
        pm.Potential("posterior", of_mu + of_sigma + met + over_totals)
    return compiled(model)


def discovery_problem(item: Any, subjects: Subjects) -> Problem:
    """Its quantity is the share of all problems that has been found."""
    hits = list(Counter(name for [reading] in subjects for name in reading.problems).values())
    found, p = len(hits), item.prior.carried or item.prior
    stated = item.max_problems if (item.max_problems or 0) >= found else None
    bound = stated or max(3 * found, found + 50)
    data = _discovery_data(
        hits, len(subjects), bound, [p.mu_mean, p.mu_sd, p.sigma_df, p.sigma_scale]
    )

    def read(draws: Draws) -> Reading:
        def at_least(share: float) -> Array:
            enough = found >= share * (found + data["unseen"]) - 1e-9
            logs = (data["log_ways"] + data["unseen"] * x for x in draws["log_missed"].ravel())
            chances = [special.softmax(row)[enough].sum() for row in logs]
            return np.reshape(chances, draws["log_missed"].shape)

        return Reading(at_least)

    truncation = (
        f"At most {bound:,} problems, as in the plan; logits on a grid of {len(data['logits']):,}."
    )
    return Problem(_discovery_model().with_data(**data), read, truncation)


@cache
def _sus_model() -> Any:
    with pm.Model() as model:
        prior, scores = pm.Data("prior", np.array([70.0, 12, 5, 30])), pm.Data("scores", np.ones(2))
        mu = pm.Deterministic("mu", prior[0] + prior[1] * pm.Normal("z"))
        sigma = pm.Deterministic("sigma", prior[2] + (prior[3] - prior[2]) * pm.Uniform("u"))
        score = pm.TruncatedNormal.dist(mu, sigma, lower=0, upper=100)
        pm.Potential("scores_seen", pm.logp(score, scores).sum())
    return compiled(model)


def _score(item: Any, reading: Any) -> float:
    if reading.answers is None:
        return float(reading.score)
    questions = [number for number in range(1, 11) if number != item.omit_question]
    points = [
        answer - 1 if number % 2 or item.wording == "positive" else 5 - answer
        for number, answer in zip(questions, reading.answers, strict=True)
    ]
    return float(25 * sum(points) / len(points))


def sus_problem(item: Any, subjects: Subjects) -> Problem:
    """Its quantity is the mean score."""
    p, scores = item.prior, np.array([_score(item, first) for first, *_ in subjects])

    def read(draws: Draws) -> Reading:
        mu, sigma = draws["mu"], draws["sigma"]
        low, high = -mu / sigma, (100 - mu) / sigma
        means = mu + sigma * (
            stats.truncnorm.pdf(low, low, high) - stats.truncnorm.pdf(high, low, high)
        )
        return Reading(lambda score: np.asarray(means >= score, dtype=np.float64))

    prior = np.array([p.mu_mean, p.mu_sd, p.sigma_min, p.sigma_max])
    return Problem(_sus_model().with_data(prior=prior, scores=scores), read, "None.")
