"""Puts the parts' outcomes together into the answer. See docs/planning.md for its fields."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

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
    """Each device's trials or exposure, in the item's unit. Null where each is tested as long as
    it needs."""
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
    fixed_95: FixedDesign | None = None
    """The design that passes a superlative factory 95% of the time."""
    rule: Literal["paper", "guaranteed", "fixed"] = "paper"
    """The plan's own."""
    rules: dict[str, list[Simulated]] = Field(default_factory=dict)
    """The factories under the rules `paper` and `guaranteed`."""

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
    devices: Figure | None = None
    """Summed over the cells."""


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
    pass_probability: float = 0.9998
    """That of `fixed`."""
    rules: dict[str, Workload] = Field(default_factory=dict)
    """The same under `paper`, `guaranteed`, `fixed` and `fixed_95`."""


def _simulated(group: Group, name: str, scenario: Scenario, runs: list[Run]) -> Simulated:
    sizes = [math.inf if run.decision is Decision.CONTINUE else run.n for run in runs]
    passed = [run for run in runs if run.decision is Decision.PASS]
    median, high = (quantile(sizes, level, horizon=scenario.horizon) for level in (0.5, 0.9))
    scale = group.simulator.item.effort_scale if group.simulator.item.effort_unit else 1
    spent = [
        size if math.isinf(size) else run.spent / scale
        for size, run in zip(sizes, runs, strict=True)
    ]
    unfinished = (run.spent / scale for run in runs if run.decision is Decision.CONTINUE)
    least = min(unfinished, default=0)
    at, times = np.unique([run.n for run in passed], return_counts=True)
    return Simulated(
        factory=name,
        about=scenario.factory.about,
        runs=len(runs),
        horizon=scenario.horizon,
        effort=scenario.effort and scenario.effort / scale,
        devices=median,
        devices_90=high,
        measurements=quantile(spent, 0.5, horizon=least),
        measurements_90=quantile(spent, 0.9, horizon=least),
        passes=chance(len(passed), len(runs)),
        wrongly_passes=chance(sum(not run.holds for run in passed), len(runs)),
        fails=chance(sum(run.decision is Decision.FAIL for run in runs), len(runs)),
        passes_by={
            n: chance(k, len(runs))
            for n, k in zip(at.tolist(), times.cumsum().tolist(), strict=True)
        },
    )


def _item(
    group: Group, runs: dict[Hashable, list[Run]], designs: list[dict[str, Any] | None]
) -> ItemOutcome:
    cell, item = group.cells[0], group.simulator.item
    efforts = [_simulated(group, group.expected, s, runs[s]) for s in group.efforts]
    enough = [one for one in efforts if one.passes.value >= _MOSTLY_PASSES]
    fixed, fixed_95 = (
        FixedDesign(**d | {"effort": d["effort"] and d["effort"] / item.effort_scale})
        if d
        else None
        for d in designs
    )
    rule = group.simulator.rule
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
        fixed=fixed,
        fixed_95=fixed_95,
        rule="fixed" if rule.fixed else "guaranteed" if rule.guaranteed else "paper",
        rules={
            name: [_simulated(group, factory, s, runs[s]) for factory, s in scenarios.items()]
            for name, scenarios in group.rules.items()
        },
    )


class _Term(NamedTuple):
    """One cell's work."""

    runs: Hashable
    """Figures from the same runs share their error, so it adds up."""
    item: ItemOutcome
    devices: Figure
    measurements: Figure


def _of_runs(scenario: Scenario, item: ItemOutcome, found: Simulated) -> _Term:
    return _Term(scenario, item, found.devices, found.measurements)


def _of_design(item: ItemOutcome, design: FixedDesign) -> _Term:
    devices = Figure(value=design.devices, error=0)
    return _Term(None, item, devices, devices.times(design.effort or 1))


def _sum(figures: Iterable[tuple[_Term, Figure]]) -> Figure:
    alike: dict[Hashable, list[Figure]] = defaultdict(list)
    for term, figure in figures:
        alike[term.runs].append(figure.times(len(term.item.conditions)))
    return total(
        [
            total(same).model_copy(update={"error": sum(f.error for f in same)})
            for same in alike.values()
        ]
    )


def _workload(terms: Sequence[_Term]) -> Workload:
    def summed(weight: dict[str | None, float]) -> Figure:
        return _sum(
            (term, term.measurements.times(weight[term.item.exposure_unit]))
            for term in terms
            if term.item.exposure_unit in weight
        )

    units = sorted({term.item.exposure_unit for term in terms if term.item.exposure_unit})
    return Workload(
        measurements=summed({None: 1.0}),
        exposure={unit: summed({unit: 1.0}) for unit in units},
        robot_days=summed(_MINUTES).times(1 / 1440),
        devices=_sum((term, term.devices) for term in terms),
    )


def times_as_long(fixed: Workload, sequential: Workload) -> Figure | None:
    days = sequential.robot_days
    if not days.value or days.at_least:
        return None
    times = fixed.robot_days.value / days.value
    return Figure(value=times, error=times * days.error / days.value)


def outcome_of(experiment: Experiment, outcomes: Sequence[Any]) -> PlanningOutcome:
    """From what each of its parts returned, which may have been through JSON since."""
    runs: dict[Hashable, list[Run]] = defaultdict(list)
    designs = {}
    for (of, _), outcome in zip(experiment.parts, outcomes, strict=True):
        if isinstance(of, Scenario):
            runs[of] += [Run(n, Decision(decision), *rest) for n, decision, *rest in outcome]
        else:
            designs[of] = outcome
    items = [_item(group, runs, designs[group.design]) for group in experiment.groups]
    both = [
        (group, item) for group, item in zip(experiment.groups, items, strict=True) if item.fixed
    ]
    sequential = _workload([_of_runs(g.factories[g.expected], i, i.factories[0]) for g, i in both])
    rules = {
        rule: _workload([_of_runs(g.rules[rule][g.expected], i, i.rules[rule][0]) for g, i in both])
        for rule in (both[0][0].rules if both else ())
    }
    rules["fixed"] = _workload([_of_design(i, i.fixed) for _, i in both if i.fixed])
    rules["fixed_95"] = _workload([_of_design(i, i.fixed_95) for _, i in both if i.fixed_95])
    return PlanningOutcome(
        key=experiment.plan.key,
        cells=len(experiment.plan.cells),
        seed=experiment.request.seed,
        runs=sum(experiment.runs.values()),
        items=items,
        sequential=sequential,
        fixed=rules["fixed"],
        time_ratio=times_as_long(rules["fixed"], sequential),
        pass_probability=experiment.request.pass_probability,
        rules=rules,
    )
