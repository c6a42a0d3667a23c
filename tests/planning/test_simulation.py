import json
import math

import numpy as np
import pytest
from scipy import stats

from suffice._errors import InvalidError, LimitError
from suffice._settings import Settings
from suffice.items._item import Record
from suffice.planning._experiment import Experiment
from suffice.planning._figures import quantile
from suffice.planning._forecast import forecast
from suffice.planning._kinds import simulator_of
from suffice.planning._outcome import outcome_of
from suffice.planning._request import PlanningRequest
from suffice.stats._mixture.following import follow
from tests import examples as e
from tests.processes import Installation
from tests.shared import reference

PLAIN = {"compare_efforts": False, "compare_priors": False, "compare_rules": False}


def experiment(*items, **asked):
    return Experiment(PlanningRequest(plan=e.plan(*items), **PLAIN | asked), Settings())


def simulated(*items, **asked):
    made = experiment(*items, **asked)
    return outcome_of(made, [run() for _, run in made.parts])


def chance_of_passing(p, *, target, horizon, passes=0, n=0):
    """Exactly, by following the distribution of the passes among the runs still going.

    With `p` None it is uncertain, with the posterior that a uniform prior gives.
    """
    going, passed = {passes: 1.0}, 0.0
    for size in range(n + 1, horizon + 1):
        after = dict.fromkeys(range(size + 1), 0.0)
        for x, mass in going.items():
            chance = (x + 1) / (size + 1) if p is None else p
            after[x + 1] += mass * chance
            after[x] += mass * (1 - chance)
        stops = (
            stats.beta.sf(target, 1 + np.arange(size + 1), 1 + size - np.arange(size + 1)) > 0.95
        )
        going = {x: mass for x, mass in after.items() if size < 5 or not stops[x]}
        passed += sum(after.values()) - sum(going.values())
    return passed


@pytest.mark.slow
def test_a_borderline_factory_passes_as_often_as_an_exact_sum_says_which_is_over_5_percent():
    [item] = simulated(e.DROP | {"target": 0.8}, runs=2000, horizon=60).items
    for one, p in zip(item.factories, (0.98, 0.8, 0.6), strict=True):
        for size in (20, 60):
            found, exact = one.passes_within(size), chance_of_passing(p, target=0.8, horizon=size)
            assert found.value == pytest.approx(exact, abs=3.5 * found.error)
    superlative, borderline, _ = item.factories
    assert (superlative.wrongly_passes.value, borderline.wrongly_passes) == (0, borderline.passes)
    assert borderline.passes.value > 0.1
    assert superlative.devices.value == 13  # 0.8^14 < 0.05


@pytest.mark.parametrize(
    "name", ["piston_rings_first_25", "probability_93", "rate_rare", "two_moulds"]
)
def test_following_device_by_device_ends_at_the_reference_value(name):
    case = reference("compliance.json")[name]
    item = e.cell_of(case["item"]).item
    data = np.array([item.row([e.reading_of(item, row)]) for row in case["data"]], dtype=float)
    ends = [
        [
            *follow(
                rng,
                item.mixture(),
                rng.permutation(data),
                content=case["content"],
                thresholds=[case["a"]],
            )
        ][-1]
        for rng in map(np.random.default_rng, range(4))
    ]
    assert np.mean(ends) == pytest.approx(case["a"], abs=0.015)  # The reference is good to 0.008.


@pytest.mark.parametrize("item", [e.FORCE, e.STARTS, e.ALARMS | {"upper": 4}])
def test_a_simulated_run_stops_where_the_product_would(item):
    simulator = simulator_of(e.cell_of(item))
    rng = np.random.default_rng(1)
    data = simulator.draw(rng, simulator.factories()["superlative"], 300, simulator.effort(None))
    n, decision = simulator.stop(rng, data)
    rows = [[value for _, value in simulator.reading(row)] for row in data]
    before, at = (e.assessed(item, rows[:size]).result.a for size in (n - 1, n))
    assert (decision, before < 0.952 + 0.012, at > 0.952 - 0.012) == (
        "pass",
        True,
        True,
    )  # 3 errors.


@pytest.mark.slow
def test_a_fixed_size_items_borderline_factory_passes_one_time_in_twenty():
    item = {"key": "i", "kind": "continuous", "lower": 2, "nominal": 4, "fixed_n": 12}
    [found] = simulated(item, runs=2000).items
    assert found.factories[1].passes.value == pytest.approx(0.05, abs=0.016)  # 3.3 errors.


def test_cells_that_differ_only_by_scale_are_simulated_once():
    def one_sided(key, **limits):
        return {"key": key, "kind": "continuous", **limits}

    items = [
        e.FORCE,
        e.FORCE | {"key": "b", "lower": -1, "upper": 7},
        e.ALARMS,
        e.ALARMS | {"key": "c", "upper": 7},
    ]
    items += [one_sided("d", upper=9, nominal=2), one_sided("e", lower=1, nominal=3)]
    assert len(experiment(*items).runs) == 3 + 4 + 3
    assert len(experiment(*items, effort={"c": 1.0}).runs) == 3 + 4 + 3 + 4


@pytest.mark.slow
def test_the_workload_adds_up_cells_and_a_described_factory_comes_first():
    described = {"alarms": {"mean": 0.01}, "force": {"mean": 9.8, "sd": 0.1}}
    asked = {"runs": 10, "horizon": 40, "factories": described, "effort": {"alarms": 3.0}}
    plan = e.plan(e.FORCE, e.ALARMS, conditions={"a": 0.95, "b": 0.95})
    made = Experiment(PlanningRequest(plan=plan, **PLAIN, **asked), Settings())
    found = outcome_of(made, json.loads(json.dumps([run() for _, run in made.parts])))
    force, alarms = (item.factories[0] for item in found.items)
    assert (force.factory, force.passes.value, force.wrongly_passes.value) == ("described", 1, 0)
    assert found.sequential.measurements == force.devices.times(2)
    assert found.sequential.exposure["h"] == alarms.devices.times(2 * 3)
    assert found.fixed.robot_days.value == pytest.approx(2 * (107 / 1440 + 76 * 11.06 / 24))


@pytest.mark.slow
def test_participants_needed_for_sus_and_discovery():
    described = {
        "sus": {"mean": 90.0, "sd": 5.0},
        "problems": {"mean": 0.6, "sd": 0.1, "problems": 10},
    }
    sus, problems = simulated(e.SUS, e.PROBLEMS, runs=10, horizon=21, factories=described).items
    assert [item.factories[0].devices.value for item in (sus, problems)] == [5, 20]  # Their min_n.
    assert problems.factories[-1].devices.at_least


def test_the_error_of_a_median_is_its_spread_over_repetitions():
    rng = np.random.default_rng(0)
    found = [quantile(rng.exponential(100, 200), 0.5, horizon=1) for _ in range(400)]
    assert np.mean([one.error for one in found]) == pytest.approx(100 / math.sqrt(200), rel=0.1)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"effort": {"force": 3.0}}, "effort.force: its kind has one reading"),
        ({"effort": {"starts": 2.5}}, "whole number of trials"),
        ({"factories": {"forse": {"mean": 1.0}}}, "no item 'forse'"),
        ({"factories": {"force": {"mean": 10.0}}}, "mean and sd"),
        ({"factories": {"starts": {"mean": 99.0}}}, "chance of success"),
        ({"runs": 2000, "horizon": 2000, "compare_efforts": True, "compare_priors": True}, None),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(asked, words):
    with pytest.raises(InvalidError if words else LimitError, match=words or "MAX_SIMULATED_RUNS"):
        experiment(e.FORCE, e.STARTS, e.ALARMS, **asked)


def forecast_of(item, rows):
    cell = e.cell_of(item)
    return forecast(
        cell, [Record(str(n), e.reading_of(cell.item, row)) for n, row in enumerate(rows)], seed=0
    )


def test_a_forecast_agrees_with_an_exact_sum_over_the_posterior():
    found = forecast_of(e.DROP | {"target": 0.7, "max_n": 50}, [True] * 8 + [False] * 2)
    exact = chance_of_passing(None, target=0.7, horizon=50, passes=8, n=10)
    assert (found.horizon, found.passes.value) == (
        50,
        pytest.approx(exact, abs=3 * found.passes.error),
    )


@pytest.mark.parametrize(
    ("item", "promising", "hopeless"),
    [
        (e.FORCE, [9.7, 9.8, 9.9, 9.75, 9.85, 9.8, 9.78], [8.1, 11.9, 7.5, 10.0, 12.4, 9.0]),
        (e.STARTS, [[50, 50]] * 11, [[45, 50]] * 8),
        (e.ALARMS, [[0, 5.0]] * 10, [[6, 5.0]] * 8),
        (e.SUS, [[None, 90.0], [None, 85.0], [None, 95.0]], [[None, 40.0], [None, 55.0]] * 4),
        (
            e.PROBLEMS,
            [[[f"K{k}" for k in range(12) if (k + p) % 2]] for p in range(17)],
            [[[f"K{p}", f"L{p // 2}"]] for p in range(17)],
        ),
    ],
)
@pytest.mark.slow
def test_the_advice_tells_a_promising_cell_from_a_hopeless_one(item, promising, hopeless):
    item = item | {"max_n": 20 if item is e.PROBLEMS else 30}
    assert forecast_of(item, promising).passes.value > 0.6
    assert forecast_of(item, hopeless).advice.startswith("Consider stopping")


@pytest.mark.slow
def test_the_commands_need_no_server(tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(e.plan(e.ALARMS)))
    options = ["--runs", 10, "--horizon", 30, "--factory", "alarms=0.02"]
    shown = Installation(workers=1).run("plan", tmp_path / "plan.json", *options)
    for words in (
        "a wrong pass is likeliest for alarms",
        "By effort",
        "r_rate 0.01",
        "76 devices with 11.06 h",
    ):
        assert words in shown.stdout, shown.stderr
    factors = Installation().run("k-factor", "--n", 10, "--content", 0.95, "--json")
    expected = {"two_sided": 2.914, "one_sided": 2.911, "tolerance_interval": 3.393}
    assert json.loads(factors.stdout) == pytest.approx(expected, abs=0.003)
    assert "--content" in Installation().run("k-factor", "--n", 10, "--content", 95).stderr
