"""`suffice import`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from suffice._errors import UnreadableError
from suffice._settings import Settings, read_settings
from suffice.cli import _file_options as options
from suffice.cli._connection import Connection, study_path
from suffice.cli._terminal import print_line, print_table
from suffice.files._archive import File, is_litter, packed
from suffice.files._hints import DateOrder, Hints, ImportHints
from suffice.files._text import read_bytes


@options.with_file_options
def import_file(
    study: str,
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="CSV, TSV, xlsx, xls, ods or OpenHTF records, or a folder or zip of them.",
        ),
    ],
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
    operator: Annotated[
        str | None, options.file_option("The column of operators, if the log is to keep them.")
    ] = None,
    remember: Annotated[
        bool, options.file_option("Keep these choices for the next such file.", "--remember")
    ] = False,
    afresh: Annotated[bool, options.file_option("Use no kept choice.", "--afresh")] = False,
    *,
    hints: Hints,
) -> None:
    """Record what files hold, and show it: all of it or none, and none of it twice."""
    settings = read_settings()
    name, data = _as_one_file(files, settings)
    asked = ImportHints(
        name=name, source=source, item=item, condition=condition, device=device, dates=dates,
        operator=operator,
        map=mapping or [], remember=remember, afresh=afresh, dry_run=dry_run, **dict(hints),
    ).model_dump(exclude_defaults=True)  # fmt: skip
    connection = Connection(settings.url, settings.token)
    columns = (SpinnerColumn(), TextColumn("{task.description}"), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        progress.add_task(f"Reading {len(data):,} bytes", total=None)
        imported = connection.upload(f"{study_path(study)}/imports", data, asked).json()
    _print_preview(imported)
    if imported["stored"]:
        print_line(f"Readings stored: {imported['stored']:,}.")
    elif imported["adds_to_log"] and not dry_run:
        print_line("No reading was new. How the file was read is logged.")
    else:
        print_line(f"Nothing was stored. New readings in the file: {imported['new']:,}.")


def _as_one_file(paths: list[Path], settings: Settings) -> File:
    def read(path: Path) -> File:
        return File(path.name, read_bytes(path, max_bytes=settings.max_file_bytes))

    if len(paths) == 1 and not paths[0].is_dir():
        return read(paths[0])
    each = [inner for path in paths for inner in (path.glob("*") if path.is_dir() else [path])]
    each = [path for path in each if not (path.is_dir() or is_litter(path.name))]
    if not each:
        raise UnreadableError(f"{paths[0]} holds no file")
    return File("files.zip", packed(map(read, sorted(each))))


def _print_preview(preview: dict[str, Any]) -> None:
    for note in preview["notes"]:
        print_line(f"Warning: {note}" if note in preview["warnings"] else note)
    headings = ("item", "condition", "readings", "unusable")
    rows = [[str(cell[name]) for name in headings] for cell in preview["cells"]]
    print_table(headings, rows, numbers=headings[2:])
    for measurement in preview["sample"]:
        print_line("  " + ", ".join(f"{name} {value}" for name, value in measurement.items()))
