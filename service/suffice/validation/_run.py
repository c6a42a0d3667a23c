"""Runs every requirement's check."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import inspect

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.store._store import database_of, open_store
from suffice.studies.auditing._integrity import check_integrity
from suffice.validation._checks import Finding, Outcome, Requirement, same
from suffice.validation._items import analyzed
from suffice.validation._people import OF_PEOPLE
from suffice.validation._records import OF_RECORDS
from suffice.validation._scratch import Scratch, running, settings_in
from suffice.validation._statistics import STATISTICS


def _installed_database(settings: Settings) -> Iterator[Finding]:
    with open_store(settings, as_it_is=True) as store:
        checks = check_integrity(store)
    faults = [f"{check.log.name}: {check.fault}" for check in checks if check.fault]
    yield same(f"Faults in the {len(checks):,} logs of {store.database}", [], faults)


_INSTALLED = Requirement(
    "I1",
    "This installation's own database has every trigger, and matches its logs",
    "The hashes and signed checkpoints in that database",
    _installed_database,
)


def _check_empty(settings: Settings) -> None:
    with closing(database_of(settings)) as database, database.read() as connection:
        if inspect(connection).get_table_names():
            raise SetupError(f"{database} has tables; the scratch database must be empty")


def outcomes(*, scratch_url: str | None, installed: Settings | None) -> Iterator[Outcome]:
    """`installed` is only read. Everything else happens in a scratch home, which is removed."""
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="suffice-validate-")))
        settings = settings_in(home, scratch_url)
        if scratch_url:
            _check_empty(settings)
        for of_statistics in STATISTICS:
            yield of_statistics.run(lambda: analyzed)
        started: Scratch | Exception
        try:
            started = stack.enter_context(running(settings))
        except Exception as error:
            started = error

        def scratch() -> Scratch:
            if isinstance(started, Exception):
                raise SetupError(f"the server did not start: {started}")
            return started

        for requirement in (*OF_RECORDS, *OF_PEOPLE):
            yield requirement.run(scratch)
    if installed is not None:
        yield _INSTALLED.run(lambda: installed)
