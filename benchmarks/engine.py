"""The engine's speed beside a plain sampler, its growth with the devices, and its memory.

All data is simulated. Each cell is close to its limits, where `a` is hardest to pin down.
"""

import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

from benchmarks.memory import peak_megabytes
from suffice.stats._arrays import Floats
from suffice.stats._mixture.beta_binomial import BetaBinomial
from suffice.stats._mixture.model import Mixture
from suffice.stats._mixture.negative_binomial import NegativeBinomial
from suffice.stats._mixture.posterior import MCSE, compile_kernels, posterior
from suffice.stats._mixture.student import Student

CONTENT = 0.975


def cell(kind: str, devices: int) -> tuple[Mixture, Floats]:
    """Evenly spaced quantiles of a factory whose bad share grows toward 1 - content with n."""
    levels = (np.arange(devices) + 0.5) / devices
    bad = (1 - CONTENT) * max(1 - 5 / np.sqrt(devices), 0.15)
    spread = stats.norm.ppf(levels)
    if kind == "continuous":
        return Mixture(Student()), spread / stats.norm.isf(bad / 2)
    if kind == "two moulds":
        half = stats.norm.ppf((np.arange(devices // 2) + 0.5) / (devices // 2))
        half *= 0.5 / stats.norm.isf(bad)
        return Mixture(Student()), np.concatenate([half - 0.5, half * 0.99 + 0.5])
    # Each device has its own effort, so that few rows are alike and can be merged.
    effort = 1000 + np.random.default_rng(0).permutation(devices)
    risk = stats.gamma.ppf(levels, 4) / stats.gamma.isf(bad, 4)
    if kind == "probability":
        return Mixture(BetaBinomial(0.93)), np.c_[np.round(effort * (1 - 0.07 * risk)), effort]
    if kind == "skewed rate":  # No one gamma cluster fits, so more data finds more clusters.
        risk = np.exp(0.5 * (spread - stats.norm.isf(bad)))
    return Mixture(NegativeBinomial()), np.c_[np.round(effort / 2 * risk), effort / 2]


def timed(kind: str, devices: int, repeats: int) -> tuple[float, float, float, float]:
    """The median seconds, the mean `a`, the largest `mcse`, and this process's peak MB."""
    compile_kernels()
    mixture, data = cell(kind, devices)
    mixture.family.log_normaliser()  # Tabulates the prior, which a worker does once.
    seconds, results = [], []
    for seed in range(repeats):
        start = time.perf_counter()
        results.append(posterior(mixture, data, content=CONTENT, rng=np.random.default_rng(seed)))
        seconds.append(time.perf_counter() - start)
    return (
        statistics.median(seconds),
        statistics.mean(result.a for result in results),
        max(result.mcse for result in results),
        peak_megabytes(),
    )


def baseline(kind: str) -> tuple[float, float]:
    """The plain sampler's `a`, and its seconds scaled to the engine's error, with no overshoot."""
    from benchmarks.plain_gibbs import plain_gibbs

    _, data = cell(kind, 40)
    plain_gibbs(data, content=CONTENT, sweeps=200)
    start = time.perf_counter()
    a, mcse = plain_gibbs(data, content=CONTENT, sweeps=40_000)
    return a, (time.perf_counter() - start) * (mcse / MCSE) ** 2


def main() -> None:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
        fresh.submit(compile_kernels).result()
        for kind in ("continuous", "two moulds", "probability", "rate", "skewed rate"):
            print(kind)
            before = None
            for devices, repeats in ((40, 21), (400, 9), (4000, 5), (10_000, 1)):
                seconds, a, mcse, megabytes = fresh.submit(timed, kind, devices, repeats).result()
                line = f"  {devices:6} devices: {seconds:7.3f} s, a {a:.3f}, mcse {mcse:.4f}"
                line += f", peak {megabytes:.0f} MB"
                if before and devices != 10_000:
                    line += f", {seconds / before:.1f} times a tenth of the devices"
                if devices == 40 and kind in ("continuous", "two moulds"):
                    plain_a, plain = fresh.submit(baseline, kind).result()
                    line += f"; plain Gibbs {plain:.3f} s, a {plain_a:.3f}, {plain / seconds:.1f}x"
                print(line, flush=True)
                before = seconds


if __name__ == "__main__":
    main()
