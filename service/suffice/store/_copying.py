"""Copies one database into another, of either sort, row for row and byte for byte."""

from sqlalchemy import Connection, select

from suffice._errors import SetupError
from suffice.store._schema import migrate
from suffice.store._statements import insert_rows
from suffice.store._tables import RECORDS, logs
from suffice.store._working_tables import outbox, passwords, watched, webhooks

_KEPT = (*RECORDS, webhooks, watched, outbox, passwords)
"""What the other tables hold is sessions, and work in hand, which is derived again."""


def copy_tables(source: Connection, target: Connection) -> None:
    """`source` is a snapshot at this release's schema, and `target` a write transaction."""
    migrate(target)
    if target.execute(select(logs.c.id)).first():
        raise SetupError("the database holds records already; restore only into an empty one")
    for table in _KEPT:
        query = select(table).order_by(*table.primary_key).execution_options(yield_per=2000)
        with source.execute(query) as rows:
            for some in rows.partitions():
                insert_rows(target, table, list(map(tuple, some)))
