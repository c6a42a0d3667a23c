"""Brings a database up to date, and checks that its records are guarded."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection
from sqlalchemy.exc import ProgrammingError

from suffice._errors import SetupError
from suffice.store._database import check_encoding, lock
from suffice.store._tables import RECORDS

_MIGRATION_LOCK = -1

_TRIGGERS = {
    "sqlite": (
        "SELECT name FROM sqlite_master WHERE type = 'trigger'",
        ("update", "delete", "replace"),
    ),
    "postgresql": (
        "SELECT tgname FROM pg_trigger WHERE tgenabled = 'A' AND pg_table_is_visible(tgrelid)",
        ("update", "delete", "truncate"),
    ),
}


def _migrations() -> Path:
    """The wheel has them inside the package; a checkout has them at its top."""
    package = Path(__file__).parents[1]
    shipped = package / "_migrations"
    return shipped if shipped.is_dir() else package.parents[1] / "migrations"


@cache
def _scripts() -> ScriptDirectory:
    return ScriptDirectory.from_config(_config(None))


def _config(connection: Connection | None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_migrations()).replace("%", "%%"))
    return config


def _is_current(connection: Connection) -> bool:
    scripts = _scripts()
    present = MigrationContext.configure(connection).get_current_revision()
    if present not in (None, *(script.revision for script in scripts.walk_revisions())):
        raise SetupError(
            f"the database has schema {present}, which is from a newer release; upgrade Suffice"
        )
    return present == scripts.get_current_head()


def migrate(connection: Connection) -> None:
    """All or nothing, within the caller's write transaction."""
    check_encoding(connection)
    lock(connection, _MIGRATION_LOCK)
    if not _is_current(connection):
        try:
            command.upgrade(_config(connection), "head")
        except ProgrammingError as error:
            message = "cannot change the schema; run `suffice migrate` as the database's owner"
            raise SetupError(f"{message} ({error.orig})") from error


def check_revision(connection: Connection) -> None:
    if not _is_current(connection):
        raise SetupError(
            "the database is empty or from an older release; run `suffice migrate` first"
        )


def check_triggers(connection: Connection) -> None:
    query, refused = _TRIGGERS[connection.dialect.name]
    present = set(connection.exec_driver_sql(query).scalars())
    needed = [f"{table.name}_no_{action}" for table in RECORDS for action in refused]
    if missing := [name for name in needed if name not in present]:
        raise SetupError(
            f"these triggers guard the records, but are missing or disabled: {', '.join(missing)}. "
            "Someone has altered the database; find out why, and restore it from a backup"
        )
