"""The functions of `suffice` itself. Each gives what its command gives. See docs/python.md."""

import os
import re
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from suffice._errors import Fault, SufficeError
from suffice._settings import Settings, read_settings
from suffice.analysis._cell import analyze_sheet, plan_of
from suffice.analysis._results import Analysis, Comparison, Factors, Simulation
from suffice.analysis._two_designs import Given, compare_tables
from suffice.client._plain import plain
from suffice.files._hints import Hints
from suffice.files._in_memory import sheet_of
from suffice.files._plan_file import read_plan_file
from suffice.files._sheet import Sheet, read_sheet
from suffice.files._text import read_bytes
from suffice.items._fields import parse
from suffice.items._plan import Plan
from suffice.planning._experiment import Experiment
from suffice.planning._factors import FactorsWanted, factors
from suffice.planning._outcome import outcome_of
from suffice.planning._request import PlanningRequest

_OPTION = re.compile(r"(?<![\w'-])--([a-z]+(?:-[a-z]+)*)( (?=[A-Z'\"]))?")


@contextmanager
def _as_keywords() -> Iterator[None]:
    """A message that names an option, such as --min-n, names the keyword instead."""

    def renamed(text: str) -> str:
        return _OPTION.sub(lambda found: found[1].replace("-", "_") + "=" * bool(found[2]), text)

    try:
        yield
    except SufficeError as error:
        error.args = (renamed(str(error)),)
        error.faults = tuple(Fault(*map(renamed, fault)) for fault in error.faults)
        raise


def _plan_and_hints(
    kind: str, content: float, fields: Mapping[str, Any], settings: Settings
) -> tuple[Plan, Hints]:
    given = plain(fields)
    reading = {name: given.pop(name) for name in Hints.model_fields if name in given}
    for name, value in reading.items():
        if isinstance(value, str) and Hints.model_fields[name].default_factory is list:
            reading[name] = [value]
    plan = plan_of({**given, "kind": kind}, plain(content), settings)
    return plan, parse(Hints, {name: x for name, x in reading.items() if x is not None})


def _sheet(data: Any, plan: Plan, hints: Hints, settings: Settings) -> tuple[Sheet, Hints]:
    if not isinstance(data, str | os.PathLike):
        return sheet_of(data, plan.items[0], hints, settings)
    file = read_bytes(Path(data), max_bytes=settings.max_file_bytes)
    return read_sheet(file, hints, settings), hints


def analyze(kind: str, data: Any, *, content: float = 0.95, **fields: Any) -> Analysis:
    """Assesses one item on these readings, exactly as a server would.

    `kind` is `continuous`, `probability`, `rate`, `proportion`, `discovery` or `sus`. `data` is a
    list, a NumPy array, a pandas or Polars column or frame, or a file's path. `content` is the
    share that must be good. `fields` are the item's fields in a plan, such as `lower`, and the
    options for reading a table, such as `column`.

    >>> cell = analyze("proportion", [True] * 20 + [False], target=0.7)
    >>> cell.n, str(cell.decision), round(cell.result.a, 4)
    (21, 'pass', 0.9959)
    """
    settings = read_settings()
    with _as_keywords():
        plan, hints = _plan_and_hints(kind, content, fields, settings)
        return Analysis.of_analysed(
            analyze_sheet(plan, *_sheet(data, plan, hints, settings), settings)
        )


def compare(
    kind: str,
    first: Any,
    second: Any = None,
    *,
    by: str | None = None,
    paired: bool | None = None,
    **fields: Any,
) -> Comparison:
    """Compares two designs' completion (`proportion`) or SUS scores (`sus`).

    Give the data of each, as for `analyze`; or one table, whose column `by` names the design.
    Participants are paired by their codes. Bare lists are paired, in order, only with `paired`.

    >>> round(compare("proportion", [1] * 5 + [0] * 5, [1] * 11 + [0]).p, 4)
    0.0328
    """
    settings = read_settings()
    with _as_keywords():
        plan, hints = _plan_and_hints(kind, 0.95, fields, settings)
        named = {"First": first} | ({} if second is None else {"Second": second})
        tables = [Given(name, *_sheet(data, plan, hints, settings)) for name, data in named.items()]
        return Comparison(**dict(compare_tables(plan.cells[0], tables, by=by, paired=paired)))


def k_factor(n: int, content: float, confidence: float = 0.95) -> Factors:
    """The factors of the test that passes when mean - k s > lower and mean + k s < upper.

    >>> round(k_factor(60, 0.975).tolerance_interval, 2)
    2.67
    """
    asked = plain({"n": n, "content": content, "confidence": confidence})
    return Factors(**dict(factors(parse(FactorsWanted, asked))))


def simulate(
    plan: "Mapping[str, Any] | str | os.PathLike[str]",
    *,
    executor: Executor | None = None,
    **options: Any,
) -> Simulation:
    """How much testing a plan will take, and how often it will be wrong.

    `plan` is a plan, or the path of its TOML or JSON file. `options` are those of docs/planning.md,
    such as `runs` and `seed`. The runs are made in this process, or else shared out by `executor`,
    which changes no figure.
    """
    settings = read_settings()
    is_path = isinstance(plan, str | os.PathLike)
    document = read_plan_file(Path(str(plan)), settings) if is_path else plain(plan)
    experiment = Experiment(parse(PlanningRequest, plain(options) | {"plan": document}), settings)
    if executor is None:
        outcomes = [run() for _, run in experiment.parts]
    else:
        futures = [executor.submit(run) for _, run in experiment.parts]
        outcomes = [future.result() for future in futures]
    return Simulation(**dict(outcome_of(experiment, outcomes)))
