"""Puts the parts' outcomes together into the answer. See docs/planning.md for its fields."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from suffice.items._fields import Output
from suffice.items._registry import KINDS
from suffice.items._stop_rule import Decision
from suffice.planning._experiment import Experiment, Group, Scenario
from suffice.planning._figures import Figure, chance, quantile, total
from suffice.planning._simulator import FixedDesign, Run

_MOSTLY_PASSES = 0.9
_MINUTES: dict[str | None, float] = {None: 1.0, "s": 1 / 60, "min": 1.0, "h": 60.0, "d": 1440.0}


class Simulated(Output):
    factory: str
    about: str
    runs: int
    horizon: int
    effort: float | None
    """Each device's trials or exposure, in the item's unit."""
    devices: Figure
    """The median size at which the rule stops."""
    devices_90: Figure
    measurements: Figure
    """Values, trials or participants; for a rate, the exposure."""
    measurements_90: Figure
    passes: Figure
    wrongly_passes: Figure
    """It passes, though the requirement is not met."""
    fails: Figure
    passes_by: dict[int, Figure]
    """At each size at which it rises."""

    def passes_within(self, n: int) -> Figure:
        reached = [figure for size, figure in self.passes_by.items() if size <= n]
        return reached[-1] if reached else chance(0, self.runs)


class OtherPrior(Output):
    change: dict[str, float]
    prior_a: float
    simulated: Simulated


class ItemOutcome(Output):
    item: str
    kind: str
    content: float
    conditions: list[str]
    requirement: str
    subjects: str
    effort_unit: str | None
    prior_a: float
    factories: list[Simulated]
    """The first is the one that efforts, priors and workloads are compared on."""
    efforts: list[Simulated]
    best_effort: float | None
    priors: list[OtherPrior]
    fixed: FixedDesign | None

    @property
    def exposure_unit(self) -> str | None:
        """None where its effort is a number of measurements."""
        return self.effort_unit if KINDS[self.kind].takes_exposure else None


class Workload(Output):
    measurements: Figure
    exposure: dict[str, Figure]
    """By its unit."""
    robot_days: Figure
    """At a measurement a minute, with the exposure that is in s, min, h or d."""


class PlanningOutcome(Output):
    key: str
    cells: int
    seed: int
    runs: int
    """In all."""
    items: list[ItemOutcome]
    sequential: Workload
    fixed: Workload
    """Both are of the cells that have a fixed-size design."""
    time_ratio: Figure | None


def _simulated(group: Group, name: str, scenario: Scenario, runs: list[Run]) -> Simulated:
    sizes = [math.inf if run.decision is Decision.CONTINUE else run.n for run in runs]
    passed = [run for run in runs if run.decision is Decision.PASS]
    median, high = (quantile(sizes, level, horizon=scenario.horizon) for level in (0.5, 0.9))
    effort = scenario.effort and scenario.effort / group.simulator.item.effort_scale
    at, times = np.unique([run.n for run in passed], return_counts=True)
    return Simulated(
        factory=name,
        about=scenario.factory.about,
        runs=len(runs),
        horizon=scenario.horizon,
        effort=effort,
        devices=median,
        devices_90=high,
        measurements=median.times(effort or 1),
        measurements_90=high.times(effort or 1),
        passes=chance(len(passed), len(runs)),
        wrongly_passes=chance(sum(not run.holds for run in passed), len(runs)),
        fails=chance(sum(run.decision is Decision.FAIL for run in runs), len(runs)),
        passes_by={
            n: chance(k, len(runs))
            for n, k in zip(at.tolist(), times.cumsum().tolist(), strict=True)
        },
    )


def _item(
    group: Group, runs: dict[Hashable, list[Run]], design: dict[str, Any] | None
) -> ItemOutcome:
    cell, item = group.cells[0], group.simulator.item
    efforts = [_simulated(group, group.expected, s, runs[s]) for s in group.efforts]
    enough = [one for one in efforts if one.passes.value >= _MOSTLY_PASSES]
    if design and design["effort"]:
        design = design | {"effort": design["effort"] / item.effort_scale}
    return ItemOutcome(
        item=item.key,
        kind=item.kind,
        content=cell.content,
        conditions=[cell.condition for cell in group.cells],
        requirement=item.requirement(cell.content),
        subjects=f"{item.subjects}s",
        effort_unit=item.effort_unit,
        prior_a=group.prior_a,
        factories=[_simulated(group, name, s, runs[s]) for name, s in group.factories.items()],
        efforts=efforts,
        best_effort=min(enough, key=lambda one: one.measurements.value).effort if enough else None,
        priors=[
            OtherPrior(
                change=change, prior_a=a, simulated=_simulated(group, group.expected, s, runs[s])
            )
            for change, a, s in group.priors
        ],
        fixed=FixedDesign(**design) if design else None,
    )


def _workload(terms: Sequence[tuple[Hashable, ItemOutcome, Figure]]) -> Workload:
    """Each term has a cell's figure. Those from the same runs share their error, so it adds up."""

    def summed(weight: dict[str | None, float]) -> Figure:
        alike: dict[Hashable, list[Figure]] = defaultdict(list)
        for source, item, figure in terms:
            if factor := weight.get(item.exposure_unit):
                alike[source].append(figure.times(factor * len(item.conditions)))
        return total(
            [
                total(same).model_copy(update={"error": sum(f.error for f in same)})
                for same in alike.values()
            ]
        )

    units = sorted({item.exposure_unit for _, item, _ in terms if item.exposure_unit})
    return Workload(
        measurements=summed({None: 1.0}),
        exposure={unit: summed({unit: 1.0}) for unit in units},
        robot_days=summed(_MINUTES).times(1 / 1440),
    )


def outcome_of(experiment: Experiment, outcomes: Sequence[Any]) -> PlanningOutcome:
    """From what each of its parts returned, which may have been through JSON since."""
    runs: dict[Hashable, list[Run]] = defaultdict(list)
    designs = {}
    for (of, _), outcome in zip(experiment.parts, outcomes, strict=True):
        if isinstance(of, Scenario):
            runs[of] += [Run(n, Decision(decision), holds) for n, decision, holds in outcome]
        else:
            designs[of] = outcome
    items = [_item(group, runs, designs[group.design]) for group in experiment.groups]
    both = [
        (g.factories[g.expected], i, i.fixed)
        for g, i in zip(experiment.groups, items, strict=True)
        if i.fixed
    ]
    sequential = _workload(
        [(source, item, item.factories[0].measurements) for source, item, _ in both]
    )
    fixed = _workload(
        [(None, i, Figure(value=d.devices * (d.effort or 1), error=0)) for _, i, d in both]
    )
    days, ratio = sequential.robot_days, None
    if days.value and not days.at_least:
        times = fixed.robot_days.value / days.value
        ratio = Figure(value=times, error=times * days.error / days.value)
    return PlanningOutcome(
        key=experiment.plan.key,
        cells=len(experiment.plan.cells),
        seed=experiment.request.seed,
        runs=sum(experiment.runs.values()),
        items=items,
        sequential=sequential,
        fixed=fixed,
        time_ratio=ratio,
    )
