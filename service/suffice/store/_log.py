"""The append-only logs in the database. `Appender` is the one way to write an entry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, bindparam, func, insert, select

from suffice._errors import TamperedError
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Actor, Entry, canonical, decode_entry, encode_entry, utc_now
from suffice.ledger._merkle import HASH_SIZE, Frontier, subtrees
from suffice.store._database import lock
from suffice.store._tables import entries, logs

REGISTRY_ID = 0

_IN_LOG = entries.c.log_id == bindparam("log_id")
_LAST_INDEX = select(func.max(entries.c.log_index)).where(_IN_LOG)
_HASHES = select(entries.c.log_index, entries.c.hashes).where(
    _IN_LOG, entries.c.log_index.in_(bindparam("indexes", expanding=True))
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
    last = connection.scalar(_LAST_INDEX, {"log_id": log.id})
    return 0 if last is None else int(last) + 1


def subtree_hashes(connection: Connection, log: Log, leaves: range) -> list[bytes]:
    """Those that make up the node over `leaves`: one row for each, so O(log n)."""
    wanted = subtrees(start=leaves.start, end=leaves.stop)
    rows = connection.execute(_HASHES, {"log_id": log.id, "indexes": [s.last for s in wanted]})
    stored = {row.log_index: row.hashes for row in rows}
    if len(stored) < len(wanted):
        raise TamperedError(f"entries of {log.name} are missing; run `suffice verify --database`")
    return [stored[last][height * HASH_SIZE :][:HASH_SIZE] for last, height in wanted]


def _frontier(connection: Connection, log: Log) -> Frontier:
    size = size_of(connection, log)
    return Frontier(size, subtree_hashes(connection, log, range(size)))


def checkpoint_of(connection: Connection, log: Log) -> Checkpoint:
    frontier = _frontier(connection, log)
    return Checkpoint(log.origin, frontier.size, frontier.root())


def entry_at(connection: Connection, log: Log, index: int) -> bytes:
    query = select(entries.c.entry).where(_IN_LOG, entries.c.log_index == index)
    entry: bytes | None = connection.scalar(query, {"log_id": log.id})
    if entry is None:
        raise TamperedError(f"entry {index} of {log.name} is missing; restore the database")
    return entry


class Appender:
    """Holds a log's lock until the caller's write transaction ends.

    Make it before reading anything that decides what to append.
    """

    def __init__(self, connection: Connection, log: Log, actor: Actor) -> None:
        lock(connection, log.id)
        self._connection = connection
        self._log = log
        self._actor = actor
        self._frontier = _frontier(connection, log)
        self.time = utc_now()

    def append(self, entry_type: str, bodies: Sequence[bytes]) -> range:
        """Each body is canonical JSON. Returns the entries' indexes."""
        start = self._frontier.size
        self._write(entry_type, bodies, self._actor)
        return range(start, self._frontier.size)

    def add(
        self, entry_type: str, bodies: Sequence[Mapping[str, Any]], actor: Actor | None = None
    ) -> list[Entry]:
        """Returns the entries as a reader of the log will see them."""
        written = self._write(entry_type, list(map(canonical, bodies)), actor or self._actor)
        return list(map(decode_entry, written))

    def _write(self, entry_type: str, bodies: Sequence[bytes], actor: Actor) -> list[bytes]:
        alike = {"log_id": self._log.id, "type": entry_type, "actor": actor.name, "time": self.time}
        written, rows = [], []
        for index, body in enumerate(bodies, start=self._frontier.size):
            entry = encode_entry(
                log=self._log.name,
                index=index,
                time=self.time,
                actor=actor,
                entry_type=entry_type,
                body=body,
            )
            hashes = b"".join(self._frontier.append(entry))
            written.append(entry)
            rows.append(alike | {"log_index": index, "entry": entry, "hashes": hashes})
        if rows:
            self._connection.execute(insert(entries), rows)
        return written

    def checkpoint(self) -> Checkpoint:
        """Hand it out only after the commit: a signed tree that is rolled back is a fork."""
        return Checkpoint(self._log.origin, self._frontier.size, self._frontier.root())
