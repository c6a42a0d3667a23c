"""For a running cell: how much more it will likely need, if production is as its posterior says."""

import math
from collections.abc import Sequence

import numpy as np

from suffice.items._assessment import counted_readings
from suffice.items._fields import Output
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.items._stop_rule import Decision
from suffice.planning._figures import Figure, chance, quantile
from suffice.planning._kinds import simulator_of

_RUNS = 100
_PROMISING, _HOPELESS = 0.8, 0.2


class Forecast(Output):
    n: int
    """The subjects that it starts from."""
    horizon: int
    """`max_n`, unless there is none or it is too far off."""
    runs: int
    passes: Figure
    """The chance of a pass by the horizon."""
    further: Figure | None
    """The median of the further subjects needed, among the runs that pass."""
    further_90: Figure | None
    advice: str

    @property
    def in_brief(self) -> str:
        if self.further is None or self.passes.value < _HOPELESS:
            return "unlikely to pass"
        return f"about {self.n + self.further.value:,.0f} in all"


def forecast(cell: Cell, events: Sequence[Record | Change], *, seed: int) -> Forecast:
    """For a cell with an estimate, whose rule is sequential and says `continue`."""
    simulator, rng = simulator_of(cell), np.random.default_rng(seed)
    subjects, rule = counted_readings(cell, events).by_subject, cell.item.stop_rule
    n, runs = len(subjects), math.ceil(_RUNS * max(simulator.share_of_runs, 0.4))
    start = max(n, rule.min_n - 1)
    horizon = (
        min(rule.max_n, start + 3 * simulator.horizon) if rule.max_n else start + simulator.horizon
    )
    horizon = max(horizon, n + 1)
    future = simulator.futures(rng, subjects, horizon)
    stops = [simulator.stop(rng, future(), n + 1) for _ in range(runs)]
    needed = [size - n for size, decision in stops if decision is Decision.PASS]
    passes = chance(len(needed), runs)
    median, high = (
        quantile(needed, level, horizon=horizon) if needed else None for level in (0.5, 0.9)
    )
    names = f"{cell.item.subjects}s"
    advice = (
        "Go on"
        if passes.value >= _PROMISING
        else "Consider stopping"
        if passes.value < _HOPELESS
        else "It could go either way"
    )
    advice += f": the chance that it passes within {horizon:,} {names} is {passes.percent}."
    if median and high:
        advice += (
            f" If it does, it takes about {median} more, and in nine cases of ten at most {high}."
        )
    return Forecast(
        n=n,
        horizon=horizon,
        runs=runs,
        passes=passes,
        further=median,
        further_90=high,
        advice=advice,
    )
