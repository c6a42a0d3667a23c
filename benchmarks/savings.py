"""The work of the 224-cell example under each rule, for two factories. All data is simulated."""

from typing import Any

from scipy import stats

from benchmarks.inhaler import inhaler_plan
from suffice._settings import Settings
from suffice.cli._planning import run_experiment
from suffice.planning._experiment import Experiment
from suffice.planning._outcome import PlanningOutcome
from suffice.planning._request import PlanningRequest
from suffice.planning._tables import workload_table


def by_content() -> dict[str, Any]:
    """Each item is split in two, and put on a linear scale from -1 to 1, which changes nothing."""
    plan, items = inhaler_plan("savings"), []
    for item in plan["items"]:
        if item["kind"] == "continuous":
            limits = {"lower": -1} if {"lower", "upper"} <= item.keys() else {"nominal": 0}
            item = {
                "key": item["key"],
                "kind": "continuous",
                "scale": "linear",
                "upper": 1,
                **limits,
            }
        for content in (0.95, 0.975):
            conditions = [name for name, own in plan["conditions"].items() if own == content]
            items.append(item | {"key": f"{item['key']}.{content}", "conditions": conditions})
    return plan | {"items": items}


def three_times_better(plan: dict[str, Any], item: dict[str, Any]) -> dict[str, float]:
    """A third of the bad share allowed; or every device fails a third as often as it may."""
    if item["kind"] == "continuous":
        bad = (1 - plan["conditions"][item["conditions"][0]]) / 3
        return {"mean": 0.0, "sd": float(1 / stats.norm.isf(bad / 2 if "lower" in item else bad))}
    return {"mean": item["upper"] / 3 if item["kind"] == "rate" else 1 - (1 - item["lower"]) / 3}


def shown(title: str, plan: dict[str, Any], **asked: Any) -> PlanningOutcome:
    plain = {"only_expected": True, "compare_efforts": False, "compare_priors": False}
    experiment = Experiment(PlanningRequest(plan=plan, **plain, **asked), Settings())
    outcome = run_experiment(experiment, Settings())
    table = workload_table(outcome)
    print(f"\n{title}", table.headings, *table.rows[:-1], table.note, sep="\n")
    lines = {
        f"{item.requirement}: {one.devices} devices, {one.measurements} in all, "
        f"passes {one.passes.percent}; fixed {item.fixed.devices} by {item.fixed.effort or 1:.4g}"
        for item in outcome.items
        for one in item.factories
    }
    print(*sorted(lines), sep="\n", flush=True)
    return outcome


def main() -> None:
    plan = by_content()
    outcome = shown("A superlative factory", plan, runs=400, horizon=900)
    better = {item["key"]: three_times_better(plan, item) for item in plan["items"]}
    alone = {"factories": better, "compare_rules": False}
    shown("Three times better than its limits", plan, runs=200, horizon=900, **alone)
    fixed = []
    for item, found in zip(plan["items"], outcome.items, strict=True):
        effort = {"fixed_exposure" if found.exposure_unit else "fixed_trials": found.fixed.effort}
        fixed.append(
            item | {"fixed_n": found.fixed.devices} | (effort if found.fixed.effort else {})
        )
    shown("The same, in the fixed-size design", plan | {"items": fixed}, runs=200, **alone)


if __name__ == "__main__":
    main()
