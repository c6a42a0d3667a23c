"""`suffice import`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from suffice._settings import read_settings
from suffice.cli import _file_options as options
from suffice.cli._connection import Connection, study_path
from suffice.cli._terminal import print_line, print_table
from suffice.files._hints import DateOrder, Hints, ImportHints
from suffice.files._text import read_bytes


@options.with_file_options
def import_file(
    study: str,
    file: Annotated[Path, typer.Argument(help="CSV, TSV, xlsx, or an OpenHTF record.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what was understood.")
    ] = False,
    item: Annotated[str | None, typer.Option(help="The item, if the file does not say.")] = None,
    condition: Annotated[str | None, typer.Option(help="Likewise the condition.")] = None,
    device: Annotated[
        str | None, typer.Option(help="The subject, if all rows have the same.")
    ] = None,
    source: Annotated[
        str | None, typer.Option(help="Tells this file from others. By default its name.")
    ] = None,
    mapping: Annotated[
        list[str] | None, typer.Option("--map", help="OPENHTF_NAME=ITEM. May be repeated.")
    ] = None,
    dates: Annotated[DateOrder | None, options.file_option("The order of a date's parts.")] = None,
    *,
    hints: Hints,
) -> None:
    """Show what a file holds, then record it: all of it or none, and none of it twice."""
    settings = read_settings()
    data = read_bytes(file, max_bytes=settings.max_file_bytes)
    asked = ImportHints(
        name=file.name, source=source, item=item, condition=condition, device=device, dates=dates,
        map=mapping or [], **dict(hints),
    ).model_dump(exclude_defaults=True)  # fmt: skip
    connection = Connection(settings.url, settings.token)

    def send(step: str, **query: Any) -> Any:
        columns = (SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True)) as progress:
            progress.add_task(step, total=None)
            return connection.upload(f"{study_path(study)}/imports", data, asked | query).json()

    preview = send(f"Step 1 of 2: reading {len(data):,} bytes", dry_run=True)
    _print_preview(preview)
    if dry_run or not (preview["new"] or preview["left_out"]):
        print_line(f"Nothing was stored. New readings in the file: {preview['new']:,}.")
    else:
        stored = send(f"Step 2 of 2: storing {preview['new']:,} readings")["stored"]
        print_line(f"Readings stored: {stored:,}.")


def _print_preview(preview: dict[str, Any]) -> None:
    for note in preview["notes"]:
        print_line(f"Warning: {note}" if note in preview["warnings"] else note)
    headings = ("item", "condition", "readings", "unusable")
    rows = [[str(cell[name]) for name in headings] for cell in preview["cells"]]
    print_table(headings, rows, numbers=headings[2:])
    for measurement in preview["sample"]:
        print_line("  " + ", ".join(f"{name} {value}" for name, value in measurement.items()))
