"""`suffice verify`."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from suffice._errors import InvalidError
from suffice._settings import read_settings
from suffice.cli._terminal import print_line
from suffice.cli._upkeep import print_checks
from suffice.files._text import read_text
from suffice.ledger._notes import NoteError, VerifierKey

if TYPE_CHECKING:
    from suffice.audit._outside_time import TimeRule
    from suffice.audit._verify import Verified

_HOLDS_SHOWN = 20
_STAMPED_WITHIN_SECONDS = 600


def verify(
    export: Annotated[Path | None, typer.Argument(help="A file from `suffice export`.")] = None,
    key: Annotated[
        str | None, typer.Option(help="The verifier key that you trust, or a file that holds it.")
    ] = None,
    checkpoint: Annotated[
        list[Path] | None, typer.Option(help="An earlier checkpoint, or receipts. May be repeated.")
    ] = None,
    replay: Annotated[bool, typer.Option("--replay", help="Recompute the results too.")] = False,
    database: Annotated[
        bool, typer.Option("--database", help="Check this machine's database, not an export.")
    ] = False,
    tsa_cert: Annotated[
        Path | None,
        typer.Option(help="The root certificate of the time-stamp authority that you trust."),
    ] = None,
    stamped_within: Annotated[
        int, typer.Option(min=0, max=10**10, help="The seconds that an entry may wait for a stamp.")
    ] = _STAMPED_WITHIN_SECONDS,
    stamped_since: Annotated[
        datetime | None, typer.Option(help="When stamping began, in UTC, if after the study did.")
    ] = None,
) -> None:
    """Check that nothing was changed, removed or left out. Exits with 1 if something was."""
    if tsa_cert is None and (stamped_since or stamped_within != _STAMPED_WITHIN_SECONDS):
        raise typer.BadParameter("give --tsa-cert too, or no stamp can be trusted")
    if database and export is None and key is None and not replay and tsa_cert is None:
        _verify_database(checkpoint or [])
    elif export is not None and key is not None and not database:
        rule = _time_rule(tsa_cert, stamped_within, stamped_since) if tsa_cert else None
        _verify_export(export, _key(key), checkpoint or [], rule, replay=replay)
    else:
        raise typer.BadParameter("give either EXPORT with --key, or --database")


def _text(path: Path) -> str:
    return read_text(path, max_bytes=read_settings().max_file_bytes)


def _key(text: str) -> VerifierKey:
    try:
        return VerifierKey.parse(_text(Path(text)) if text.count("+") < 2 else text)
    except NoteError as error:
        raise InvalidError.at("--key", f"{error}; get it from /api/v1/verifier-key") from error


def _time_rule(path: Path, within: int, since: datetime | None) -> "TimeRule":
    from suffice.audit._outside_time import TimeRule
    from suffice.ledger._stamps import StampError, certificates_in

    try:
        with path.open("rb") as file:
            trusted = certificates_in(file.read(read_settings().max_file_bytes))
    except OSError as error:
        raise InvalidError.at("--tsa-cert", f"cannot read {path}: {error.strerror}") from error
    except StampError as error:
        raise InvalidError.at("--tsa-cert", f"{path} {error}") from error
    return TimeRule(trusted, timedelta(seconds=within), since and since.replace(tzinfo=UTC))


def _print_stamps(found: "Verified", rule: "TimeRule | None") -> None:
    if rule and (stamped := found.stamped):
        first, last = (f"{time:%Y-%m-%d %H:%M:%S} UTC" for time in (stamped.first, stamped.last))
        older = f", or after {rule.since:%Y-%m-%d %H:%M} UTC if it is older" if rule.since else ""
        print_line(
            f"Time stamps verified: {found.stamps:,}, from {first} to {last}. Every entry was "
            f"stamped at most {stamped.longest_wait.total_seconds():,.0f} s after its own time"
            f"{older}. Check that those dates are the study's."
        )
    elif found.stamps:
        print_line(f"Time stamps that were not verified: {found.stamps:,}. Give --tsa-cert.")


def _verify_export(
    export: Path, key: VerifierKey, paths: list[Path], rule: "TimeRule | None", *, replay: bool
) -> None:
    from suffice.audit._verify import verify_export

    earlier = [(str(path), _text(path)) for path in paths]
    found = verify_export(export, key, earlier, replay=replay, time_rule=rule)
    verdict = found.verdict
    print_line(f"Verified {found.checkpoint.size:,} entries of {found.checkpoint.origin}.", "bold")
    if earlier:
        print_line(f"The first {found.vouched:,} match what you kept from earlier.")
    elif not found.stamped:
        print_line(
            "No earlier checkpoint was given, so the key's holder could have rewritten them."
        )
    _print_stamps(found, rule)
    if found.replayed is None:
        print_line(
            "The guarantees and doubts were recomputed. The other results were taken as logged; "
            "--replay recomputes them."
        )
    else:
        print_line(f"Assessments recomputed and confirmed: {found.replayed:,}.")
    print_line(f"\n{verdict.headline}", "bold")
    for hold in verdict.holds[:_HOLDS_SHOWN]:
        where = f" ({hold.item} under {hold.condition})" * (
            hold.kind == "doubt" and bool(hold.item)
        )
        print_line(f"{hold.label}: {hold.message}{where}.", "yellow")
    for review in verdict.doubt_reviews:
        print_line(f"Doubt answered by {review.by} ({review.message}): {review.reason}")
    for request in verdict.exclusions:
        ids = ", ".join(request.measurements[:10])
        print_line(f"Exclusion of {ids} ({request.outcome}): {request.criterion}")
    for change in verdict.problem_changes:
        print_line(f"Problems changed by {change.by} ({change.action}): {change.reason}")
    for check in verdict.crosschecks:
        if check.outcome != "agrees":
            print_line(f"Second opinion on {check.item} under {check.condition}. {check.summary}")
    for signature in verdict.signatures:
        superseded = ", since superseded" if signature.superseded else ""
        print_line(
            f"Signed by {signature.by} at {signature.time} for {signature.meaning}: "
            f"{signature.action} at {signature.decision}{superseded}, with {signature.proof}."
        )


def _verify_database(paths: list[Path]) -> None:
    from suffice.audit._chain import checkpoints_in
    from suffice.store._store import open_store
    from suffice.studies.auditing._integrity import check_integrity

    with open_store(read_settings(), as_it_is=True) as store:
        keys = store.keyring() if paths else None
        kept = [
            found
            for path in paths
            if keys
            for found in checkpoints_in(_text(path), keys, str(path))
        ]
        print_checks(check_integrity(store, kept))
