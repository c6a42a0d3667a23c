"""`suffice compare`: two studies on a server, or two designs in files."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from suffice._settings import read_settings
from suffice.cli._connection import Connection
from suffice.cli._file_options import with_file_options
from suffice.cli._terminal import AsJson, print_json, print_line, print_table
from suffice.files._hints import Hints

if TYPE_CHECKING:
    from suffice.items._comparing import DesignComparison

Words = Annotated[str | None, typer.Option()]


@with_file_options
def compare(
    names: Annotated[
        list[str],
        typer.Argument(
            metavar="KIND FILE [FILE] | STUDY STUDY",
            help="proportion or sus with one or two files; or, with --item, two studies.",
        ),
    ],
    item: Annotated[str | None, typer.Option(help="The item of both studies.")] = None,
    condition: Words = None,
    by: Annotated[str | None, typer.Option(help="The column that names the design.")] = None,
    paired: Annotated[bool | None, typer.Option(help="By default, by their codes.")] = None,
    confidence: float | None = None,
    wording: Words = None,
    omit_question: int | None = None,
    as_json: AsJson = False,
    *,
    hints: Hints,
) -> None:
    """Compare two designs' completion or SUS scores: the second less the first."""
    from suffice.analysis._cell import plan_of
    from suffice.analysis._two_designs import Given, compare_tables
    from suffice.files._sheet import read_sheet
    from suffice.files._text import read_bytes
    from suffice.items._comparing import DesignComparison
    from suffice.items._registry import KINDS

    settings, (kind, *files) = read_settings(), names
    if item is not None and len(names) == 2:
        asked = {
            "first": names[0],
            "second": names[1],
            "item": item,
            "condition": condition,
            "paired": paired,
        }
        query = {name: value for name, value in asked.items() if value is not None}
        reply = Connection(settings.url, settings.token).get("/comparison", **query)
        found = DesignComparison.model_validate_json(reply.text)
    elif item is None and kind in KINDS and len(files) in (1, 2):
        fields = {"confidence": confidence, "wording": wording, "omit_question": omit_question}
        [cell] = plan_of({"kind": kind, **fields}, 0.95, settings).cells
        read = ((name, read_bytes(Path(name), max_bytes=settings.max_file_bytes)) for name in files)
        tables = [Given(name, read_sheet(data, hints, settings), hints) for name, data in read]
        found = compare_tables(cell, tables, by=by, paired=paired)
    else:
        raise typer.BadParameter("give a kind with one or two files, or two studies with --item")
    if as_json:
        print_json(found.model_dump_json())
    else:
        _print(found)


def _print(found: "DesignComparison") -> None:
    print_line(found.summary + " The data is simulated." * found.simulated, "bold")
    print_table(found.table.headings, found.table.rows, numbers=found.table.headings[1:])
    for note in found.notes:
        print_line(note)
    for which, names in found.problems or ():
        print_line(f"Problems ({which}): {'; '.join(names) or 'none'}.")
