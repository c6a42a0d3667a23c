"""How a cell's a_N moved as its records came in."""

from sqlalchemy import select

from suffice.items._fields import Output
from suffice.items._plan import Cell
from suffice.items._stop_rule import Decision
from suffice.store._store import Store
from suffice.store._tables import assessments
from suffice.studies.assessing._retrospect import EarlierPoint, earlier_points
from suffice.studies.storing._study import Study


class Point(Output):
    log_index: int
    covers: int
    time: str
    n: int
    a: float
    mcse: float
    decision: Decision


class History(Output):
    item: str
    condition: str
    history: list[Point]
    retrospective: list[EarlierPoint]
    """Worked out afterwards, for sizes that were skipped. They decide nothing."""


def cell_history(store: Store, study: Study, cell: Cell, *, start: int, limit: int) -> History:
    """The assessments from log index `start` on, the oldest first."""
    query = (
        select(assessments)
        .where(assessments.c.study_id == study.id, assessments.c.cell == cell.position)
        .where(assessments.c.log_index >= start)
        .order_by(assessments.c.log_index)
        .limit(limit)
    )
    with store.database.read() as connection:
        rows = connection.execute(query)
        points = [Point.model_validate(row, from_attributes=True) for row in rows]
        earlier = earlier_points(connection, study, cell)
    return History(
        item=cell.item.key, condition=cell.condition, history=points, retrospective=earlier
    )
