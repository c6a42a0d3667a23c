"""Prints people's text as text: neither Rich's markup nor a control code has any effect."""

import io
import json
import logging
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from suffice._errors import Fault, InvalidError

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


@contextmanager
def as_options(**renamed: str) -> Iterator[None]:
    """Names a fault in a field by the option that gave it."""
    try:
        yield
    except InvalidError as error:
        faults = []
        for field, message in error.faults:
            name, _, inner = field.partition(".")
            option = renamed.get(name, f"--{name.replace('_', '-')}")
            faults.append(Fault(f"{option} {inner}".strip(), message))
        raise InvalidError.of(faults) from error


def set_up_streams() -> None:
    """A file or a pipe gets UTF-8. Windows would give it a code page, which lacks "≥"."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def show_progress() -> None:
    """Of what would otherwise look like a hang. It goes to standard error."""
    progress = logging.getLogger("suffice.progress")
    progress.setLevel(logging.INFO)
    progress.addHandler(logging.StreamHandler())
    progress.propagate = False


def print_json(text: str) -> None:
    """In ASCII, which means the same in whatever code page a shell decodes it."""
    typer.echo(re.sub(r"[^\0-~]+", lambda found: json.dumps(found[0])[1:-1], text))


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def print_line(text: str, style: str = "") -> None:
    Console().print(Text(printable(text), style), soft_wrap=True)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[str | Text]], *, numbers: Collection[str] = ()
) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for heading in headings:
        justify = "right" if heading in numbers else "left"
        table.add_column(heading, justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(printable(cell)) if isinstance(cell, str) else cell for cell in row))
    console = Console()
    if not console.is_terminal:  # A pipe has no width to wrap at.
        console.width = 1000
    console.print(table)
