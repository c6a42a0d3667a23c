"""`suffice validate`."""

import logging
import time
from pathlib import Path
from typing import Annotated

import typer

from suffice._errors import SetupError
from suffice._settings import read_settings
from suffice.cli._keys import local_user
from suffice.cli._terminal import print_line


def _write(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise SetupError(f"cannot write {path}: {error.strerror}") from error


def validate(
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML report to write.")],
    database: Annotated[
        bool, typer.Option("--database", help="Also check this machine's own database.")
    ] = False,
    scratch_database: Annotated[
        str | None, typer.Option(help="The URL of an empty PostgreSQL database to run on.")
    ] = None,
) -> None:
    """Check this copy against its requirements, in a scratch home. Exits with 1 on a failure."""
    from suffice.validation._report import validation_report
    from suffice.validation._run import outcomes

    # A bad path shows at once, and a run that is cut short leaves no earlier report in its place.
    _write(output, "This validation did not finish.\n")
    logging.getLogger("suffice").setLevel(logging.ERROR)  # The checks give wrong passwords.
    found, started = [], time.monotonic()
    installed = read_settings() if database else None
    for one in outcomes(scratch_url=scratch_database, installed=installed):
        found.append(one)
        word, style = ("pass", "") if one.passed else ("FAIL", "bold red")
        print_line(f"{word}  {one.number}  {one.statement}", style)
        for bad in (finding for finding in one.findings if not finding.passed):
            print_line(f"      {bad.check}: expected {bad.expected}, observed {bad.observed}")
    on_postgresql = (scratch_database or "").startswith("postgres")
    seconds, by = time.monotonic() - started, local_user().name
    _write(output, validation_report(found, by=by, seconds=seconds, on_postgresql=on_postgresql))
    if failed := [one.number for one in found if not one.passed]:
        raise SetupError(f"these requirements are not met: {', '.join(failed)}; see {output}")
    print_line(f"All {len(found)} requirements are met. Wrote {output}.", "bold")
