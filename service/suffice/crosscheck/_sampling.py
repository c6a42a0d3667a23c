"""Runs NUTS on a model until its answers are precise enough, and says how far to trust them."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import arviz as az
import numpy as np
import nutpie
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.gradient import disconnected_grad

Array = NDArray[np.float64]
Draws = Mapping[str, Array]
"""By variable, with the chain and the draw as the first two axes."""

CHAINS, TUNING, FIRST_DRAWS = 4, 500, 1000
_MOST_DRAWS = 6000
_MOST_R_HAT, _LEAST_ESS, _MOST_DIVERGENT, _MOST_CUT_OFF = 1.05, 200, 0.05, 0.1


class Reading(NamedTuple):
    """What a model makes of its draws."""

    at_least: Callable[[float], Array]
    """For each draw, the probability that the model's quantity reaches a threshold."""
    cut_off: float = 0.0
    """About how much of the posterior the model's truncation leaves out."""


@dataclass(frozen=True)
class Problem:
    compiled: Any
    read: Callable[[Draws], Reading]
    truncation: str


@dataclass(frozen=True)
class Sampled:
    chances: list[float]
    errors: list[float]
    converged: bool
    diagnostics: dict[str, float]
    seconds: float
    """Of NUTS alone, its tuning included."""
    first_series: Array


def log_sum_exp(logs: Any) -> Any:
    """The gradient of PyTensor's own overflows once the terms pass e^709."""
    largest = disconnected_grad(logs).max()
    return largest + pt.log(pt.exp(logs - largest).sum())


def compiled(model: Any) -> Any:
    """Its data can be exchanged afterwards, so that one process compiles each model once."""
    return nutpie.compile_pymc_model(model)


def sample(problem: Problem, thresholds: list[float], *, seed: int, mcse: float) -> Sampled:
    draws = FIRST_DRAWS
    while True:
        found = _run(problem, thresholds, seed, draws)
        if (found.converged and found.errors[0] <= mcse) or draws >= _MOST_DRAWS:
            return found
        draws = min(math.ceil(draws * max(1.3 * (found.errors[0] / mcse) ** 2, 2)), _MOST_DRAWS)


def _run(problem: Problem, thresholds: list[float], seed: int, draws: int) -> Sampled:
    started = time.perf_counter()
    trace = nutpie.sample(
        problem.compiled, draws=draws, tune=TUNING, chains=CHAINS, cores=1, seed=seed,
        target_accept=0.85, maxdepth=8, progress_bar=False, save_warmup=False,
    )  # fmt: skip
    seconds = time.perf_counter() - started
    reading = problem.read({name: x.to_numpy() for name, x in trace.posterior.items()})
    series = [reading.at_least(threshold) for threshold in thresholds]
    varying = [x for x in [*series, trace.sample_stats["logp"].to_numpy()] if x.std() > 1e-3]
    checks = {
        "draws": CHAINS * draws,
        "least_ess": min(float(az.ess(x, method="mean")) for x in varying),
        "largest_r_hat": max(float(az.rhat(x, method="split")) for x in varying),
        "divergent": float(trace.sample_stats["diverging"].mean()),
        "cut_off": reading.cut_off,
    }
    converged = (
        checks["largest_r_hat"] <= _MOST_R_HAT
        and checks["least_ess"] >= _LEAST_ESS
        and checks["divergent"] <= _MOST_DIVERGENT
        and reading.cut_off <= _MOST_CUT_OFF
    )
    chances = [float(x.mean()) for x in series]
    finite = {
        name: float(np.nan_to_num(value, nan=-1, posinf=1e9)) for name, value in checks.items()
    }
    return Sampled(chances, list(map(_error, series)), converged, finite, seconds, series[0])


def _error(series: Array) -> float:
    within = (
        float(series.std() / math.sqrt(az.ess(series, method="mean")))
        if series.std() > 1e-9
        else 0.0
    )
    between = float(series.mean(axis=1).std(ddof=1)) / math.sqrt(CHAINS)
    return max(within, between, 1 / series.size)
