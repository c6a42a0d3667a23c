"""Which cells are stale. This is derived from the records each time, so no crash can lose it."""

from typing import Any

from sqlalchemy import ColumnElement, Table, exists, func, select

from suffice.store._store import Store
from suffice.store._tables import assessments, cells, measurements
from suffice.studies._study import Study


def in_cell(table: Table) -> ColumnElement[bool]:
    """The rows of `table` that belong to the row of `cells` in the enclosing query."""
    return (table.c.study_id == cells.c.study_id) & (table.c.cell == cells.c.position)


def newest(column: ColumnElement[Any], table: Table) -> ColumnElement[Any]:
    """Of the cell's last row in `table`: one look-up in an index, however many rows there are."""
    query = select(column).where(in_cell(table)).order_by(table.c.log_index.desc()).limit(1)
    return query.correlate(cells).scalar_subquery()


IS_STALE = func.coalesce(newest(measurements.c.log_index, measurements), 0) > newest(
    assessments.c.covers, assessments
)


def has_stale_cell(store: Store, study: Study) -> bool:
    with store.database.read() as connection:
        query = select(cells.c.position).where(cells.c.study_id == study.id, IS_STALE)
        return bool(connection.scalar(select(exists(query))))
