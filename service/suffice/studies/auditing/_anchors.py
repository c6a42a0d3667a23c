"""Anchors the studies' checkpoints in the registry, which shows up a log whose tail is cut off."""

from sqlalchemy import func, insert, select

from suffice.ledger._entries import SERVICE
from suffice.store._log import Appender, Log, checkpoint_of, last_index_of
from suffice.store._store import Store
from suffice.store._tables import anchors, logs, studies


def anchor_checkpoints(store: Store) -> None:
    """For each study whose log has grown. Any number of servers may run this at once."""
    last_index = last_index_of(studies.c.id)
    anchored = select(func.max(anchors.c.size)).where(anchors.c.study_id == studies.c.id)
    grown = last_index >= func.coalesce(anchored.scalar_subquery(), 0)
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, SERVICE)
        query = select(studies.c.key, logs).join(logs).where(grown).order_by(studies.c.id)
        for key, *fields in connection.execute(query).all():
            log = Log(*fields)
            checkpoint = checkpoint_of(connection, log)
            body = {"study": key, "checkpoint": checkpoint.signed(store.signing_key)}
            [entry] = registry.add("checkpoint", [body])
            row = {"study_id": log.id, "size": checkpoint.size, "log_index": entry.index}
            connection.execute(insert(anchors), row)
