"""The time that a usability cell takes, each in a new process that has computed nothing before.

All data is simulated. The baseline is the same posterior on one fixed grid, with Gauss-Hermite
nodes for the inner integrals: the plain way to write the quadrature.
"""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scipy.fft
import scipy.interpolate
import scipy.optimize  # noqa: F401  The engine would load these three when it first needs them.
from scipy import special

from benchmarks.memory import peak_megabytes
from suffice.items._assessment import assess
from suffice.items._item import Record
from suffice.items._plan import Cell, item_of
from suffice.stats._discovery.margins import ESTIMATORS, with_bootstrap
from suffice.stats._discovery.posterior import default_bound, discovery_posterior


def hits_of(participants: int, found: int) -> np.ndarray:
    """Problems are rarer in the larger study, so that as large a share of them is still unseen."""
    rng = np.random.default_rng(0)
    logits = rng.normal(-2 - np.log(participants / 34), 1.6, 3 * found)
    hits = rng.binomial(participants, special.expit(logits))
    return hits[hits > 0][:found]


def posterior(participants: int, found: int) -> str:
    hits = hits_of(participants, found)
    total = discovery_posterior(hits, participants=participants, bound=default_bound(found)).total
    return f"mean {total.mean:.1f}"


def fixed_grid(participants: int, found: int) -> str:
    hits = hits_of(participants, found)
    k, f = np.unique(hits, return_counts=True)
    k = np.r_[0, k][:, None, None]
    nodes, weights = special.roots_hermitenorm(100)
    m, mu = np.arange(found, default_bound(found) + 1), np.linspace(-8, 2, 200)[:, None]
    logs = []
    for sigma in np.geomspace(0.2, 8, 100):
        x = mu + sigma * nodes
        q = np.exp(k * special.log_expit(x) + (participants - k) * special.log_expit(-x))
        log_q = np.log(q @ weights / weights.sum() + 1e-300)
        rest = f @ log_q[1:] - np.log(sigma) - 0.5 / sigma**2
        logs.append(special.logsumexp(rest + (m - found)[:, None] * log_q[0], axis=1))
    total = special.softmax(
        special.logsumexp(logs, axis=0) + special.gammaln(m + 1) - special.gammaln(m - found + 1)
    )
    return f"mean {total @ m:.1f}"


def bootstraps(participants: int, found: int) -> str:
    hits = hits_of(participants, found)
    return (
        f"{len([with_bootstrap(e, hits, participants=participants) for e in ESTIMATORS])} intervals"
    )


def whole_cell(kind: str, participants: int) -> str:
    rng, item = np.random.default_rng(0), item_of({"key": "item", "kind": kind})
    readings = [
        {"answers": rng.integers(1, 6, 10).tolist()}
        if kind == "sus"
        else {"passed": rng.random() < 0.9}
        for _ in range(participants)
    ]
    records = [Record(str(i), item.reading_type(**fields)) for i, fields in enumerate(readings)]
    return str(assess(Cell(0, item, "standard", 0.8), records).result.summary)


def timed(function, *arguments) -> tuple[float, float, str]:
    start = time.perf_counter()
    outcome = function(*arguments)
    return time.perf_counter() - start, peak_megabytes(), outcome


def main() -> None:
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as fresh:

        def report(name: str, *call: object, against: float | None = None) -> float:
            runs = [fresh.submit(timed, *call).result() for _ in range(5)]
            seconds = statistics.median(run[0] for run in runs)
            ratio = f", {seconds / against:.1f} times the first" if against else ""
            print(f"{name}: {seconds * 1e3:.1f} ms{ratio}, peak {runs[0][1]:.0f} MB, {runs[0][2]}")
            return seconds

        first = report("posterior, 34 by 108", posterior, 34, 108)
        report("fixed grid, 34 by 108, one bound", fixed_grid, 34, 108, against=first)
        report("posterior, 340 by 1,080", posterior, 340, 1080, against=first)
        report("bootstraps, 34 by 108", bootstraps, 34, 108, against=first)
        report("SUS cell, 34", whole_cell, "sus", 34, against=first)
        report("completion cell, 34", whole_cell, "proportion", 34, against=first)


if __name__ == "__main__":
    main()
