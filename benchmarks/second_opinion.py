"""PyMC against the engine on every reference case: whether they agree, and how long each takes.

Both are warm and on one core. PyMC has nutpie's NUTS on a compiled model with its discrete variables
summed out. It is charged its tuning and just the draws that the error takes by ArviZ's estimate,
with no overshoot. The engine is charged all that it runs. Where it uses quadrature it has no Monte
Carlo error at all, and PyMC is still given the same allowance.
"""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.reference_cases import Case, reference_cases
from suffice.crosscheck._opinion import claims_of, problem_of, second_opinion
from suffice.items._assessment import assess, counted_readings
from suffice.stats._discovery.quadrature import Model
from suffice.stats._mixture.posterior import MCSE, MCSE_TO_DECIDE, posterior
from suffice.stats._sus.bayes import MeanPosterior

ERRORS = (MCSE_TO_DECIDE, MCSE)


def engine_run(case: Case, error: float, seed: int) -> Callable[[], Any]:
    """What gives `a` and the posterior around it, as PyMC's model does."""
    item, subjects = case.cell.item, counted_readings(case.cell, case.records).by_subject
    if item.kind == "sus":
        scores = np.array([item.score_of(first) for first, *_ in subjects])
        return lambda: MeanPosterior(scores, item.model_prior).above(item.target)
    if item.kind == "discovery":
        hits = np.array(assess(case.cell, case.records).result.hits)
        return lambda: Model(len(subjects), hits, item.model_prior).joint(item.bound(len(hits)))
    data = np.array([item.row(readings) for readings in subjects], dtype=np.float64)
    deciding = {"pass_above": -1.0} if error == MCSE_TO_DECIDE else {}
    rng = np.random.default_rng(seed)
    return partial(posterior, item.mixture(), data, content=case.cell.content, rng=rng, **deciding)


def engine_seconds(case: Case, error: float) -> float:
    def timed(run: Callable[[], Any]) -> float:
        start = time.perf_counter()
        run()
        return time.perf_counter() - start

    return statistics.median(timed(engine_run(case, error, seed)) for seed in range(3))


def main() -> None:
    ratios = defaultdict(list)
    for name, case in reference_cases().items():
        result = assess(case.cell, case.records).result
        subjects = counted_readings(case.cell, case.records).by_subject
        opinion = second_opinion(case.cell, subjects, result, seed=0)
        import arviz as az

        from suffice.crosscheck._sampling import CHAINS, TUNING, sample

        threshold = claims_of(case.cell, result)[0].threshold
        run = sample(problem_of(case.cell, subjects), [threshold], seed=1, mcse=1.0)
        series = run.first_series
        tuning = run.seconds * TUNING / (TUNING + series.size / CHAINS)
        reached = series.std() / az.ess(series, method="mean") ** 0.5 if series.std() else 0.0
        line = f"{name:22} reference {case.a:.3f}. {opinion.summary}"
        for error in ERRORS:
            theirs = tuning + (run.seconds - tuning) * (reached / error) ** 2
            ours = engine_seconds(case, error)
            ratios[case.cell.item.kind, error].append(theirs / ours)
            line += (
                f"\n    at {error}: {ours:.4f} s against {theirs:.1f} s, {theirs / ours:.0f} times"
            )
        print(line, flush=True)
    for (kind, error), found in ratios.items():
        spread = f"{min(found):.0f} to {max(found):.0f}"
        print(f"{kind} at {error}: median {statistics.median(found):.0f} times, {spread}")


if __name__ == "__main__":
    main()
