"""Recomputes a result with PyMC, and says whether the two agree."""

import math
import os
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

from scipy import special

from suffice.crosscheck import _guarantee
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._second_opinion import Comparison, Outcome, Recomputed, SecondOpinion

if TYPE_CHECKING:
    from suffice.crosscheck._sampling import Problem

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


class _Model(NamedTuple):
    function: str
    """As MODULE.NAME. Importing one loads PyMC."""
    threshold: str | None
    """The item's field that the model's quantity must reach, if not the content."""
    second_claim: Callable[[Any, Any], Claim | None]


class _Check(NamedTuple):
    model: _Model | None
    """None where the posterior has a closed form."""
    log_evidence: Callable[[Any, Sequence[Sequence[Any]], float], float] | None = None


def _of_the_good_share(_item: Any, result: Any) -> Claim | None:
    if not 1e-5 < (low := result.good_share.interval[0]) < 1 - 1e-5:
        return None
    error = math.sqrt(10 * 0.025 / result.draws)  # As if a tenth of the draws were independent.
    return Claim("the interval's lower end", low, 0.975, error)


def _of_the_total(_item: Any, result: Any) -> Claim:
    shown = result.distribution
    chance = sum(shown.probabilities[: result.median - shown.start + 1])
    return Claim("the median total", result.found / result.median, chance, 0.0)


def _of_the_mean(item: Any, result: Any) -> Claim:
    low = result.intervals["bayes"][0]
    return Claim("the interval's lower end", low, (1 + item.confidence) / 2, 0.0)


def _mixture(name: str) -> _Model:
    return _Model(f"_cluster_models.{name}", None, _of_the_good_share)


_CHECKS = {
    "continuous": _Check(_mixture("student_problem"), _guarantee.of_values),
    "probability": _Check(_mixture("beta_problem"), _guarantee.of_trials),
    "rate": _Check(_mixture("gamma_problem"), _guarantee.of_exposures),
    "proportion": _Check(None, _guarantee.of_outcomes),
    "discovery": _Check(
        _Model("_usability_models.discovery_problem", "completeness", _of_the_total)
    ),
    "sus": _Check(_Model("_usability_models.sus_problem", "target", _of_the_mean)),
}


def _model_of(cell: Cell) -> _Model:
    model = _CHECKS[cell.item.kind].model
    assert model is not None
    return model


def claims_of(cell: Cell, result: Result) -> list[Claim]:
    """`a`, and a second figure, since an `a` near 0 or 1 would agree with almost any model."""
    item, check = cell.item, _model_of(cell)
    threshold = getattr(item, check.threshold) if check.threshold else cell.content
    second = check.second_claim(item, item.full(result))
    return [Claim("the requirement", threshold, result.a, result.mcse), *filter(None, [second])]


def problem_of(cell: Cell, subjects: Sequence[Sequence[Any]]) -> "Problem":
    """The first call for each model compiles it, for up to a minute."""
    os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")  # Numba does the compiling.
    module, _, name = _model_of(cell).function.partition(".")
    with warnings.catch_warnings(action="ignore"):
        model = getattr(import_module(f"suffice.crosscheck.{module}"), name)
        problem: Problem = model(cell.item, subjects)
    return problem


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


def _recomputed(cell: Cell, subjects: Sequence[Sequence[Any]], result: Result) -> Recomputed | None:
    log_evidence = _CHECKS[cell.item.kind].log_evidence
    if not (log_evidence and subjects and (logged := result.guarantee)):
        return None
    again = math.exp(min(log_evidence(cell.item, subjects, cell.content), math.log(1e300)))
    close = math.isclose(again, logged.evidence, rel_tol=1e-4, abs_tol=1e-9)
    enough = again * (1 - logged.confidence)
    borderline = math.isclose(enough, 1, rel_tol=1e-4)
    agrees = close and (borderline or logged.met == (enough >= 1))
    return Recomputed(engine=logged.evidence, again=again, agrees=agrees)


def _closed_form(item: Any, subjects: Sequence[Sequence[Any]], content: float) -> float:
    """The beta posterior's tail, for outcomes."""
    prior, target = item.prior, item.target or content
    passes = sum(bool(first.passed) for first, *_ in subjects)
    failures = len(subjects) - passes
    return float(special.betainc(prior.failures + failures, prior.passes + passes, 1 - target))


def second_opinion(
    cell: Cell, subjects: Sequence[Sequence[Any]], result: Result, *, seed: int
) -> SecondOpinion:
    """`subjects` are the readings that count, by subject."""
    again = _recomputed(cell, subjects, result)
    if _CHECKS[cell.item.kind].model is None:
        note = "Its probability has a closed form, so there is nothing for PyMC to sample."
        found = SecondOpinion(outcome="agrees" if again else "not_run", note=note)
        if abs((a := _closed_form(cell.item, subjects, cell.content)) - result.a) > _GRID_ERROR:
            note = f"Its probability is {a:.3f} in closed form, but the engine gave {result.a:.3f}."
            found = SecondOpinion(outcome="disagrees", note=note)
    else:
        found = _of_pymc(cell, subjects, result, seed)
    outcome = "disagrees" if again and not again.agrees else found.outcome
    return found.model_copy(update={"guarantee": again, "outcome": outcome})


def _of_pymc(
    cell: Cell, subjects: Sequence[Sequence[Any]], result: Result, seed: int
) -> SecondOpinion:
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
