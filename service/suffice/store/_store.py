"""Opens an installation: its database, its registry log and its signing key."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import URL, Connection
from sqlalchemy.exc import DBAPIError

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.ledger._entries import SERVICE, body_of, canonical
from suffice.ledger._notes import SigningKey
from suffice.store._database import Database
from suffice.store._key_file import create_key, read_key
from suffice.store._log import REGISTRY_ID, Appender, Log, create_log, entry_at, find_log
from suffice.store._schema import check_triggers, migrate


@dataclass(frozen=True, eq=False)
class Store:
    settings: Settings
    database: Database
    signing_key: SigningKey
    registry: Log


@contextmanager
def open_store(settings: Settings) -> Iterator[Store]:
    """Creates what a first start needs, and refuses what is unfit for a later one."""
    home = settings.home.expanduser()
    database = Database(
        settings.database_url or URL.create("sqlite", database=f"{home}/suffice.db")
    )
    try:
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            with database.write() as connection:
                migrate(connection)
                check_triggers(connection)
                signing_key, registry = _identity(connection, home / "signing.key")
        except OSError as error:
            raise SetupError(f"cannot use {home} as SUFFICE_HOME: {error}") from error
        except DBAPIError as error:
            raise SetupError(f"cannot open the database {database.url}: {error.orig}") from error
        yield Store(settings, database, signing_key, registry)
    finally:
        database.close()


def _identity(connection: Connection, key_path: Path) -> tuple[SigningKey, Log]:
    registry = find_log(connection, REGISTRY_ID)
    if registry is None:
        create_key(key_path)
        key = read_key(key_path)
        registry = create_log(
            connection, log_id=REGISTRY_ID, name="registry", signer=key.verifier.name
        )
        body = canonical({"verifier_key": str(key.verifier)})
        Appender(connection, registry, SERVICE).append("signing_key", [body])
        return key, registry

    expected = body_of(entry_at(connection, registry, 0))["verifier_key"]
    key_found = read_key(key_path) if key_path.exists() else None
    if key_found is None or str(key_found.verifier) != expected:
        problem = "is missing" if key_found is None else "holds another key"
        raise SetupError(
            f"this database's logs are signed by {expected}, but {key_path} {problem}; restore "
            "that file, or set SUFFICE_HOME to the folder that has it"
        )
    return key_found, registry
