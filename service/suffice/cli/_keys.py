"""`suffice key`: works on the database directly, so it needs no token."""

import getpass
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated

import typer

from suffice._settings import read_settings
from suffice.access._roles import Role
from suffice.cli._terminal import print_line, print_table
from suffice.ledger._entries import Actor

if TYPE_CHECKING:
    from suffice.store._store import Store

app = typer.Typer(help="Issue and revoke tokens, on the server's machine.", no_args_is_help=True)


def local_store() -> AbstractContextManager["Store"]:
    from suffice.store._store import open_store

    return open_store(read_settings())


def local_user() -> Actor:
    try:
        return Actor(getpass.getuser(), "local")
    except (KeyError, OSError):  # Containers often run under an id that has no name.
        return Actor("unknown", "local")


@app.command()
def create(
    name: Annotated[str, typer.Argument(help="The person or rig that will hold the token.")],
    role: Annotated[Role, typer.Option()],
    study: Annotated[
        list[str] | None, typer.Option(help="Limit the key to this study. May be repeated.")
    ] = None,
    days: Annotated[int | None, typer.Option(help="Let it expire after this many days.")] = None,
    station: Annotated[
        str | None, typer.Option(help="Take only measurements that name this station.")
    ] = None,
) -> None:
    """Print a new token. It is stored hashed, and cannot be shown again."""
    from suffice.access._keys import issue_key

    with local_store() as store:
        token = issue_key(store, local_user(), name, role, study or (), days=days, station=station)
    typer.echo(token)


@app.command("list")
def show() -> None:
    """List every key ever issued."""
    from suffice.access._keys import list_keys

    with local_store() as store:
        keys = list_keys(store)
    rows = [
        (
            k.id,
            k.name,
            k.role,
            " ".join(k.studies or ["all"]),
            k.created[:10],
            (k.revoked or "")[:10],
            (k.expires or "")[:10],
            k.station or "",
        )
        for k in keys
        if k.has_token
    ]
    print_table(("id", "name", "role", "studies", "created", "revoked", "expires", "station"), rows)


@app.command()
def revoke(name_or_id: str) -> None:
    """Revoke the key with this id, or every key with this name. See also `person disable`."""
    from suffice.access._keys import revoke_keys

    with local_store() as store:
        revoked = revoke_keys(store, local_user(), name_or_id)
    for key in revoked:
        print_line(f"Revoked key {key.id} of {key.name}.")
    if not revoked:
        print_line("It was revoked already.")
