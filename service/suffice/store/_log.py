"""The append-only logs in the database. `Appender` is the one way to write an entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from sqlalchemy import ColumnElement, Connection, insert, select

from suffice._errors import TamperedError
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Actor, Entry, canonical, decode_entry, encode_entries, utc_now
from suffice.ledger._merkle import HASH_SIZE, Frontier, subtrees
from suffice.store._database import last_with, lock
from suffice.store._statements import Query, insert_rows
from suffice.store._tables import entries, logs

REGISTRY_ID = 0

_LAST_INDEX = Query("SELECT log_index FROM entries WHERE log_id = :log ORDER BY 1 DESC LIMIT 1")
_ENTRY = Query("SELECT entry FROM entries WHERE log_id = :log AND log_index = :index")
_HASHES = Query(
    "SELECT log_index, hashes FROM entries WHERE log_id = :log AND log_index IN :indexes"
)
# The size and the `subtrees` of the whole log in one round trip: a row for each set bit.
_FRONTIER = Query(
    "SELECT size, column1, (SELECT hashes FROM entries WHERE log_id = :log"
    " AND log_index = ((size >> column1) << column1) - 1)"
    " FROM (SELECT log_index + 1 AS size FROM entries WHERE log_id = :log"
    " ORDER BY log_index DESC LIMIT 1) newest,"
    f" (VALUES {', '.join(f'({height})' for height in range(53))}) heights"
    " WHERE (size >> column1) & 1 = 1"
)


@dataclass(frozen=True)
class Log:
    id: int
    name: str
    """What each of its entries says that it belongs to."""
    origin: str
    """The first line of its checkpoints."""


def create_log(connection: Connection, *, log_id: int, name: str, signer: str) -> Log:
    log = Log(log_id, name, origin=f"{signer}/{name}")
    connection.execute(insert(logs).values(id=log.id, name=log.name, origin=log.origin))
    return log


def find_log(connection: Connection, log_id: int) -> Log | None:
    row = connection.execute(select(logs).where(logs.c.id == log_id)).first()
    return None if row is None else Log(*row)


def size_of(connection: Connection, log: Log) -> int:
    [[last]] = _LAST_INDEX.rows(connection, log=log.id) or [[-1]]
    return int(last) + 1


def last_index_of(log_id: ColumnElement[int]) -> Any:
    """As a subquery, for a column of the enclosing query."""
    return last_with(select(entries.c.log_index), entries.c.log_id, log_id)


def _missing(log: Log) -> TamperedError:
    return TamperedError(f"entries of {log.name} are missing; run `suffice verify --database`")


def subtree_hashes(connection: Connection, log: Log, leaves: range) -> list[bytes]:
    """Those that make up the node over `leaves`: one row for each, so O(log n)."""
    wanted = subtrees(start=leaves.start, end=leaves.stop)
    stored = dict(_HASHES.rows(connection, log=log.id, indexes=[s.last for s in wanted]))
    if len(stored) < len(wanted):
        raise _missing(log)
    return [stored[last][height * HASH_SIZE :][:HASH_SIZE] for last, height in wanted]


def _frontier(connection: Connection, log: Log) -> Frontier:
    rows = sorted(_FRONTIER.rows(connection, log=log.id), key=itemgetter(1), reverse=True)
    if any(hashes is None for *_, hashes in rows):
        raise _missing(log)
    found = [hashes[height * HASH_SIZE :][:HASH_SIZE] for _, height, hashes in rows]
    return Frontier(rows[0][0] if rows else 0, found)


def checkpoint_of(connection: Connection, log: Log) -> Checkpoint:
    frontier = _frontier(connection, log)
    return Checkpoint(log.origin, frontier.size, frontier.root())


def entry_at(connection: Connection, log: Log, index: int) -> bytes:
    found = _ENTRY.rows(connection, log=log.id, index=index)
    if not found:
        raise TamperedError(f"entry {index} of {log.name} is missing; restore the database")
    return bytes(found[0][0])


class Appender:
    """Holds a log's lock until the caller's write transaction ends.

    Make it before reading anything that decides what to append.
    """

    def __init__(self, connection: Connection, log: Log, actor: Actor) -> None:
        lock(connection, log.id)
        self._connection = connection
        self._log = log
        self.actor = actor
        self._frontier = _frontier(connection, log)
        self.time = utc_now()

    def append(self, entry_type: str, bodies: Sequence[bytes]) -> range:
        """Each body is canonical JSON. Returns the entries' indexes."""
        start = self._frontier.size
        self._write(entry_type, bodies, self.actor)
        return range(start, self._frontier.size)

    def add(
        self, entry_type: str, bodies: Sequence[Mapping[str, Any]], actor: Actor | None = None
    ) -> list[Entry]:
        """Returns the entries as a reader of the log will see them."""
        written = self._write(entry_type, list(map(canonical, bodies)), actor or self.actor)
        return list(map(decode_entry, written))

    def _write(self, entry_type: str, bodies: Sequence[bytes], actor: Actor) -> list[bytes]:
        log, start, append = self._log, self._frontier.size, self._frontier.append
        written = encode_entries(
            bodies, log=log.name, start=start, time=self.time, actor=actor, entry_type=entry_type
        )
        rows = [
            (log.id, index, entry_type, actor.name, self.time, entry, b"".join(append(entry)))
            for index, entry in enumerate(written, start)
        ]
        insert_rows(self._connection, entries, rows)
        return written

    def checkpoint(self) -> Checkpoint:
        """Hand it out only after the commit: a signed tree that is rolled back is a fork."""
        return Checkpoint(self._log.origin, self._frontier.size, self._frontier.root())
