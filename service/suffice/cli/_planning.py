"""`suffice k-factor` and `suffice plan`. Neither needs a server."""

from concurrent.futures import as_completed
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress

from suffice._errors import InvalidError, quoted
from suffice._settings import Settings, read_settings
from suffice.cli._terminal import AsJson, as_options, print_json, print_line, print_table

if TYPE_CHECKING:
    from suffice.planning._experiment import Experiment
    from suffice.planning._outcome import PlanningOutcome


def k_factor(
    n: Annotated[int, typer.Option("--n", help="The sample size.")],
    content: Annotated[float, typer.Option(help="The share that must be within the limits.")],
    confidence: float = 0.95,
    as_json: AsJson = False,
) -> None:
    """Give k for the test: mean - k s > lower and mean + k s < upper."""
    from suffice.items._fields import parse
    from suffice.planning._factors import FactorsWanted, factors

    with as_options():
        found = factors(
            parse(FactorsWanted, {"n": n, "content": content, "confidence": confidence})
        )
    if as_json:
        print_json(found.model_dump_json())
        return
    print_line(f"Two limits:         {found.two_sided:.4f}")
    print_line(f"One limit:          {found.one_sided:.4f}")
    print_line(f"Tolerance interval: {found.tolerance_interval:.4f}  (as printed in ISO 20072)")


def _by_item(
    settings: list[str] | None, option: str, names: tuple[str, ...]
) -> dict[str, dict[str, float]]:
    found = {}
    for setting in settings or ():
        item, _, numbers = setting.partition("=")
        try:
            values = list(map(float, numbers.split(",")))
            found[item.strip()] = dict(zip(names[: len(values)], values, strict=True))
        except ValueError:
            like = f"ITEM={','.join(names).upper()}"
            raise InvalidError.at(option, f"should be like {like}, not {quoted(setting)}") from None
    return found


def plan(
    file: Annotated[Path, typer.Argument(metavar="PLAN", help="A TOML or JSON file.")],
    runs: Annotated[int, typer.Option(help="For each factory of each cell.")] = 200,
    seed: int = 0,
    horizon: Annotated[int | None, typer.Option(help="The most subjects that a run tests.")] = None,
    effort: Annotated[
        list[str] | None, typer.Option(metavar="ITEM=N", help="Each device's trials or exposure.")
    ] = None,
    factory: Annotated[
        list[str] | None, typer.Option(metavar="ITEM=MEAN,SD", help="Simulate this factory too.")
    ] = None,
    compare_efforts: bool = True,
    compare_priors: bool = True,
    compare_rules: bool = True,
    pass_probability: Annotated[
        float, typer.Option(help="Of a superlative factory in the fixed-size design.")
    ] = 0.9998,
    as_json: AsJson = False,
) -> None:
    """Simulate a plan: how much testing it will take, and how often it will be wrong."""
    from suffice.files._plan_file import read_plan_file
    from suffice.items._fields import parse
    from suffice.items._plan import parse_plan
    from suffice.planning._experiment import Experiment
    from suffice.planning._request import PlanningRequest

    settings = read_settings()
    document = read_plan_file(file, settings)
    parse_plan(document, settings)
    request = {
        **{"plan": document, "runs": runs, "seed": seed, "horizon": horizon},
        **{"compare_efforts": compare_efforts, "compare_priors": compare_priors},
        **{"compare_rules": compare_rules, "pass_probability": pass_probability},
        "effort": {item: own["n"] for item, own in _by_item(effort, "--effort", ("n",)).items()},
        "factories": _by_item(factory, "--factory", ("mean", "sd", "problems")),
    }
    with as_options(plan="", factories="--factory"):
        experiment = Experiment(parse(PlanningRequest, request), settings)
    outcome = run_experiment(experiment, settings)
    if as_json:
        print_json(outcome.model_dump_json())
    else:
        _print(outcome)


def run_experiment(experiment: "Experiment", settings: Settings) -> "PlanningOutcome":
    """Ctrl-C cancels it."""
    from suffice.jobs._executors import executor_maker
    from suffice.planning._outcome import outcome_of

    executor = executor_maker(settings, max(settings.workers, 1), urgent=False)()
    try:
        futures: list[Any] = [executor.submit(run) for _, run in experiment.parts]
        with Progress(console=Console(stderr=True), transient=True) as progress:
            about = f"Simulating {sum(experiment.runs.values()):,} runs"
            for future in progress.track(as_completed(futures), len(futures), description=about):
                future.result()
        return outcome_of(experiment, [future.result() for future in futures])
    finally:
        executor.shutdown(cancel_futures=True)


def _print(outcome: "PlanningOutcome") -> None:
    from suffice.items._display import Table
    from suffice.planning import _tables as tables

    def show(table: Table | None) -> None:
        if table:
            print_line(f"\n{table.title}", "bold")
            print_table(table.headings, table.rows, numbers=table.headings[1:])
            if table.note:
                print_line(table.note)

    for item in outcome.items:
        print_line(
            f"\n{item.item}, in {len(item.conditions)} of the cells. {item.requirement}",
            "bold underline",
        )
        rules = tables.rules_table(item, outcome.pass_probability)
        first, *others = tables.item_tables(item)
        for table in (rules, first, tables.passes_table(item), *others):
            show(table)
    show(tables.workload_table(outcome))
    show(tables.risk_table(outcome))
    print_line(f"\n{tables.risk_text(outcome)}", "bold")
    print_line(tables.LEGEND)
