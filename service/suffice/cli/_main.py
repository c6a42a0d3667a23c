"""The `suffice` command. Commands import what they need, so that each starts quickly."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from suffice._errors import SufficeError
from suffice.cli import (
    _accounting,
    _analyze,
    _compare,
    _crosscheck,
    _import,
    _keys,
    _people,
    _planning,
    _remote,
    _serve,
    _upkeep,
    _validate,
    _verify,
)
from suffice.cli._terminal import printable, set_up_streams, show_progress

app = typer.Typer(
    help="Tells you when your testing suffices.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
study = typer.Typer(help="Register studies on a server.", no_args_is_help=True)
study.command("create")(_remote.create_study)

study.command()(_accounting.amend)

app.command()(_serve.serve)
app.command()(_serve.worker)
app.add_typer(_keys.app, name="key")
app.add_typer(_people.app, name="person")
app.add_typer(study, name="study")
app.command()(_remote.status)
app.command("import")(_import.import_file)
app.command()(_remote.export)
app.command()(_accounting.holds)
app.command()(_accounting.correct)
app.command()(_accounting.review_correction)
app.command()(_accounting.concede)
app.command()(_accounting.explain_gap)
app.command()(_accounting.answer)
app.command()(_accounting.sign)
app.command()(_analyze.analyze)
app.command()(_compare.compare)
app.command()(_verify.verify)
app.command()(_validate.validate)
app.command()(_planning.plan)
app.command("k-factor")(_planning.k_factor)
app.command()(_crosscheck.crosscheck)
for command in (_upkeep.backup, _upkeep.restore, _upkeep.migrate, _upkeep.rotate_signing_key):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"suffice {version('suffice')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the release.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices are small and the workers are processes, so threads in BLAS only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # At the default, a quarter of the start goes on collecting nothing.
    atexit.register(gc.freeze)  # Nor need the exit go through every module.
    set_up_streams()
    show_progress()
    try:
        app(prog_name="suffice")
    except SufficeError as error:
        for line in [f"error: {error}", *map(str, error.faults[1:])]:
            typer.echo(printable(line), err=True)
        sys.exit(1)
    except Exception as error:
        from sqlalchemy.exc import DBAPIError

        if not isinstance(error, DBAPIError):
            raise
        sys.exit(printable(f"error: the database failed: {error.orig}"))
