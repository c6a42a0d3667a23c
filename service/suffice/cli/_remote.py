"""The commands that talk to the server at `SUFFICE_URL`."""

from pathlib import Path
from typing import Annotated

import typer

from suffice._settings import read_settings
from suffice.cli._connection import Connection, study_path
from suffice.cli._terminal import print_json, print_line


def create_study(plan: Annotated[Path, typer.Argument(help="A TOML or JSON file.")]) -> None:
    """Register a plan. Only a logged amendment can change it afterwards."""
    from suffice.files._plan_file import read_plan_file

    settings = read_settings()
    document = read_plan_file(plan, settings)
    response = Connection(settings.url, settings.token).post("/studies", document)
    verb = "Registered" if response.status_code == 201 else "Already registered:"
    print_line(f"{verb} {response.json()['key']}")
    _print_status(response.text)


def status(
    study: str,
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for stale cells.")] = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print the API's reply.")] = False,
) -> None:
    """Show each cell's n, a_N and decision."""
    settings = read_settings()
    path = study_path(study)
    response = Connection(settings.url, settings.token).get(path, wait=wait)
    if as_json:
        print_json(response.text)
    else:
        _print_status(response.text)


def export(
    study: str,
    output: Annotated[Path, typer.Option("--output", "-o", help="The zip file to write.")],
) -> None:
    """Save a study's whole log, for `suffice verify`."""
    settings = read_settings()
    connection = Connection(settings.url, settings.token)
    connection.download(f"{study_path(study)}/export", output)
    print_line(f"Wrote {output}.")


def _print_status(reply: str) -> None:
    from suffice.cli._cells import print_cells
    from suffice.items._wording import probability_text
    from suffice.studies.status._study_status import StudyStatus

    study = StudyStatus.model_validate_json(reply)
    print_line((study.title or study.key) + (" (simulated data)" if study.simulated else ""))
    print_line(study.headline, "bold")
    for note in study.notes:
        print_line(note, "yellow")
    if study.joint_probability is not None:
        print_line(f"Joint probability: {probability_text(study.joint_probability)}\n")
    print_cells(study.items)
