"""The append-only logs in the database. `Appender` is the one way to write an entry."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, func, insert, select

from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Actor, encode_entry, utc_now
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
    return [stored[last][height * HASH_SIZE :][:HASH_SIZE] for last, height in wanted]


def _frontier(connection: Connection, log: Log) -> Frontier:
    size = size_of(connection, log)
    return Frontier(size, subtree_hashes(connection, log, range(size)))


def checkpoint_of(connection: Connection, log: Log) -> Checkpoint:
    frontier = _frontier(connection, log)
    return Checkpoint(log.origin, frontier.size, frontier.root())


def read_entries(connection: Connection, log: Log, indexes: range) -> Iterator[tuple[int, bytes]]:
    within = entries.c.log_index.between(indexes.start, indexes.stop - 1)
    query = select(entries.c.log_index, entries.c.entry).where(_IN_LOG, within)
    query = query.order_by(entries.c.log_index).execution_options(yield_per=100)
    with connection.execute(query, {"log_id": log.id}) as rows:
        yield from ((row.log_index, row.entry) for row in rows)


def entry_at(connection: Connection, log: Log, index: int) -> bytes:
    [(_, entry)] = read_entries(connection, log, range(index, index + 1))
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
        indexes = range(self._frontier.size, self._frontier.size + len(bodies))
        rows = []
        for index, body in zip(indexes, bodies, strict=True):
            entry = encode_entry(
                log=self._log.name,
                index=index,
                time=self.time,
                actor=self._actor,
                entry_type=entry_type,
                body=body,
            )
            hashes = b"".join(self._frontier.append(entry))
            row = {"log_index": index, "type": entry_type, "entry": entry, "hashes": hashes}
            rows.append(row | {"log_id": self._log.id})
        if rows:
            self._connection.execute(insert(entries), rows)
        return indexes

    def checkpoint(self) -> Checkpoint:
        """Sign it only after the commit: a signature on a tree that is rolled back is a fork."""
        return Checkpoint(self._log.origin, self._frontier.size, self._frontier.root())
