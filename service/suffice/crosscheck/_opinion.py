"""Recomputes a result with PyMC, and says whether the two agree."""

import math
import os
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._second_opinion import Comparison, Outcome, SecondOpinion

if TYPE_CHECKING:
    from suffice.crosscheck._sampling import Problem

KINDS = ("continuous", "probability", "rate", "discovery", "sus")
"""A proportion's posterior has a closed form, so there is nothing to sample."""

_MCSE = 0.005
_ERRORS_ALLOWED = 4.0
_GRID_ERROR = 0.001
_MOST_SUBJECTS, _MOST_CONCEDED = 2000, 50


class Claim(NamedTuple):
    """That the model's quantity reaches `threshold` with probability `chance`."""

    of: str
    threshold: float
    chance: float
    error: float


def claims_of(cell: Cell, result: Result) -> list[Claim]:
    """`a`, and a second figure, since an `a` near 0 or 1 would agree with almost any model."""
    item: Any = cell.item
    found = result.model_dump()
    threshold = getattr(
        item, {"discovery": "completeness", "sus": "target"}.get(item.kind, ""), cell.content
    )
    claims = [Claim("the requirement", threshold, result.a, result.mcse)]
    if item.kind == "discovery":
        shown = found["distribution"]
        chance = sum(shown["probabilities"][: found["median"] - shown["start"] + 1])
        claims.append(Claim("the median total", found["found"] / found["median"], chance, 0.0))
    elif item.kind == "sus":
        low = found["intervals"]["bayes"][0]
        claims.append(Claim("the interval's lower end", low, (1 + item.confidence) / 2, 0.0))
    elif 1e-5 < (low := found["good_share"]["interval"][0]) < 1 - 1e-5:
        error = math.sqrt(
            10 * 0.025 / found["draws"]
        )  # As if a tenth of the draws were independent.
        claims.append(Claim("the interval's lower end", low, 0.975, error))
    return claims


def problem_of(cell: Cell, subjects: Sequence[Sequence[Any]]) -> "Problem":
    """The first call for each model compiles it, for up to a minute."""
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")  # Numba does the compiling.
    with warnings.catch_warnings(action="ignore"):
        from suffice.crosscheck import _cluster_models as clusters
        from suffice.crosscheck import _usability_models as usability
        from suffice.crosscheck._mixture_model import mixture_problem

        item: Any = cell.item
        if item.kind == "discovery":
            return usability.discovery_problem(item, subjects)
        if item.kind == "sus":
            return usability.sus_problem(item, subjects)
        family: Any = {
            "continuous": clusters.student_clusters,
            "probability": clusters.beta_clusters,
            "rate": clusters.gamma_clusters,
        }[item.kind]
        prior = item.prior
        return mixture_problem(
            family(item, subjects), decay=prior.decay, concentration=prior.concentration
        )


def _reason_not_to(subjects: Sequence[Sequence[Any]], result: Result) -> str | None:
    if not subjects or result.summary is None:
        return "There is no estimate to check."
    if not result.converged:
        return "The engine's own run did not converge, and decides nothing."
    if len(subjects) > _MOST_SUBJECTS:
        return f"PyMC would take too long on more than {_MOST_SUBJECTS:,} subjects."
    conceded = sum(math.isnan(getattr(first, "value", 0)) for first, *_ in subjects)
    if conceded > _MOST_CONCEDED or conceded == len(subjects):
        return "Too many of the values are conceded."
    if any(sum(getattr(r, "trials", 0) for r in readings) >= 2**31 for readings in subjects):
        return "A device has more trials than PyMC can count."
    return None


def second_opinion(
    cell: Cell, subjects: Sequence[Sequence[Any]], result: Result, *, seed: int
) -> SecondOpinion:
    """`subjects` are the readings that count, by subject."""
    if reason := _reason_not_to(subjects, result):
        return SecondOpinion(outcome="not_run", note=reason)
    problem, claims = problem_of(cell, subjects), claims_of(cell, result)
    from suffice.crosscheck._sampling import sample

    try:
        found = sample(problem, [claim.threshold for claim in claims], seed=seed, mcse=_MCSE)
    except RuntimeError:
        return SecondOpinion(outcome="not_converged", note="PyMC found no point to start from.")
    leeway = _GRID_ERROR + found.diagnostics["cut_off"] / 4
    comparisons = [
        Comparison(
            of=claim.of,
            engine=claim.chance,
            engine_error=claim.error,
            pymc=chance,
            pymc_error=error,
            tolerance=_ERRORS_ALLOWED * math.hypot(claim.error, error) + leeway,
        )
        for claim, chance, error in zip(claims, found.chances, found.errors, strict=True)
    ]
    agrees = all(abs(c.engine - c.pymc) <= c.tolerance for c in comparisons)
    outcome: Outcome = (
        "not_converged" if not found.converged else "agrees" if agrees else "disagrees"
    )
    return SecondOpinion(
        outcome=outcome,
        note=f"Truncation: {problem.truncation[0].lower()}{problem.truncation[1:]}",
        comparisons=comparisons,
        diagnostics=found.diagnostics,
        software={name: version(name) for name in ("pymc", "nutpie")},
    )
