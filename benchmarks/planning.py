"""Figure 24 of the ISO 20072 critique, recomputed, and the time to plan its 224-cell example.

The baseline for that time is assessing each simulated size afresh, as a server would, which is
timed on a few runs and scaled up. All data is simulated.
"""

import time

import numpy as np

from benchmarks.inhaler import inhaler_plan
from suffice._settings import Settings
from suffice.cli._planning import run_experiment
from suffice.items._assessment import assess
from suffice.items._item import Record
from suffice.planning._experiment import Experiment
from suffice.planning._kinds import simulator_of
from suffice.planning._outcome import PlanningOutcome
from suffice.planning._request import PlanningRequest
from suffice.planning._tables import workload_table

PAPERS_EFFORT = {(0.99, 0.95): 100, (0.99, 0.975): 200, (0.93, 0.95): 7, (0.93, 0.975): 10}
PAPERS_HOURS = 0.1


def figure_24() -> PlanningOutcome:
    """Its efforts differ by content, so each item is split in two."""
    plan, items, effort = inhaler_plan("figure-24"), [], {}
    for item in plan["items"]:
        for content in (0.95, 0.975):
            key = f"{item['key']}.{content}"
            conditions = [name for name, own in plan["conditions"].items() if own == content]
            items.append(item | {"key": key, "conditions": conditions})
            if item["kind"] != "continuous":
                effort[key] = float(PAPERS_EFFORT.get((item.get("lower"), content), PAPERS_HOURS))
    asked = {"horizon": 2000, "effort": effort, "compare_efforts": False, "compare_priors": False}
    request = PlanningRequest(
        plan=plan | {"items": items, "guaranteed": False},
        compare_rules=False,
        runs=400,
        only_expected=True,
        **asked,
    )
    return run_experiment(Experiment(request, Settings()), Settings())


def seconds_afresh(experiment: Experiment) -> float:
    """Of one run, from the first scenario of every twelve."""
    scenarios, start = list(experiment.runs)[::12], time.perf_counter()
    for scenario in scenarios:
        simulator, records = simulator_of(scenario.cell), []
        for row in simulator.draw(
            np.random.default_rng(0), scenario.factory, scenario.horizon, scenario.effort
        ):
            records.append(Record(str(len(records)), simulator.reading(row)))
            if assess(scenario.cell, records).decision != "continue":
                break
    return (time.perf_counter() - start) / len(scenarios)


def main() -> None:
    outcome, shown = figure_24(), set()
    for item in outcome.items:
        one = item.factories[0]
        line = f"{item.content}: {one.devices}, 90% {one.devices_90}, in all {one.measurements}"
        if line not in shown:
            print(f"{item.item} {line}; fixed {item.fixed.devices} by {item.fixed.effort or 1}")
        shown.add(line)
    print(*workload_table(outcome).rows, f"ratio {outcome.time_ratio}", sep="\n", flush=True)

    start, settings = time.perf_counter(), Settings()
    experiment = Experiment(PlanningRequest(plan=inhaler_plan("example")), settings)
    outcome = run_experiment(experiment, settings)
    seconds = time.perf_counter() - start
    for item in outcome.items:
        for rule, found in item.rules.items():
            wrong = [one.wrongly_passes.percent for one in found[1:]]
            print(f"wrong passes of {item.item} at {item.content}, {rule}: {wrong}")
    print(f"the example: {outcome.runs:,} runs in {seconds:.0f} s on {settings.workers} workers")
    afresh = seconds_afresh(experiment) * outcome.runs / settings.workers
    print(
        f"assessing afresh would take {afresh / 3600:.1f} h, {afresh / seconds:.0f} times as long"
    )


if __name__ == "__main__":
    main()
