"""Opens an installation: its database, its registry log and its signing key."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import URL, Connection
from sqlalchemy.exc import DBAPIError

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.ledger._entries import SERVICE, body_of
from suffice.ledger._notes import SigningKey
from suffice.store._database import Database
from suffice.store._key_file import create_key, read_key
from suffice.store._log import REGISTRY_ID, Appender, Log, create_log, entry_at, find_log
from suffice.store._schema import check_revision, check_triggers, migrate

_KEY_FILE = "signing.key"


@dataclass(frozen=True, eq=False)
class Store:
    settings: Settings
    database: Database
    signing_key: SigningKey
    registry: Log
    remembered: dict[str, object] = field(default_factory=dict)
    """For the layers above to keep what they have parsed."""


@contextmanager
def open_store(settings: Settings, *, as_it_is: bool = False) -> Iterator[Store]:
    """Creates what a first start needs, and refuses what is unfit for a later one.

    With `as_it_is` nothing is created or migrated, and a damaged database opens to be inspected.
    """
    home = settings.home.expanduser()
    database = Database(
        settings.database_url or URL.create("sqlite", database=f"{home}/suffice.db")
    )
    try:
        try:
            signing_key, registry = (_inspect if as_it_is else _prepare)(database, home)
        except OSError as error:
            raise SetupError(f"cannot use {home} as SUFFICE_HOME: {error}") from error
        except DBAPIError as error:
            raise SetupError(f"cannot open the database {database.url}: {error.orig}") from error
        yield Store(settings, database, signing_key, registry)
    finally:
        database.close()


def _prepare(database: Database, home: Path) -> tuple[SigningKey, Log]:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with database.write() as connection:
        migrate(connection)
        check_triggers(connection)
        return _identity(connection, home / _KEY_FILE)


def _inspect(database: Database, home: Path) -> tuple[SigningKey, Log]:
    """The registry's origin is taken from the key, not from the database that is in doubt."""
    key = read_key(home / _KEY_FILE)
    with database.read() as connection:
        check_revision(connection)
    return key, Log(REGISTRY_ID, "registry", f"{key.verifier.name}/registry")


def _identity(connection: Connection, key_path: Path) -> tuple[SigningKey, Log]:
    registry = find_log(connection, REGISTRY_ID)
    if registry is None:
        create_key(key_path)
        key = read_key(key_path)
        registry = create_log(
            connection, log_id=REGISTRY_ID, name="registry", signer=key.verifier.name
        )
        body = {"verifier_key": str(key.verifier)}
        Appender(connection, registry, SERVICE).add("signing_key", [body])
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
