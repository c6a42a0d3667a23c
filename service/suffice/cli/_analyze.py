"""`suffice analyze`: one file, no server."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from suffice._errors import InvalidError, SetupError, quoted
from suffice._settings import read_settings
from suffice.cli import _file_options as options
from suffice.cli._terminal import print_json, print_line, print_table, printable
from suffice.files._hints import Hints
from suffice.files._sheet import read_sheet
from suffice.files._text import read_bytes

if TYPE_CHECKING:
    from suffice.analysis._cell import Analysed
    from suffice.items._status import CellStatus

_PLAN = "The plan's fields (docs/plan.md)"
Number = Annotated[float | None, typer.Option(rich_help_panel=_PLAN)]
Size = Annotated[int | None, typer.Option(rich_help_panel=_PLAN)]
Words = Annotated[str | None, typer.Option(rich_help_panel=_PLAN)]


@options.with_file_options
def analyze(
    kind: Annotated[
        str, typer.Argument(help="continuous, probability, rate, proportion, discovery or sus")
    ],
    file: Annotated[Path, typer.Argument(help="A CSV, TSV or xlsx file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the cell as JSON.")] = False,
    report: Annotated[Path | None, typer.Option(help="Write the report to this HTML file.")] = None,
    content: Annotated[float, typer.Option(help="The share that must be good.")] = 0.95,
    lower: Number = None,
    upper: Number = None,
    nominal: Number = None,
    target: Number = None,
    completeness: Number = None,
    max_problems: Size = None,
    group: Words = None,
    confidence: Number = None,
    sided: Words = None,
    wording: Words = None,
    omit_question: Size = None,
    scale: Words = None,
    unit: Words = None,
    title: Words = None,
    guaranteed: Annotated[
        bool, typer.Option("--guaranteed", help="A pass needs the guarantee too.")
    ] = False,
    normal: Annotated[bool | None, typer.Option(rich_help_panel=_PLAN)] = None,
    clear_at: Number = None,
    k: Words = None,
    alpha: Number = None,
    beta: Number = None,
    min_n: Size = None,
    max_n: Size = None,
    fixed_n: Size = None,
    fixed_trials: Size = None,
    fixed_exposure: Number = None,
    interval: Words = None,
    prior: Annotated[
        list[str] | None, typer.Option(metavar="NAME=NUMBER", rich_help_panel=_PLAN)
    ] = None,
    *,
    hints: Hints,
) -> None:
    """Assess one item from a file, exactly as a server would."""
    from suffice.analysis._cell import analyze_sheet, plan_of

    settings = read_settings()
    fields = {
        **{"kind": kind, "title": title, "unit": unit, "scale": scale, "prior": _prior(prior)},
        **{"lower": lower, "upper": upper, "nominal": nominal, "target": target},
        **{"alpha": alpha, "beta": beta, "min_n": min_n, "max_n": max_n},
        **{"completeness": completeness, "max_problems": max_problems, "group": group},
        **{"confidence": confidence, "sided": sided, "interval": interval},
        **{"fixed_n": fixed_n, "fixed_trials": fixed_trials, "fixed_exposure": fixed_exposure},
        **{"guaranteed": guaranteed or None, "normal": normal, "clear_at": clear_at},
        **{"wording": wording, "omit_question": omit_question, "k": k},
    }
    plan = plan_of(fields, content, settings)
    data = read_bytes(file, max_bytes=settings.max_file_bytes)
    found = analyze_sheet(plan, read_sheet(data, hints, settings), hints, settings)
    status, notes = found.status, found.readings.notes
    for note in notes:
        typer.echo(printable(note), err=True)
    if report:
        from suffice.report._report import file_report

        about = {"name": file.name, "sha256": hashlib.sha256(data).hexdigest()}
        _write(report, file_report(plan, found.chart_data, **about, notes=notes), not_over=file)
    if as_json:
        print_json(status.model_dump_json(indent=2))
    else:
        _print(status, title)
        _print_figures(found)


def _write(path: Path, html: str, *, not_over: Path) -> None:
    if path.exists() and path.samefile(not_over):
        raise InvalidError.at("--report", "is the file being analysed; name another")
    try:
        path.write_text(html, encoding="utf-8", errors="replace", newline="")
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}") from error


def _prior(settings: list[str] | None) -> dict[str, float]:
    prior = {}
    for setting in settings or ():
        name, _, number = setting.partition("=")
        try:
            prior[name.strip()] = float(number)
        except ValueError:
            message = f"should be like decay=0.3, not {quoted(setting)}"
            raise InvalidError.at("--prior", message) from None
    return prior


def _print(status: "CellStatus", title: str | None) -> None:
    from suffice.cli._cells import print_cells
    from suffice.items._result import guarantee_facts

    print_cells([status.model_copy(update={"item": title or status.kind})])
    for label, text in guarantee_facts(status.result):
        print_line(f"{label}: {text}.")
    for line in status.result.lines():
        print_line(line)
    if (test := status.result.fixed_test) and not test.decides:
        outcome = {True: "passes", False: "does not pass", None: "cannot be run"}[test.passed]
        print_line(f"For comparison only, a test of this fixed size {outcome}. {test.summary}")


def _print_figures(found: "Analysed") -> None:
    from suffice.items._assessment import counted_readings

    [cell] = found.plan.cells
    counted = counted_readings(cell, [row.record for row in found.readings.records])
    tables, remarks = cell.item.figures(counted.by_subject, cell.content)
    for table in tables:
        print_table(table.headings, table.rows, numbers=table.headings[1:])
        print_line(table.note)
    for remark in remarks:
        print_line(remark, "yellow")
