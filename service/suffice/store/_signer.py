"""The key that signs now, which follows the registry when it is rotated."""

from pathlib import Path

from sqlalchemy import Connection, select

from suffice._errors import SetupError, blaming
from suffice.ledger._entries import Actor, body_of
from suffice.ledger._keyring import Keyring, handover
from suffice.ledger._notes import SigningKey
from suffice.store._database import Database
from suffice.store._key_file import create_key, move_key, read_key
from suffice.store._log import REGISTRY_ID, Appender, Log
from suffice.store._tables import entries

KEY_FILE = "signing.key"
_NEXT = "signing.key.next"


def _logged_keys(connection: Connection) -> list[dict[str, str]]:
    query = select(entries.c.entry).where(
        entries.c.log_id == REGISTRY_ID, entries.c.type == "signing_key"
    )
    with blaming(0):
        return list(map(body_of, connection.scalars(query.order_by(entries.c.log_index))))


def handovers(connection: Connection) -> list[str]:
    return [body.get("handover", "") for body in _logged_keys(connection)[1:]]


class Signer:
    def __init__(self, home: Path, key: SigningKey) -> None:
        self._home = home
        self.key = key

    @classmethod
    def of(cls, connection: Connection, home: Path) -> "Signer":
        """Never makes a key: a new one would leave every checkpoint so far unverifiable."""
        [*_, expected] = [body["verifier_key"] for body in _logged_keys(connection)] or ["no key"]
        path, waiting = home / KEY_FILE, home / _NEXT
        if waiting.exists() and str(read_key(waiting).verifier) == expected:
            move_key(waiting, path)  # A rotation was cut short after its commit.
        if not path.exists() or str((key := read_key(path)).verifier) != expected:
            problem = "holds another key" if path.exists() else "is missing"
            raise SetupError(
                f"this database's logs are signed by {expected}, but {path} {problem}; restore "
                "that file, or set SUFFICE_HOME to the folder that has it"
            )
        return cls(home, key)

    def follow(self, connection: Connection) -> None:
        """Takes up a newer key. Raises SetupError until its file is here."""
        if _logged_keys(connection)[-1]["verifier_key"] != str(self.key.verifier):
            self.key = self.of(connection, self._home).key

    def ring(self, connection: Connection) -> Keyring:
        with blaming(0):
            return Keyring.around(self.key.verifier, handovers(connection))

    def rotate(self, database: Database, registry: Log, by: Actor) -> None:
        """The new key is on disk before the registry names it, and the old one until after."""
        waiting = self._home / _NEXT
        with database.write() as connection:
            appender = Appender(connection, registry, by)
            self.follow(connection)
            waiting.unlink(missing_ok=True)
            create_key(waiting, self.key.verifier.name)
            new = read_key(waiting)
            body = {"verifier_key": str(new.verifier), "handover": handover(self.key, new)}
            appender.add("signing_key", [body])
        move_key(waiting, self._home / KEY_FILE)
        self.key = new
