"""Reads logs, and anchors the studies' checkpoints in the registry."""

from sqlalchemy import func, insert, select

from suffice.items._fields import Output
from suffice.ledger._entries import SERVICE, canonical
from suffice.store._log import Appender, Log, checkpoint_of, read_entries, size_of
from suffice.store._store import Store
from suffice.store._tables import anchors, entries, logs, studies

_PAGE_BYTES = 16_000_000


class LogEntry(Output):
    index: int
    entry: str
    """The exact text that was hashed."""


class LogPage(Output):
    size: int
    """Of the whole log."""
    entries: list[LogEntry]


def log_page(store: Store, log: Log, *, start: int, limit: int) -> LogPage:
    """Ends early, after at least one entry, where the entries are very large."""
    page, length = [], 0
    with store.database.read() as connection:
        size = size_of(connection, log)
        for index, entry in read_entries(connection, log, range(start, start + limit)):
            page.append(LogEntry(index=index, entry=entry.decode()))
            length += len(entry)
            if length > _PAGE_BYTES:
                break
    return LogPage(size=size, entries=page)


def signed_checkpoint(store: Store, log: Log) -> str:
    with store.database.read() as connection:
        return checkpoint_of(connection, log).signed(store.signing_key)


def anchor_checkpoints(store: Store) -> None:
    """For each study whose log has grown. Any number of servers may run this at once."""
    last_index = select(func.max(entries.c.log_index)).where(entries.c.log_id == studies.c.id)
    anchored = select(func.max(anchors.c.size)).where(anchors.c.study_id == studies.c.id)
    grown = last_index.scalar_subquery() >= func.coalesce(anchored.scalar_subquery(), 0)
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, SERVICE)
        query = select(studies.c.key, logs).join(logs).where(grown).order_by(studies.c.id)
        for key, *fields in connection.execute(query).all():
            log = Log(*fields)
            checkpoint = checkpoint_of(connection, log)
            body = canonical({"study": key, "checkpoint": checkpoint.signed(store.signing_key)})
            [index] = registry.append("checkpoint", [body])
            row = {"study_id": log.id, "size": checkpoint.size, "log_index": index}
            connection.execute(insert(anchors), row)
