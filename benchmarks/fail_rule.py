"""How often the templates' fail rule fails a superlative factory. All data is simulated.

python -m benchmarks.fail_rule [--runs 4000]
"""

import argparse
from collections import Counter

import numpy as np
from scipy import stats

from benchmarks.guarantee import ONE_LIMIT, TWO_LIMITS, simulator_for
from suffice.items.kinds._guaranteed import FAIL_RULE

ITEMS = {
    "two limits": TWO_LIMITS,
    "one limit": ONE_LIMIT,
    "probability 0.93": {"kind": "probability", "lower": 0.93},
    "rate": {"kind": "rate", "upper": 1},
    "proportion": {"kind": "proportion"},
}
CONTENT, HORIZON = 0.975, 300
"""The stricter of the templates' contents, at which the probability is the lower."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=4000)
    runs = parser.parse_args().runs
    for name, fields in ITEMS.items():
        simulator, rng = simulator_for(fields, CONTENT, **FAIL_RULE), np.random.default_rng(0)
        factory, failed = simulator.factories()["superlative"], Counter()
        for _ in range(runs):
            # A failure counts up to the first size at which the guarantee is met.
            data = simulator.draw(rng, factory, HORIZON, None)
            size = int(np.argmax(np.append(simulator.guarantee_met(data), True)))
            n, decision = simulator.stop(rng, data[:size]) if size else (0, "continue")
            failed.update([n] * (decision == "fail"))
        at_most = stats.beta.ppf(0.95, failed.total() + 1, runs - failed.total())
        print(
            f"{name}: {failed.total()} of {runs:,} failed, so at most {at_most:.3%}",
            dict(failed),
            flush=True,
        )


if __name__ == "__main__":
    main()
