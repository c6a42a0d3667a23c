"""The commands that look after an installation, on its own machine."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from suffice._errors import TamperedError
from suffice._settings import read_settings
from suffice.cli._keys import local_user
from suffice.cli._terminal import print_line

if TYPE_CHECKING:
    from suffice.studies.auditing._integrity import Checked


def print_checks(checks: list["Checked"]) -> None:
    for check in checks:
        if not check.fault:
            print_line(f"{check.log.name}: {check.size:,} entries match their hashes and tables.")
    if faults := [f"{check.log.name}: {check.fault}" for check in checks if check.fault]:
        raise TamperedError("\n".join(faults))


def backup(file: Annotated[Path, typer.Argument(help="The zip file to write.")]) -> None:
    """Copy the records and the signing key as of one moment, and check the copy."""
    from suffice.studies.upkeep._backups import back_up

    checks = back_up(read_settings(), file)
    print_line(f"Wrote {file}. It holds the signing key, so keep it as safe as that.")
    print_checks(checks)


def restore(file: Annotated[Path, typer.Argument(help="From `suffice backup`.")]) -> None:
    """Put a backup into an empty home or database, of either sort, and check it."""
    from suffice.studies.upkeep import _backups

    print_checks(_backups.restore(read_settings(), file))


def migrate() -> None:
    """Create the database or bring it up to date, as `serve` does, and stop."""
    from suffice.store._store import open_store

    with open_store(read_settings()) as store:
        print_line(f"The database {store.database} is up to date.")


def rotate_signing_key() -> None:
    """Sign with a new key from now on. What the old one signed still verifies."""
    from suffice.store._store import open_store

    with open_store(read_settings()) as store:
        store.signer.rotate(store.database, store.registry, local_user())
        typer.echo(store.signing_key.verifier)
    typer.echo("That is the new verifier key. Copy signing.key to any other node.", err=True)
