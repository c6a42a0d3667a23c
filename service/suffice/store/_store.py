"""Opens an installation: its database, its registry log and its signing key."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import URL, Connection
from sqlalchemy.exc import DBAPIError

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.ledger._entries import SERVICE
from suffice.ledger._keyring import Keyring
from suffice.ledger._notes import SigningKey
from suffice.store._database import Database
from suffice.store._key_file import create_key, read_key
from suffice.store._log import REGISTRY_ID, Appender, Log, create_log, find_log
from suffice.store._schema import check_revision, check_triggers, migrate
from suffice.store._signer import KEY_FILE, Signer

DATABASE_FILE = "suffice.db"


@dataclass(frozen=True, eq=False)
class Store:
    settings: Settings
    database: Database
    signer: Signer
    registry: Log
    remembered: dict[str, object] = field(default_factory=dict)
    """For the layers above to keep what they have parsed."""

    @property
    def signing_key(self) -> SigningKey:
        return self.signer.key

    def keyring(self) -> Keyring:
        with self.database.read() as connection:
            return self.signer.ring(connection)


def database_of(settings: Settings) -> Database:
    file = settings.home.expanduser() / DATABASE_FILE
    return Database(settings.database_url or URL.create("sqlite", database=str(file)))


@contextmanager
def open_store(settings: Settings, *, as_it_is: bool = False) -> Iterator[Store]:
    """Creates what a first start needs, and refuses what is unfit for a later one.

    With `as_it_is` nothing is created or migrated, and a damaged database opens to be inspected.
    """
    home, database = settings.home.expanduser(), database_of(settings)
    try:
        try:
            signer, registry = (_inspect if as_it_is else _prepare)(database, home)
        except OSError as error:
            raise SetupError(f"cannot use {home} as SUFFICE_HOME: {error}") from error
        except DBAPIError as error:
            raise SetupError(f"cannot open the database {database}: {error.orig}") from error
        yield Store(settings, database, signer, registry)
    finally:
        database.close()


def _prepare(database: Database, home: Path) -> tuple[Signer, Log]:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with database.write() as connection:
        migrate(connection)
        check_triggers(connection)
        registry = find_log(connection, REGISTRY_ID) or _create_registry(
            connection, home / KEY_FILE
        )
        return Signer.of(connection, home), registry


def _inspect(database: Database, home: Path) -> tuple[Signer, Log]:
    """The registry's origin is taken from the key, not from the database that is in doubt."""
    key = read_key(home / KEY_FILE)
    with database.read() as connection:
        check_revision(connection)
    return Signer(home, key), Log(REGISTRY_ID, "registry", f"{key.verifier.name}/registry")


def _create_registry(connection: Connection, key_path: Path) -> Log:
    create_key(key_path)
    verifier = read_key(key_path).verifier
    registry = create_log(connection, log_id=REGISTRY_ID, name="registry", signer=verifier.name)
    Appender(connection, registry, SERVICE).add("signing_key", [{"verifier_key": str(verifier)}])
    return registry
