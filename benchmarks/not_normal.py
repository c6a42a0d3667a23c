"""Wrong passes of `continuous` where the values are not normal. All data is simulated.

Each population has exactly the allowed 5% outside its limits, so every pass is wrong.
"""

import numpy as np
from scipy import stats

from benchmarks.guarantee import ONE_LIMIT, TWO_LIMITS, Draw, ever_met, simulator_for
from suffice.stats._k_factor import k_factor

CONTENT, HORIZON = 0.95, 300
RUNS, RUNS_WITH_THE_SAMPLER = 10_000, 200


def populations(limits: int) -> dict[str, Draw]:
    bad = 1 - CONTENT
    heavy, skewed = stats.t(3), stats.lognorm(0.6)

    def two_moulds(rng: np.random.Generator, n: int) -> np.ndarray:
        """One device in ten is from a mould that sits on the limit."""
        return rng.normal(rng.random(n) < 2 * bad, 0.15)

    return {
        "normal": lambda rng, n: rng.normal(size=n) / stats.norm.isf(bad / limits),
        "two moulds": two_moulds,
        "heavy tails": lambda rng, n: rng.standard_t(3, n) / heavy.isf(bad / limits),
        "skewed": lambda rng, n: (rng.lognormal(0, 0.6, n) - 1) / (skewed.isf(bad) - 1),
    }


def k_test(draw: Draw, n: int, limits: int) -> float:
    values = draw(np.random.default_rng(2), RUNS * n).reshape(RUNS, n)
    mean = values.mean(axis=1)
    reach = k_factor(n, CONTENT, 0.95, two_sided=limits == 2) * values.std(axis=1, ddof=1)
    return float(((mean + reach < 1) & ((limits == 1) | (mean - reach > -1))).mean())


def main() -> None:
    sizes = {"runs": RUNS, "horizon": HORIZON}
    for limits, fields, fixed_n in ((1, ONE_LIMIT, 93), (2, TWO_LIMITS, 107)):
        simulator = simulator_for(fields, CONTENT)
        any_shape = simulator_for(fields, CONTENT, normal=False)
        for name, draw in populations(limits).items():
            rng = np.random.default_rng(3)
            stops = [simulator.stop(rng, draw(rng, HORIZON)) for _ in range(RUNS_WITH_THE_SAMPLER)]
            found = {
                "evidence alone": ever_met(simulator, draw, **sizes),
                "with a_N": np.mean([decision == "pass" for _, decision in stops]),
                "normal = false": ever_met(any_shape, draw, **sizes),
                **{f"k test on {n}": k_test(draw, n, limits) for n in (30, fixed_n)},
            }
            shown = "; ".join(f"{rule} {chance:.1%}" for rule, chance in found.items())
            print(f"{limits} limits, {name}: {shown}", flush=True)


if __name__ == "__main__":
    main()
