"""How often a factory that falls short ever gets the guarantee's evidence. All data is simulated.

    python -m benchmarks.guarantee [--runs 10000] [--horizon 900]

The evidence alone is followed. A pass needs a_N too, so it can only be rarer.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special

from suffice.items._plan import Cell, item_of
from suffice.planning._kinds import simulator_of
from suffice.planning._simulator import Simulator

Draw = Callable[[np.random.Generator, int], Any]
"""The data of so many subjects."""
Factories = Iterator[tuple[str, Draw]]
TWO_LIMITS = {"kind": "continuous", "lower": -1, "upper": 1}
ONE_LIMIT = {"kind": "continuous", "upper": 1, "nominal": 0, "scale": "linear"}
_BATCH = 100


def simulator_for(fields: dict[str, Any], content: float, **more: Any) -> Simulator:
    item = item_of({"key": "item", "guaranteed": True, **fields, **more})
    return simulator_of(Cell(0, item, "standard", content))


def _standard(simulator: Simulator, effort: float | None = None, note: str = "") -> Factories:
    for name, factory in simulator.factories().items():
        if not factory.holds:
            yield name + note, lambda rng, n, f=factory: simulator.draw(rng, f, n, effort)


def _every_split(simulator: Simulator) -> Factories:
    yield from _standard(simulator)
    bad = 1 - simulator.cell.content
    for part in (1e-9, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4):  # The rest are their mirror images.
        low, high = special.ndtri(part * bad), -special.ndtri((1 - part) * bad)
        mean, sd = -(high + low) / (high - low), 2 / (high - low)
        yield f"{part:.0%} of it below", lambda rng, n, m=mean, s=sd: rng.normal(m, s, n)


def _of_counts(simulator: Simulator) -> Factories:
    """The operator knows the bad devices, and tests them in the smallest steps, without end."""
    item, bad = simulator.item, 1 - simulator.cell.content
    clearing, risk = item.clearing, item.risk
    yield from _standard(simulator)
    yield from _standard(simulator, clearing.effort_to_clear(1), ", all tested alike")

    def rows(cleared: Any) -> Any:
        enough = clearing.effort_to_clear(0)
        efforts = np.where(cleared, enough, 1.0 if risk else enough / 2)
        return np.column_stack([efforts if risk else 0 * efforts, efforts])

    # Each bad device is watched through its first 400 failures, and stopped the moment it clears.
    rng, needs = np.random.default_rng(0), np.array(list(map(clearing.effort_to_clear, range(400))))
    waits = rng.geometric(risk, (10_000, 400)) if risk else rng.exponential(1, (10_000, 400))
    ever_clears = (waits.cumsum(axis=1) > needs).any(axis=1)
    yield (
        f"worst-case, never given up on ({ever_clears.mean():.1%} of bad devices clear)",
        lambda rng, n: rows((rng.random(n) >= bad) | rng.choice(ever_clears, n)),
    )


FACTORIES: dict[str, tuple[dict[str, Any], Callable[[Simulator], Factories]]] = {
    "proportion": ({"kind": "proportion"}, _standard),
    "one limit": (ONE_LIMIT, _standard),
    "two limits": (TWO_LIMITS, _every_split),
    "probability 0.99": ({"kind": "probability", "lower": 0.99}, _of_counts),
    "probability 0.93": ({"kind": "probability", "lower": 0.93}, _of_counts),
    "rate": ({"kind": "rate", "upper": 1}, _of_counts),
}


def ever_met(simulator: Simulator, draw: Draw, *, runs: int, horizon: int) -> float:
    rng, met = np.random.default_rng(1), 0
    for start in range(0, runs, _BATCH):
        subjects = draw(rng, horizon * min(_BATCH, runs - start))
        data = subjects.reshape(-1, horizon, *subjects.shape[1:])
        met += int(simulator.guarantee_met(data).any(axis=-1).sum())
    return met / runs


def wrong_passes(name: str, *, content: float, runs: int, horizon: int) -> dict[str, float]:
    fields, factories = FACTORIES[name]
    simulator = simulator_for(fields, content)
    return {
        factory: ever_met(simulator, draw, runs=runs, horizon=horizon)
        for factory, draw in factories(simulator)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--horizon", type=int, default=900)
    asked = parser.parse_args()
    print(f"One standard error at 5% is {100 * math.sqrt(0.05 * 0.95 / asked.runs):.2f} points.")
    for name in FACTORIES:
        for content in (0.95, 0.975):
            found = wrong_passes(name, content=content, runs=asked.runs, horizon=asked.horizon)
            shown = "; ".join(f"{factory} {chance:.2%}" for factory, chance in found.items())
            print(f"{name} at {content}: {shown}", flush=True)


if __name__ == "__main__":
    main()
