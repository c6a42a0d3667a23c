"""The durable local queue: one SQLite file, which any number of processes may share.

Nothing is ever removed from it. A record is pending, sent (with its receipt), parked, dismissed, or
moved to another study.
"""

import json
import os
import re
import sqlite3
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

MEASUREMENTS, DISMISSALS = "measurements", "dismissals"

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
# An earlier release passes these by, so they leave the format as it is.
_ADDED = (
    """CREATE TABLE IF NOT EXISTS checks (
        study TEXT PRIMARY KEY, through INTEGER NOT NULL, largest TEXT, lost INTEGER NOT NULL
    )""",
    "CREATE INDEX IF NOT EXISTS records_pending ON records (study) WHERE state = 'pending'",
)
_UNSENT = "state IN ('pending', 'parked')"
_LONGEST_FIELD = 500
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")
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
            for statement in _ADDED:
                db.execute(statement)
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

    def settle(self, ids: Collection[str]) -> None:
        """Parked measurements for which the log holds a person's answer already."""
        update = "UPDATE records SET state = 'dismissed' WHERE study = ? AND route = ? AND id = ?"
        with self._transaction() as db:
            rows = [[self._study, MEASUREMENTS, id_] for id_ in ids]
            db.executemany(f"{update} AND state = 'parked'", rows)

    def dismiss(self, reason: str, ids: Collection[str] | None, study: str | None) -> int:
        """Each gives way to a record that says so. Of another `study`, the pending ones do too."""
        if not 0 < len(reason.strip()) <= 2000:
            raise ClientError("give a reason, of at most 2,000 characters")
        study = self._study if study is None else study
        state = "state = 'parked'" if study == self._study else _UNSENT
        query = f"SELECT position, route, id, body FROM records WHERE study = ? AND {state}"
        with self._transaction() as db:
            rows = db.execute(f"{query} ORDER BY position", [study]).fetchall()
            if unknown := set(ids or ()) - {id_ for _, _, id_, _ in rows}:
                raise ClientError(f"no parked record has the id {min(unknown)!r}")
            rows = [row for row in rows if ids is None or row[2] in ids]
            for position, route, id_, body in rows:
                said: dict[str, Any] = {"id": ascii(id_)[1:-1][:200] or "?", "reason": reason}
                if route == MEASUREMENTS:
                    said["measurement"] = _in_brief(json.loads(body), numbered=study == self._study)
                db.execute(
                    "INSERT INTO records (study, route, id, body) VALUES (?,?,?,?)",
                    [self._study, DISMISSALS, f"record {position}", json.dumps(said)],
                )
                db.execute("UPDATE records SET state = 'dismissed' WHERE position = ?", [position])
        return len(rows)

    def adopt(self, study: str) -> int:
        """Takes over another study's unsent records, in their order, and numbers them anew."""
        if study == self._study:
            raise ClientError("those records are in that study already")
        query = f"SELECT position, route, station, body FROM records WHERE study = ? AND {_UNSENT}"
        with self._transaction() as db:
            rows = db.execute(f"{query} ORDER BY position", [study]).fetchall()
            for position, route, station, body in rows:
                if route == DISMISSALS:
                    db.execute(
                        "UPDATE records SET study = ? WHERE position = ?", [self._study, position]
                    )
                    continue
                self._add(db, route, json.loads(body), station)
                db.execute("UPDATE records SET state = 'moved' WHERE position = ?", [position])
        return len(rows)

    def counts(self) -> dict[str, dict[str, int]]:
        """By study, and then by state."""
        found: dict[str, dict[str, int]] = {}
        query = "SELECT study, state, count(*) FROM records GROUP BY study, state ORDER BY study"
        with self._transaction() as db:
            for study, state, count in db.execute(query):
                found.setdefault(study, {})[state] = count
        return found

    def others_waiting(self) -> list[tuple[str, int, bool]]:
        """Each other study with pending records, their number, and whether it ever took one."""
        query = (
            "SELECT study, count(*), EXISTS (SELECT 1 FROM records AS own WHERE own.study ="
            " records.study AND own.state = 'sent') FROM records"
            " WHERE state = 'pending' AND study != ? GROUP BY study"
        )
        with self._transaction() as db:
            return db.execute(query, [self._study]).fetchall()

    def _checks(self, db: sqlite3.Connection) -> tuple[int, str | None, int]:
        query = "SELECT through, largest, lost FROM checks WHERE study = ?"
        found: tuple[int, str | None, int] | None = db.execute(query, [self._study]).fetchone()
        return found or (0, None, 0)

    def promises(self) -> tuple[int, list[str]]:
        """The last receipt's number, and the checkpoints that the log must still match.

        Of those that matched one log at one moment, the largest stands for all.
        """
        query = "SELECT rowid, receipt FROM receipts WHERE rowid > ? AND study = ? ORDER BY rowid"
        with self._transaction() as db:
            through, largest, _ = self._checks(db)
            rows = db.execute(query, [through, self._study]).fetchall()
        notes = [largest, *(json.loads(receipt)["checkpoint"] for _, receipt in rows)]
        return rows[-1][0] if rows else through, list(dict.fromkeys(filter(None, notes)))

    def promises_kept(self, through: int, largest: str | None) -> None:
        with self._transaction() as db:
            before, known, lost = self._checks(db)
            if through > before or (through == before and known and largest != known):
                row = [self._study, through, largest, lost]
                db.execute("INSERT OR REPLACE INTO checks VALUES (?,?,?,?)", row)

    def promises_broken(self, through: int) -> None:
        """All is sent again. The server stores only what it lacks."""
        with self._transaction() as db:
            db.execute(
                "INSERT OR REPLACE INTO checks VALUES (?,?,NULL,?)", [self._study, through, through]
            )
            update = "UPDATE records SET state = 'pending' WHERE study = ? AND state = 'sent'"
            db.execute(update, [self._study])

    def receipts(self, *, since_loss: bool = False) -> list[str]:
        query = "SELECT receipt FROM receipts WHERE study = ? AND rowid > ? ORDER BY rowid"
        with self._transaction() as db:
            after = self._checks(db)[2] if since_loss else 0
            return [receipt for [receipt] in db.execute(query, [self._study, after])]


def _in_brief(record: dict[str, Any], *, numbered: bool) -> dict[str, Any]:
    """Without what may have made it too large or too odd to send."""
    dropped = ("context",) if numbered else ("context", "sequence")
    texts = {name: json.dumps(value) for name, value in record.items() if name not in dropped}
    return {
        name: record[name]
        for name, text in texts.items()
        if len(text) <= _LONGEST_FIELD
        and not _LONE_SURROGATE.search(json.dumps(record[name], ensure_ascii=False))
    }


def _as_given(record: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name not in _FILLED_IN}
