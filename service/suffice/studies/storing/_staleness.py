"""Which cells are stale. This is derived from the records each time, so no crash can lose it."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, Integer, Table, bindparam, func, select

from suffice.items._plan import Cell
from suffice.store._database import last_with
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, measurements, revisions
from suffice.studies.storing._study import Study

# Queries that each record or status runs are built once: that takes longer than running them.
STUDY, POSITION = bindparam("the_study", type_=Integer), bindparam("the_cell", type_=Integer)
IS_CELL = (cells.c.study_id == STUDY) & (cells.c.position == POSITION)


def at(study: Study, cell: Cell | None = None) -> dict[str, Any]:
    """The values of STUDY and POSITION."""
    return {"the_study": study.id} | ({"the_cell": cell.position} if cell else {})


def in_cell(table: Table) -> ColumnElement[bool]:
    """The rows of `table` that belong to the row of `cells` in the enclosing query."""
    return (table.c.study_id == cells.c.study_id) & (table.c.cell == _position_in(table))


def _position_in(table: Table) -> ColumnElement[int]:
    return cells.c.source if table is measurements else cells.c.position


def newest(column: ColumnElement[Any], table: Table) -> ColumnElement[Any]:
    """Of the cell's last row in `table`."""
    query = select(column).where(table.c.study_id == cells.c.study_id).correlate(cells)
    found: ColumnElement[Any] = last_with(query, table.c.cell, _position_in(table))
    return found


MEASURED, REVISED = (func.coalesce(newest(t.c.log_index, t), 0) for t in (measurements, revisions))
_COVERED = newest(assessments.c.covers, assessments)

IS_STALE = (MEASURED > _COVERED) | (REVISED > _COVERED)
_NEWEST_EVIDENCE = select(MEASURED, REVISED).where(IS_CELL)
_ONE_STALE = select(cells.c.position).where(cells.c.study_id == STUDY, IS_STALE).limit(1)


def newest_evidence(connection: Connection, study: Study, cell: Cell) -> int:
    """The index of the newest entry that bears on the cell."""
    return int(max(connection.execute(_NEWEST_EVIDENCE, at(study, cell)).one()))


def has_stale_cell(store: Store, study: Study) -> bool:
    with store.database.glance() as connection:
        return connection.scalar(_ONE_STALE, at(study)) is not None
