"""Breaks a planning request into parts that workers can run apart. They follow from it alone."""

import hashlib
import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from suffice._errors import Fault, InvalidError, LimitError
from suffice._settings import Settings
from suffice.items._assessment import assess_prior
from suffice.items._fields import join_path
from suffice.items._plan import Cell, parse_plan
from suffice.planning._kinds import simulator_of
from suffice.planning._request import MOST_SUBJECTS, PlanningRequest
from suffice.planning._simulator import Factory, Run, Simulator

_RUNS_A_PART = 10
_SHARE_FOR_COMPARING = 0.25
_FEWEST_RUNS = 10

DESCRIBED = "described"
USUAL_POWER = 0.95
"""The pass probability that most teams would size a fixed test for."""


@dataclass(frozen=True)
class Scenario:
    """Equal ones are simulated once."""

    problem: Hashable
    factory: Factory
    effort: float | None
    horizon: int
    cell: Cell = field(compare=False)


@dataclass
class Group:
    """The cells of one item that have the same content."""

    simulator: Simulator
    cells: list[Cell]
    factories: dict[str, Scenario] = field(default_factory=dict)
    rules: dict[str, dict[str, Scenario]] = field(default_factory=dict)
    """The same under the rules `paper` and `guaranteed`."""
    efforts: list[Scenario] = field(default_factory=list)
    priors: list[tuple[dict[str, float], float, Scenario]] = field(default_factory=list)
    """Each change, with its prior probability."""
    prior_a: float = 0.0

    @property
    def expected(self) -> str:
        """The factory that efforts, priors and workloads are compared on."""
        return DESCRIBED if DESCRIBED in self.factories else next(iter(self.factories))

    @property
    def design(self) -> Hashable:
        """Equal for groups that have the same fixed-size design."""
        return self.simulator.problem(), getattr(self.simulator.item, "confidence", None)


def _simulate(scenario: Scenario, seed: int, runs: range) -> list[Run]:
    """Each run has a seed of its own, so the way in which they are shared out changes nothing."""
    simulator, factory = simulator_of(scenario.cell), scenario.factory
    identity = repr((scenario.problem, factory.numbers, scenario.effort))
    found = []
    for number in runs:
        rng = np.random.default_rng([seed, number, *hashlib.sha256(identity.encode()).digest()[:8]])
        data = simulator.draw(rng, factory, scenario.horizon, scenario.effort)
        n, decision = simulator.stop(rng, data)
        found.append(Run(n, decision, simulator.holds(factory, data, n), simulator.spent(data, n)))
    return found


def _designs(cell: Cell, *powers: float) -> list[dict[str, Any] | None]:
    found = map(simulator_of(cell).fixed_design, powers)
    return [design.model_dump() if design else None for design in found]


@contextmanager
def _blaming(*path: str | int) -> Iterator[None]:
    try:
        yield
    except InvalidError as error:
        faults = error.faults or [Fault("", str(error))]
        raise InvalidError.of([Fault(join_path(*path, f), text) for f, text in faults]) from error
    except ValueError as error:
        raise InvalidError.at(join_path(*path), str(error)) from error


class Experiment:
    def __init__(self, request: PlanningRequest, settings: Settings) -> None:
        self.request = request
        with _blaming("plan"):
            self.plan = parse_plan(request.plan, settings)
        for name, by_item in (("effort", request.effort), ("factories", request.factories)):
            for key in by_item:
                with _blaming(name):
                    self.plan.item(key)
        alike: dict[tuple[str, float], list[Cell]] = {}
        for cell in self.plan.cells:
            alike.setdefault((cell.item.key, cell.content), []).append(cell)
        self.runs: dict[Scenario, int] = {}
        self._limit = settings.max_simulated_runs
        self.groups = [self._group(cells) for cells in alike.values()]
        designs = {group.design: group.cells[0] for group in self.groups}
        self.parts: list[tuple[Hashable, Callable[[], Any]]] = [
            (design, partial(_designs, cell, request.pass_probability, USUAL_POWER))
            for design, cell in designs.items()
        ]
        """Each with the scenario or the design that it is of. What one returns is JSON."""
        self.parts += [
            (
                scenario,
                partial(
                    _simulate, scenario, request.seed, range(runs)[start : start + _RUNS_A_PART]
                ),
            )
            for scenario, runs in self.runs.items()
            for start in range(0, runs, _RUNS_A_PART)
        ]

    def _horizon(self, simulator: Simulator) -> int:
        item, asked = simulator.item, self.request.horizon
        if simulator.rule.fixed:
            return int(item.fixed_n)
        if item.max_n:
            return int(min(item.max_n, asked or 3 * simulator.horizon))
        return asked or int(min(max(simulator.horizon, 2 * item.min_n), MOST_SUBJECTS))

    def _add(
        self, simulator: Simulator, factory: Factory, effort: float | None, share: float = 1.0
    ) -> Scenario:
        scenario = Scenario(
            simulator.problem(), factory, effort, self._horizon(simulator), simulator.cell
        )
        runs = max(math.ceil(self.request.runs * min(share, simulator.share_of_runs)), _FEWEST_RUNS)
        self.runs[scenario] = max(runs, self.runs.get(scenario, 0))
        # A long run counts as several.
        if sum(n * math.ceil(s.horizon / 500) for s, n in self.runs.items()) > self._limit:
            what = "that takes too many runs, so ask for fewer or leave out the comparisons"
            raise LimitError(what, setting="max_simulated_runs", limit=self._limit)
        return scenario

    def _group(self, cells: list[Cell]) -> Group:
        simulator, request, key = simulator_of(cells[0]), self.request, cells[0].item.key
        group, factories = Group(simulator, cells), simulator.factories()
        with _blaming("plan", "items", self.plan.items.index(simulator.item)):
            group.prior_a = assess_prior(cells[0]).result.prior_a
        with _blaming("effort", key):
            effort = simulator.effort(request.effort.get(key))
        if key in request.factories:
            with _blaming("factories", key):
                factories = {DESCRIBED: simulator.described(request.factories[key]), **factories}
        chosen = list(factories.items())[: 1 if request.only_expected else None]
        group.factories = {name: self._add(simulator, f, effort) for name, f in chosen}
        expected = factories[group.expected]
        for rule, item in (
            simulator.item.sequential_rules().items() if request.compare_rules else ()
        ):
            other = simulator_of(replace(cells[0], item=item))
            # An effort that was asked for is for the plan's own rule.
            each = effort if other.rule == simulator.rule else other.effort(None)
            group.rules[rule] = {name: self._add(other, f, each) for name, f in chosen}
        if request.compare_efforts and effort and (efforts := simulator.efforts()):
            group.efforts = [
                self._add(simulator, expected, other, _SHARE_FOR_COMPARING)
                for other in sorted({effort, *efforts})
            ]
        if request.compare_priors and not simulator.rule.fixed:
            for change, cell, prior_a in _other_priors(simulator):
                scenario = self._add(simulator_of(cell), expected, effort, _SHARE_FOR_COMPARING)
                group.priors.append((change, prior_a, scenario))
        return group


def _other_priors(simulator: Simulator) -> Iterator[tuple[dict[str, float], Cell, float]]:
    """Those that differ from the plan's, and that a plan could be registered with."""
    item = simulator.item
    for change in simulator.priors():
        try:
            prior = type(item.prior).model_validate(item.prior.model_dump() | change)
            cell = replace(simulator.cell, item=item.model_copy(update={"prior": prior}))
            prior_a = assess_prior(cell).result.prior_a
        except (ValidationError, InvalidError):
            continue
        if prior != item.prior:
            yield change, cell, prior_a
