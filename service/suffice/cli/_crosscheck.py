"""`suffice crosscheck`."""

import time
from typing import Annotated

import typer
from rich.console import Console

from suffice._errors import SufficeError
from suffice._settings import read_settings
from suffice.cli._connection import Connection, study_path
from suffice.cli._terminal import AsJson, print_json, print_line


def crosscheck(
    study: str,
    item: Annotated[str | None, typer.Option(help="Only this item's cells.")] = None,
    condition: Annotated[str | None, typer.Option(help="Only this condition's cells.")] = None,
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for the server.")] = 3600,
    as_json: AsJson = False,
) -> None:
    """Have the server recompute a study with PyMC. Exits with 1 unless every check agrees."""
    from suffice.studies.advising._second_opinions import Crosschecks

    settings, deadline = read_settings(), time.monotonic() + wait
    server, path = Connection(settings.url, settings.token), f"{study_path(study)}/crosschecks"
    found = Crosschecks.model_validate_json(
        server.post(path, {"item": item, "condition": condition}).text
    )
    with Console(stderr=True).status("") as shown:
        while True:
            pending = [
                p
                for p in found.pending
                if item in (None, p.item) and condition in (None, p.condition)
            ]
            if all(one.error for one in pending) or time.monotonic() >= deadline:
                break
            shown.update(f"Cells to go: {len(pending)}. A model's first takes a minute to compile.")
            time.sleep(1)
            found = Crosschecks.model_validate_json(server.get(path).text)
    newest = {
        (c.item, c.condition): c
        for c in found.crosschecks
        if item in (None, c.item) and condition in (None, c.condition)
    }
    if as_json:
        print_json(
            Crosschecks(crosschecks=list(newest.values()), pending=pending).model_dump_json()
        )
    else:
        for one in newest.values():
            print_line(f"{one.item} under {one.condition}, entry {one.assessment}: {one.summary}")
        for other in pending:
            print_line(f"{other.item} under {other.condition}: {other.error or 'still to come'}.")
    if doubts := len(pending) + sum(
        c.outcome in ("disagrees", "not_converged") for c in newest.values()
    ):
        raise SufficeError(f"cells that the second opinion has not confirmed: {doubts}")
