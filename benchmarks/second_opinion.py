"""PyMC against the engine on every reference case: whether they agree, and how long each takes.

Both are warm and on one core. PyMC has nutpie's NUTS on a compiled model with its discrete
variables summed out. For equal error, each is charged its warm-up and just the draws that ArviZ
says the error takes. Where the engine uses quadrature it has no Monte Carlo error, and PyMC is
still given the same allowance.

The engine's own rule stops later than that, so the time of a whole assessment is given too.
"""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.reference_cases import Case, reference_cases
from suffice.crosscheck._opinion import claims_of, problem_of, second_opinion
from suffice.items._assessment import assess, counted_readings
from suffice.stats._discovery.quadrature import Model
from suffice.stats._mixture.chains import Chains
from suffice.stats._mixture.posterior import MCSE, MCSE_TO_DECIDE
from suffice.stats._mixture.sampler import SHARE
from suffice.stats._sus.bayes import MeanPosterior


class Cost(NamedTuple):
    before: float
    sampling: float = 0.0
    error: float = 0.0

    def at(self, error: float) -> float:
        return self.before + self.sampling * (self.error / error) ** 2


def timed(run: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        start, found = time.perf_counter(), run()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds), found


def error_of(series: np.ndarray) -> float:
    import arviz as az

    return series.std() / az.ess(series, method="mean") ** 0.5 if series.std() else 0.0


def engine_cost(case: Case, subjects: list) -> Cost:
    item = case.cell.item
    if item.kind == "sus":
        scores = np.array([item.score_of(first) for first, *_ in subjects])
        return Cost(timed(lambda: MeanPosterior(scores, item.model_prior).above(item.target), 9)[0])
    if item.kind == "discovery":
        hits, n = np.array(assess(case.cell, case.records).result.hits), len(subjects)
        return Cost(
            timed(lambda: Model(n, hits, item.model_prior).joint(item.bound(len(hits))), 9)[0]
        )
    mixture, rng = item.mixture(), np.random.default_rng(0)
    seen = mixture.family.observations(np.array(list(map(item.row, subjects)), dtype=np.float64))
    warming, chains = timed(lambda: Chains(rng, mixture, seen), 5)
    sampling, _ = timed(lambda: chains.run_to(10_000))
    return Cost(warming, sampling, error_of(1.0 * (chains.trace[..., SHARE] >= case.cell.content)))


def pymc_cost(case: Case, subjects: list, threshold: float) -> Cost:
    from suffice.crosscheck._sampling import CHAINS, TUNING, sample

    run = sample(problem_of(case.cell, subjects), [threshold], seed=1, mcse=1.0)
    tuning = run.seconds * TUNING / (TUNING + run.first_series.size / CHAINS)
    return Cost(tuning, run.seconds - tuning, error_of(run.first_series))


def main() -> None:
    ratios = defaultdict(list)
    for name, case in reference_cases().items():
        whole, found = timed(lambda case=case: assess(case.cell, case.records), 3)
        subjects = counted_readings(case.cell, case.records).by_subject
        opinion = second_opinion(case.cell, subjects, found.result, seed=0)
        theirs = pymc_cost(case, subjects, claims_of(case.cell, found.result)[0].threshold)
        ours, reached = engine_cost(case, subjects), found.result.mcse or MCSE
        print(f"{name}: reference {case.a:.3f}. {opinion.summary}")
        for how, engine, pymc in (
            *(
                (f"at {error}", ours.at(error), theirs.at(error))
                for error in (MCSE_TO_DECIDE, MCSE)
            ),
            ("as assessed", whole, theirs.at(reached)),
        ):
            ratios[case.cell.item.kind, how].append(pymc / engine)
            print(
                f"    {how}: {engine:.4f} s against {pymc:.1f} s, {pymc / engine:.0f} times",
                flush=True,
            )
    for (kind, how), times in ratios.items():
        spread = f"{min(times):.0f} to {max(times):.0f}"
        print(f"{kind} {how}: median {statistics.median(times):.0f} times, {spread}")


if __name__ == "__main__":
    main()
