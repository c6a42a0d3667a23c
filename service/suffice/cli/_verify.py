"""`suffice verify`."""

from pathlib import Path
from typing import Annotated

import typer

from suffice._errors import InvalidError
from suffice._settings import read_settings
from suffice.cli._terminal import print_line
from suffice.cli._upkeep import print_checks
from suffice.files._text import read_text
from suffice.ledger._notes import NoteError, VerifierKey

_HOLDS_SHOWN = 20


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
) -> None:
    """Check that nothing was changed, removed or left out. Exits with 1 if something was."""
    if database and export is None and key is None and not replay:
        _verify_database(checkpoint or [])
    elif export is not None and key is not None and not database:
        _verify_export(export, _key(key), checkpoint or [], replay=replay)
    else:
        raise typer.BadParameter("give either EXPORT with --key, or --database")


def _text(path: Path) -> str:
    return read_text(path, max_bytes=read_settings().max_file_bytes)


def _key(text: str) -> VerifierKey:
    try:
        return VerifierKey.parse(_text(Path(text)) if text.count("+") < 2 else text)
    except NoteError as error:
        raise InvalidError.at("--key", f"{error}; get it from /api/v1/verifier-key") from error


def _verify_export(export: Path, key: VerifierKey, paths: list[Path], *, replay: bool) -> None:
    from suffice.audit._verify import verify_export

    earlier = [(str(path), _text(path)) for path in paths]
    found = verify_export(export, key, earlier, replay=replay)
    verdict = found.verdict
    print_line(f"Verified {found.checkpoint.size:,} entries of {found.checkpoint.origin}.", "bold")
    if earlier:
        print_line(f"The first {found.vouched:,} match what you kept from earlier.")
    else:
        print_line(
            "No earlier checkpoint was given, so the key's holder could have rewritten them."
        )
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
