"""`suffice serve` and `suffice worker`."""

from typing import Annotated

import typer


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8000,
    demo: Annotated[
        bool, typer.Option("--demo", help="Feed simulated studies, and print a link to them.")
    ] = False,
) -> None:
    """Migrate the database, then run the API, the pages, the workers and the scheduled jobs."""
    from suffice.cli._server import run_server

    run_server(host=host, port=port, demo=demo)


def worker() -> None:
    """Run the workers and the scheduled jobs alone, beside servers on the same database."""
    from suffice.cli._server import run_worker

    run_worker()
