"""The three families of clusters, from a plan's fields and the readings as they were sent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from suffice.crosscheck._mixture_model import Clusters, mixture_problem
from suffice.crosscheck._sampling import Array, Draws, Problem

Subjects = Sequence[Sequence[Any]]


def _mixed(clusters: Clusters, item: Any) -> Problem:
    return mixture_problem(clusters, decay=item.prior.decay, concentration=item.prior.concentration)


def _distinct(**columns: Sequence[float]) -> dict[str, Any]:
    rows, times = np.unique(
        np.array([*columns.values()], dtype=np.float64), axis=1, return_counts=True
    )
    return dict(zip(columns, map(np.ascontiguousarray, rows), strict=True)) | {"times": times * 1.0}


@dataclass(frozen=True)
class StudentClusters:
    """Values are measured from the centre toward a limit, in units of the distance between them."""

    data: dict[str, Array] = field(compare=False)
    two_sided: bool = field(compare=False)
    conceded: int
    """Each is a value outside the limits that is sampled like a parameter."""

    def graph(self, count: int, data: dict[str, Any]) -> tuple[Any, Any]:
        tau_shape, tau_rate, centre, mu_weight, m_weight, m_rate, mirrored = (
            data["prior"][i] for i in range(7)
        )
        log_tau, z, log_m = (pm.Flat(name, shape=count) for name in ("log_tau", "z", "log_m"))
        tau, m = pt.exp(log_tau), pt.exp(log_m)
        mu = centre + z / pt.sqrt(mu_weight * tau)
        of_m = m_weight * (m * log_m - m - pt.gammaln(m)) - m_rate * m + log_m
        log_prior = (tau_shape * log_tau - tau_rate * tau - z**2 / 2 + of_m).sum()
        cluster = pm.StudentT.dist(nu=2 * m[:, None], mu=mu[:, None], lam=tau[:, None])
        rows = pm.logp(cluster, data["values"][None, :])
        if self.conceded:
            log_excess = pm.Flat("log_excess", shape=self.conceded)
            above, below = (
                pm.logp(cluster, side * (1 + pt.exp(log_excess))[None, :]) for side in (1, -1)
            )
            rows = pt.concatenate(
                [rows, pt.logaddexp(above, below + mirrored) + log_excess], axis=1
            )
        return log_prior, rows

    def good_shares(self, draws: Draws) -> Array:
        centre, mu_weight = self.data["prior"][2:4]
        sigma = np.exp(-draws["log_tau"] / 2)
        mu = centre + draws["z"] * sigma / math.sqrt(mu_weight)
        cluster = stats.t(2 * np.exp(draws["log_m"]), mu, sigma)
        return np.asarray(cluster.cdf(1) - self.two_sided * cluster.cdf(-1))


def student_problem(item: Any, subjects: Subjects) -> Problem:
    on_scale = math.log if item.scale == "log" else float
    limits = [on_scale(limit) for limit in (item.lower, item.upper) if limit is not None]
    centre = sum(limits) / 2 if len(limits) == 2 else on_scale(item.nominal)

    def placed(value: float) -> float:
        return float(np.clip((on_scale(value) - centre) / (limits[-1] - centre), -1e9, 1e9))

    known = [placed(first.value) for first, *_ in subjects if not math.isnan(first.value)]
    data, conceded, p = _distinct(values=known), len(subjects) - len(known), item.prior
    prior = [
        *(p.tau_shape, 1 / (p.tau_scale * (math.log(1.5) / 2) ** 2)),
        *(0.0 if p.mu_centre is None else placed(p.mu_centre), p.mu_weight, p.m_weight, p.m_rate),
        0.0 if len(limits) == 2 else -1e9,
    ]
    data |= {"prior": np.array(prior), "times": np.append(data["times"], np.ones(conceded))}
    return _mixed(StudentClusters(data, len(limits) == 2, conceded), item)


def _log_beta(a: Any, b: Any) -> Any:
    return pt.gammaln(a) + pt.gammaln(b) - pt.gammaln(a + b)


@dataclass(frozen=True)
class BetaClusters:
    data: dict[str, Array] = field(compare=False)
    lower: float = field(compare=False)

    def graph(self, count: int, data: dict[str, Any]) -> tuple[Any, Any]:
        weight, log_success, log_failure = (data["prior"][i] for i in range(3))
        logit, log_size = (pm.Flat(name, shape=count) for name in ("logit", "log_size"))
        a, b = (pt.exp(log_size) * pt.sigmoid(side * logit) for side in (1, -1))
        tilt = a * log_success + b * log_failure - _log_beta(a, b)
        cluster = pm.BetaBinomial.dist(n=data["trials"][None, :], alpha=a[:, None], beta=b[:, None])
        return (weight * tilt + pt.log(a * b)).sum(), pm.logp(cluster, data["successes"][None, :])

    def good_shares(self, draws: Draws) -> Array:
        a, b = (np.exp(draws["log_size"]) * special.expit(s * draws["logit"]) for s in (1, -1))
        return np.asarray(stats.beta.sf(self.lower, a, b))


def beta_problem(item: Any, subjects: Subjects) -> Problem:
    data = _distinct(
        successes=[sum(r.successes for r in readings) for readings in subjects],
        trials=[sum(r.trials for r in readings) for readings in subjects],
    )
    data |= {name: data[name].astype(np.int32) for name in ("successes", "trials")}
    p = item.prior
    prior = np.array([p.weight, *np.log([p.p_success, p.p_failure])])
    return _mixed(BetaClusters(data | {"prior": prior}, item.lower), item)


@dataclass(frozen=True)
class GammaClusters:
    data: dict[str, Array] = field(compare=False)

    def graph(self, count: int, data: dict[str, Any]) -> tuple[Any, Any]:
        weight, log_base, r_rate, m_rate = (data["prior"][i] for i in range(4))
        log_m, log_mean = (pm.Flat(name, shape=count) for name in ("log_m", "log_mean"))
        m, log_r = pt.exp(log_m), log_m - log_mean
        tilt = (
            weight * (m * (log_r + log_base) - pt.gammaln(m)) - r_rate * pt.exp(log_r) - m_rate * m
        )
        # PyMC's own negative binomial loses its digits at the tiny exposure of a conceded event.
        events, odds = data["events"][None, :], data["exposure"][None, :] * pt.exp(-log_r)[:, None]
        ways = pt.gammaln(m[:, None] + events) - pt.gammaln(m)[:, None] - pt.gammaln(events + 1)
        rows = ways + events * pt.log(odds) - (m[:, None] + events) * pt.log1p(odds)
        return (tilt + log_m + log_r).sum(), rows

    def good_shares(self, draws: Draws) -> Array:
        scale = np.exp(draws["log_mean"] - draws["log_m"])
        return np.asarray(stats.gamma.cdf(1, np.exp(draws["log_m"]), scale=scale))


def gamma_problem(item: Any, subjects: Subjects) -> Problem:
    data = _distinct(
        events=[sum(r.events for r in readings) for readings in subjects],
        exposure=[item.upper * sum(r.exposure for r in readings) for readings in subjects],
    )
    p = item.prior
    prior = np.array([p.weight, math.log(p.base), p.r_rate, p.m_rate])
    return _mixed(GammaClusters(data | {"prior": prior}), item)
