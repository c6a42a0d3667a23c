"""The commands for what people decide about a study. See docs/integrity.md."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from suffice._errors import InvalidError
from suffice._settings import read_settings
from suffice.cli._connection import Connection, study_path
from suffice.cli._terminal import print_line

Reason = Annotated[str, typer.Option(help="Why. It goes into the log.")]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]
Words = Annotated[str | None, typer.Option()]


class Meaning(StrEnum):
    AUTHOR = "author"
    REVIEW = "review"
    APPROVAL = "approval"


def _server() -> Connection:
    settings = read_settings()
    return Connection(settings.url, settings.token)


def _log(study: str, route: str, **fields: Any) -> int:
    """Returns the entry's index, once it has printed that and the headline."""
    server, given = _server(), {name: value for name, value in fields.items() if value is not None}
    index: int = server.post(f"{study_path(study)}/{route}", given).json()["index"]
    print_line(f"That is entry {index} of the log.")
    print_line(server.get(study_path(study), wait=10).json()["headline"], "bold")
    return index


def holds(study: str) -> None:
    """List what keeps a pass from standing, each with the name that settles it."""
    found = _server().get(study_path(study), wait=10).json()["holds"]
    for hold in found:
        where = f"{hold['item']} under {hold['condition']}" if hold["item"] else "the study"
        handle = hold.get("correction") or hold.get("id")
        name = f" [{hold['kind']} {handle}]" if handle else ""
        print_line(f"On {where}: {hold['message']}.{name}")
    if not found:
        print_line("No hold stands.")


def concede(
    study: str,
    reason: Reason,
    measurement: Annotated[str | None, typer.Option(help="The id of an unusable one.")] = None,
    device_test: Annotated[str | None, typer.Option(help="One that lacks results.")] = None,
    station: Annotated[str | None, typer.Option(help="With --sequence and --item.")] = None,
    sequence: Annotated[int | None, typer.Option(help="A number that never came.")] = None,
    item: Words = None,
    condition: Words = None,
) -> None:
    """Count a lost result as failed. That is final."""
    lost = {"measurement": measurement, "device_test": device_test, "station": station}
    _log(
        study,
        "concessions",
        **lost,
        sequence=sequence,
        item=item,
        condition=condition,
        reason=reason,
    )


def answer(
    study: str,
    doubt: Annotated[str, typer.Argument(help="Its id, from `suffice holds`.")],
    reason: Reason,
) -> None:
    """Answer a doubt, for the data seen so far."""
    _log(study, "doubt-reviews", doubt=doubt, reason=reason)


def explain_gap(study: str, station: str, first: int, last: int, reason: Reason) -> None:
    """Say why these numbers of a rig's sequence were never results."""
    _log(study, "gap-reviews", station=station, first=first, last=last, reason=reason)


def _value(name: str, text: str) -> Any:
    """A label stays text, so that subject 007 keeps its zeros."""
    try:
        return text if name in ("subject", "condition", "group") else json.loads(text)
    except ValueError:
        return text


def correct(
    study: str,
    measurement: Annotated[str, typer.Argument(help="Its id.")],
    to: Annotated[list[str], typer.Option(help="FIELD=VALUE, as in value=9.81. May be repeated.")],
    reason: Reason,
) -> None:
    """Correct a measurement's value, subject, condition or group."""
    if not all("=" in one for one in to):
        raise InvalidError.at("--to", "should be FIELD=VALUE, as in value=9.81")
    fields = {name: _value(name, text) for name, _, text in (one.partition("=") for one in to)}
    _log(study, "corrections", measurement=measurement, to=fields, reason=reason)


def review_correction(
    study: str,
    index: Annotated[int, typer.Argument(help="Its entry, from `suffice holds`.")],
    approve: Annotated[bool, typer.Option("--approve/--reject")],
    reason: Words = None,
) -> None:
    """Approve or reject another person's correction."""
    _log(study, f"corrections/{index}", approve=approve, reason=reason)


def amend(study: str, plan: Path, reason: Reason) -> None:
    """Put the plan in that TOML or JSON file in place of the study's."""
    from suffice.files._plan_file import read_plan_file

    _log(study, "amendments", plan=read_plan_file(plan, read_settings()), reason=reason)


def sign(
    study: str,
    meaning: Annotated[Meaning, typer.Option(help="What your signature means.")],
    abandon: Annotated[bool, typer.Option("--abandon", help="Do not conclude it.")] = False,
    protocol: Annotated[bool, typer.Option("--protocol", help="Sign that instead.")] = False,
    not_passed: Annotated[bool, typer.Option("--not-passed", help="Wherever it stands.")] = False,
    name: Annotated[str | None, typer.Option(help="Yours. It asks for your password.")] = None,
    reason: Words = None,
    yes: Yes = False,
) -> None:
    """Show the headline, then conclude or abandon the study as it stands there."""
    status = _server().get(study_path(study), wait=10).json()
    if abandon + protocol + not_passed > 1:
        raise InvalidError("give only one of --abandon, --protocol and --not-passed")
    action = "abandon" if abandon else "approve_protocol" if protocol else "conclude"
    deed = "the protocol" if protocol else f"to {action} the study{' as not passed' * not_passed}"
    print_line(status["headline"], "bold")
    if not yes:
        typer.confirm(f"Sign {deed}, for {meaning}?", abort=True)
    signing = {"action": action, "meaning": meaning, "token": read_settings().token}
    if name:
        signing |= {"name": name, "password": typer.prompt("Your password", hide_input=True)}
    signing |= {"outcome": "not_passed"} if not_passed else {}
    _log(study, "signatures", **signing, reason=reason, log_size=status["log_size"])
