"""The discovery paper's simulation in all 90 settings, and how often the stop rule stops too soon.

All matrices are simulated. The bound is m + 50, as in the paper; the stop rule uses its default.
"""

import argparse
import csv
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy import special

from suffice.items._assessment import assess
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items.kinds._discovery import Discovery, Sightings
from suffice.stats._discovery.posterior import discovery_posterior

CELL = Cell(0, Discovery(key="problems", kind="discovery"), "standard", 0.95)
MOST_PARTICIPANTS = 50


def published() -> list[dict[str, float]]:
    lines = Path(__file__).with_name("discovery_published.csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [{name: float(value) for name, value in row.items()} for row in rows]


def matrix(rng: np.random.Generator, m: float, p: float, sigma: float, n: float) -> np.ndarray:
    chances = special.expit(rng.normal(special.logit(p), sigma, int(m)))
    return rng.random((int(n), int(m))) < chances


def estimates(matrices: int, seed: int, setting: dict[str, float]) -> tuple[float, float, float]:
    """The bias, the RMSE and the coverage in percent."""
    rng, m, n = np.random.default_rng(seed), int(setting["m"]), int(setting["n"])
    errors, covered = [], []
    for _ in range(matrices):
        hits = matrix(rng, m, setting["p"], setting["sigma"], n).sum(axis=0)
        total = discovery_posterior(hits[hits > 0], participants=n, bound=m + 50).total
        errors.append(total.mode - m)
        covered.append(total.quantile(0.025) <= m <= total.quantile(0.975))
    return np.mean(errors), np.sqrt(np.mean(np.square(errors))), 100 * np.mean(covered)


def stops(studies: int, seed: int, setting: tuple[float, float, float]) -> np.ndarray:
    """For each study that passed: at which n, and the share that it had really found."""
    rng, passed = np.random.default_rng(seed), []
    for _ in range(studies):
        met = matrix(rng, *setting, MOST_PARTICIPANTS)
        records = [
            Record(str(who), Sightings(problems=list(map(str, np.flatnonzero(row)))))
            for who, row in enumerate(met)
        ]
        for n in range(CELL.item.min_n, MOST_PARTICIPANTS + 1):
            if assess(CELL, records[:n]).decision == "pass":
                passed.append((n, met[:n].any(axis=0).mean()))
                break
    return np.array(passed).reshape(-1, 2)


def report_estimates(pool: ProcessPoolExecutor, matrices: int) -> None:
    settings, found = published(), []
    print("  m    p sigma   n |  bias (paper)  RMSE (paper) coverage (paper)")
    results = pool.map(partial(estimates, matrices), range(len(settings)), settings)
    for s, (bias, rmse, coverage) in zip(settings, results, strict=True):
        found.append(
            (s["m"], s["sigma"], bias, s["mean"] - s["m"], rmse, s["rmse"], coverage, s["coverage"])
        )
        print(
            f"{s['m']:3.0f} {s['p']:4} {s['sigma']:5} {s['n']:3.0f} | {pairs(found[-1][2:])}",
            flush=True,
        )
    table = np.array(found)
    for m, sigma in np.unique(table[:, :2], axis=0):
        alike = table[(table[:, 0] == m) & (table[:, 1] == sigma)]
        print(f"mean for m {m:3.0f}, sigma {sigma} | {pairs(alike.mean(axis=0)[2:])}")
    print(f"mean of all | {pairs(table.mean(axis=0)[2:])}")
    worst = settings[table[:, 6].argmin()]
    print(f"worst coverage {table[:, 6].min():.1f} (paper {table[:, 7].min():.0f}) at {worst}")


def pairs(values: np.ndarray | tuple[float, ...]) -> str:
    return "  ".join(f"{a:5.1f} ({b:5.1f})" for a, b in zip(values[::2], values[1::2], strict=True))


def report_stops(pool: ProcessPoolExecutor, studies: int) -> None:
    settings = sorted({(s["m"], s["p"], s["sigma"]) for s in published()})
    results = list(pool.map(partial(stops, studies), range(len(settings)), settings))
    print(f"\nOf {studies} studies a setting, with up to {MOST_PARTICIPANTS} participants")
    for name, passed in [*zip(settings, results, strict=True), ("all", np.vstack(results))]:
        short = (passed[:, 1] < CELL.item.completeness).sum()
        at = f", at a median n of {np.median(passed[:, 0]):.0f}" if len(passed) else ""
        print(f"m, p, sigma {name}: {len(passed)} passed{at}; {short} of them short of the target")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--matrices", type=int, default=200)
    parser.add_argument("--studies", type=int, default=50)
    arguments = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        report_estimates(pool, arguments.matrices)
        report_stops(pool, arguments.studies)


if __name__ == "__main__":
    main()
