"""`suffice person`: works on the database directly, so it is the way back in for anyone."""

from typing import TYPE_CHECKING, Annotated

import typer

from suffice.access._roles import Role
from suffice.cli._keys import local_store, local_user
from suffice.cli._terminal import print_line, print_table

if TYPE_CHECKING:
    from suffice.store._store import Store

app = typer.Typer(help="Manage who signs in, on the server's machine.", no_args_is_help=True)

_Name = Annotated[str, typer.Argument(help="The person's full name, which never changes.")]
_Studies = Annotated[
    list[str] | None, typer.Option(help="Limit them to this study. May be repeated.")
]
_Account = Annotated[
    str | None, typer.Option(help="Their e-mail address at the OpenID provider, to sign in there.")
]


def _print_link(store: "Store", name: str) -> None:
    from suffice.access._passwords import issue_link

    server = store.settings.public_url or store.settings.url
    typer.echo(server.rstrip("/") + issue_link(store, local_user(), name))


@app.command()
def add(
    name: _Name,
    role: Annotated[Role, typer.Option()],
    study: _Studies = None,
    provider_account: _Account = None,
) -> None:
    """Add a person. Unless they sign in at the provider, print the link to set their password."""
    from suffice.access._people import add_person

    with local_store() as store:
        add_person(store, local_user(), name, role, study or (), provider_account)
        if not provider_account:
            _print_link(store, name)


@app.command()
def link(name: _Name) -> None:
    """Print a one-time link that sets a new password, and so ends a lockout."""
    with local_store() as store:
        _print_link(store, name)


@app.command()
def change(
    name: _Name,
    role: Annotated[Role | None, typer.Option()] = None,
    study: _Studies = None,
    all_studies: Annotated[bool, typer.Option("--all-studies", help="Lift the limit.")] = False,
    provider_account: _Account = None,
) -> None:
    """Change what a person may do when signed in. Their tokens stay as they are."""
    from suffice.access._people import change_person

    with local_store() as store:
        studies = study or ([] if all_studies else None)
        change_person(store, local_user(), name, role, studies, provider_account)
    print_line(f"Changed {name}, who must sign in again.")


@app.command()
def disable(name: _Name) -> None:
    """End every session, token and password of a person, at once."""
    from suffice.access._people import disable_person

    with local_store() as store:
        disable_person(store, local_user(), name)
    print_line(f"Disabled {name}.")


@app.command()
def enable(name: _Name) -> None:
    """Let a disabled person back in. Their old tokens and password stay void."""
    from suffice.access._people import enable_person

    with local_store() as store:
        enable_person(store, local_user(), name)
    print_line(f"Enabled {name}. For a password, run `suffice person link`.")


@app.command("list")
def show() -> None:
    """List the people, and how each signs in."""
    from suffice.access._people import list_people

    with local_store() as store:
        people = list_people(store)
    rows = [
        (
            one.person.name,
            one.key.role if one.key else "",
            " ".join(one.key.studies or ["all"]) if one.key else "",
            one.person.provider_account or "",
            one.words,
        )
        for one in people
    ]
    print_table(("name", "role", "studies", "provider account", "signs in with"), rows)
