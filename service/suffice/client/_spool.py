"""The durable local queue: one SQLite file, which any number of processes may share.

Nothing is ever removed from it. A record is pending, sent (with its receipt) or parked.
"""

import json
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

MEASUREMENTS = "measurements"

_FORMAT = 1
_BUSY_SECONDS = 60
_SCHEMA = (
    "CREATE TABLE spool (id TEXT NOT NULL)",
    """CREATE TABLE records (
        position INTEGER PRIMARY KEY,
        study TEXT NOT NULL,
        route TEXT NOT NULL,
        id TEXT NOT NULL,
        station TEXT,
        sequence INTEGER,
        body TEXT NOT NULL,
        state TEXT NOT NULL DEFAULT 'pending',
        reason TEXT,
        UNIQUE (study, route, id),
        UNIQUE (study, station, sequence)
    )""",
    "CREATE INDEX records_by_state ON records (study, state, position)",
    "CREATE TABLE receipts (study TEXT NOT NULL, receipt TEXT NOT NULL)",
)
_FILLED_IN = ("measured_at", "station", "sequence")


class ClientError(Exception):
    """The server could not be asked, or the spool cannot take a record."""


class Pending(NamedTuple):
    position: int
    route: str
    body: str


class Parked(NamedTuple):
    """A record that the server refused."""

    id: str
    record: dict[str, Any]
    reason: str


class Spool:
    """Of one study. Each call has its own connection, so threads and forks cannot disturb it."""

    def __init__(self, path: str, study: str) -> None:
        self._path, self._study = os.path.abspath(path), study
        os.makedirs(os.path.dirname(self._path), exist_ok=True)
        with self._transaction() as db:
            [found] = db.execute("PRAGMA user_version").fetchone()
            if found > _FORMAT:
                raise ClientError(f"the spool {path} is from a newer release; upgrade Suffice")
            if found == 0:
                for statement in _SCHEMA:
                    db.execute(statement)
                db.execute("INSERT INTO spool VALUES (?)", [os.urandom(4).hex()])
                db.execute(f"PRAGMA user_version = {_FORMAT}")
            self.id: str = db.execute("SELECT id FROM spool").fetchone()[0]

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, _BUSY_SECONDS, isolation_level=None)) as db:
                # EXTRA also flushes the folder, without which a power cut could undo a commit.
                db.execute("PRAGMA synchronous = EXTRA")
                db.execute("PRAGMA fullfsync = ON")
                db.execute("BEGIN IMMEDIATE")
                yield db
                db.execute("COMMIT")
        except sqlite3.Error as error:
            raise ClientError(f"cannot use the spool {self._path}: {error}") from error

    def add(self, route: str, records: Sequence[dict[str, Any]], station: str) -> list[str]:
        """All or none, on disk before this returns. A record that is here already is left alone."""
        with self._transaction() as db:
            return [self._add(db, route, dict(record), station) for record in records]

    def _add(self, db: sqlite3.Connection, route: str, record: dict[str, Any], station: str) -> str:
        record["id"] = str(record["id"]) if "id" in record else os.urandom(16).hex()
        key = [self._study, route, record["id"]]
        query = "SELECT body FROM records WHERE study = ? AND route = ? AND id = ?"
        if known := db.execute(query, key).fetchone():
            if _as_given(json.loads(known[0])) != _as_given(record):
                raise ClientError(f"{record['id']!r} is in the spool with other content")
            return str(record["id"])
        if route == MEASUREMENTS:
            query = "SELECT max(sequence) FROM records WHERE study = ? AND station = ?"
            [last] = db.execute(query, [self._study, station]).fetchone()
            record |= {"station": station, "sequence": (last or 0) + 1}
            record.setdefault("measured_at", time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()))
        db.execute(
            "INSERT INTO records (study, route, id, station, sequence, body) VALUES (?,?,?,?,?,?)",
            [*key, record.get("station"), record.get("sequence"), json.dumps(record)],
        )
        return str(record["id"])

    def _in_state(self, state: str, columns: str, limit: int = -1) -> list[Any]:
        query = f"SELECT {columns} FROM records WHERE study = ? AND state = ? ORDER BY position"
        with self._transaction() as db:
            return db.execute(f"{query} LIMIT ?", [self._study, state, limit]).fetchall()

    def pending(self, limit: int = -1) -> list[Pending]:
        return [Pending(*row) for row in self._in_state("pending", "position, route, body", limit)]

    def parked(self) -> list[Parked]:
        rows = self._in_state("parked", "id, body, reason")
        return [Parked(id_, json.loads(body), reason) for id_, body, reason in rows]

    def mark_sent(self, records: Sequence[Pending], receipt: dict[str, Any]) -> None:
        with self._transaction() as db:
            update = "UPDATE records SET state = 'sent', reason = NULL WHERE position = ?"
            db.executemany(update, [[record.position] for record in records])
            db.execute("INSERT INTO receipts VALUES (?, ?)", [self._study, json.dumps(receipt)])

    def park(self, record: Pending, reason: str) -> None:
        update = "UPDATE records SET state = 'parked', reason = ? WHERE position = ? AND state = ?"
        with self._transaction() as db:
            db.execute(update, [reason, record.position, "pending"])

    def unpark(self) -> None:
        update = "UPDATE records SET state = 'pending' WHERE study = ? AND state = 'parked'"
        with self._transaction() as db:
            db.execute(update, [self._study])

    def receipts(self) -> list[str]:
        query = "SELECT receipt FROM receipts WHERE study = ? ORDER BY rowid"
        with self._transaction() as db:
            return [receipt for [receipt] in db.execute(query, [self._study])]


def _as_given(record: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name not in _FILLED_IN}
