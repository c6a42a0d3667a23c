"""Over simulated factories drawn from the prior, does `a` match how often they really are good?"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from benchmarks.factories import Factories, Setting
from suffice.stats._arrays import Floats
from suffice.stats._mixture.beta_binomial import BetaBinomial
from suffice.stats._mixture.model import Mixture
from suffice.stats._mixture.negative_binomial import NegativeBinomial
from suffice.stats._mixture.posterior import posterior
from suffice.stats._mixture.student import Student

# The default priors are so sceptical that few factories drawn from them are good. These settings
# spread `a` over its whole range, so that a small run can see a fault.
SPREAD = {
    "continuous": Setting(Mixture(Student(tau_scale=400, mu_weight=0.3)), 0.9, 1),
    "probability": Setting(Mixture(BetaBinomial(0.6, 0.2, 0.7, 0.2)), 0.9, 10),
    "rate": Setting(Mixture(NegativeBinomial(r_rate=0.1, m_rate=0.2)), 0.9, 2.0),
}
DEFAULT = {
    "continuous": Setting(Mixture(Student()), 0.95, 1),
    "probability": Setting(Mixture(BetaBinomial(0.5)), 0.95, 20),
    "rate": Setting(Mixture(NegativeBinomial()), 0.95, 1.0),
}
EDGES = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0 + 1e-9)


@dataclass(frozen=True)
class Bin:
    low: float
    factories: int
    mean_a: float
    really_good: float
    z: float
    """The excess of good factories, in standard deviations."""


def simulate(setting: Setting, count: int, seed: int, most_sweeps: int | None = None) -> Floats:
    """A row for each factory: its `a`, whether it is good, and whether the sampler converged."""
    rng = np.random.default_rng(seed)
    factories = Factories(rng, setting.mixture, count)
    rows = []
    for factory in range(count):
        data = factories.measure(rng, factory, int(rng.choice([2, 5, 15, 40, 100])), setting.effort)
        found = posterior(setting.mixture, data, content=setting.content, most_sweeps=most_sweeps)
        rows.append((found.a, factories.good_share[factory] >= setting.content, found.converged))
    return np.array(rows)


def binned(rows: Floats) -> list[Bin]:
    bins = []
    for low, high in pairwise(EDGES):
        a, good, _ = rows[(low <= rows[:, 0]) & (rows[:, 0] < high)].T
        if len(a):
            # A quarter of a factory keeps z meaningful where less than one is expected.
            z = (good - a).sum() / np.sqrt((a * (1 - a)).sum() + 0.25)
            bins.append(Bin(low, len(a), a.mean(), good.mean(), z))
    return bins


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--factories", type=int, default=4000)
    count = parser.parse_args().factories
    with ProcessPoolExecutor() as pool:
        for prior, settings in (("default", DEFAULT), ("spread", SPREAD)):
            for kind, setting in settings.items():
                rows = np.vstack(list(pool.map(partial(simulate, setting, count // 4), range(4))))
                print(f"\n{kind}, {prior} prior: {len(rows) - rows[:, 2].sum():.0f} unconverged")
                for b in binned(rows):
                    print(
                        f"  a from {b.low:.2f}: {b.factories:5} factories, mean a {b.mean_a:.4f}, "
                        f"really good {b.really_good:.4f}, z {b.z:+.1f}",
                        flush=True,
                    )


if __name__ == "__main__":
    main()
