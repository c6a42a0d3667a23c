"""Where a study stands now."""

import math
from typing import Any

from sqlalchemy import Connection, Row, func, select

from suffice.items._fields import Output
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._status import CellStatus, Hold
from suffice.items._stop_rule import Decision, study_decision
from suffice.ledger._entries import body_of
from suffice.store._log import size_of
from suffice.store._store import Store
from suffice.store._tables import assessments, cells, entries, leases, measurements, supplements
from suffice.studies._leases import lease_of
from suffice.studies._staleness import IS_STALE, in_cell, newest
from suffice.studies._study import Study, StudyHeading
from suffice.studies._work import Assessing


class Assessed(Output):
    """Which assessment a result comes from."""

    log_index: int
    covers: int
    n: int
    time: str


class Crossing(Output):
    log_index: int
    n: int
    decision: Decision


class LiveCell(CellStatus):
    assessed: Assessed
    first_crossing: Crossing | None
    """The first assessment that met the rule to pass or fail, whatever came after it."""
    supplement_pending: bool
    """Parts of the result that decide nothing, such as bootstrap intervals, are still to come."""
    error: str | None
    """Why the last try to assess this cell failed."""

    @property
    def notes(self) -> list[str]:
        return super().notes + ([f"Not assessed: {self.error}."] if self.error else [])


class StudyStatus(StudyHeading):
    decision: Decision
    joint_probability: float
    stale: bool
    log_size: int
    holds: list[Hold]
    items: list[LiveCell]


def _first_with(decision: Decision) -> Any:
    decided = in_cell(assessments) & (assessments.c.decision == decision.value)
    query = select(assessments.c.log_index).where(decided).order_by(assessments.c.log_index)
    return query.limit(1).correlate(cells).scalar_subquery()


def _cells_query() -> Any:
    """Each figure is a look-up in an index, so the cost follows the cells and not the records."""
    latest, passed, failed = (assessments.alias() for _ in range(3))
    joined = cells.outerjoin(leases, lease_of(Assessing.name))
    for alias, index in (
        (latest, newest(assessments.c.log_index, assessments)),
        (passed, _first_with(Decision.PASS)),
        (failed, _first_with(Decision.FAIL)),
    ):
        at_index = (alias.c.study_id == cells.c.study_id) & (alias.c.log_index == index)
        joined = joined.outerjoin(alias, at_index)
    of_latest = (entries.c.log_id == cells.c.study_id) & (entries.c.log_index == latest.c.log_index)
    added = entries.alias()
    joined = joined.outerjoin(
        supplements,
        (supplements.c.study_id == cells.c.study_id)
        & (supplements.c.assessment == latest.c.log_index),
    ).outerjoin(
        added, (added.c.log_id == cells.c.study_id) & (added.c.log_index == supplements.c.log_index)
    )
    return (
        select(
            IS_STALE.label("stale"),
            func.coalesce(newest(measurements.c.n, measurements), 0).label("n"),
            func.coalesce(newest(measurements.c.retests, measurements), 0).label("retests"),
            latest.c.log_index,
            latest.c.time,
            latest.c.wants_supplement,
            entries.c.entry,
            added.c.entry.label("supplement"),
            leases.c.error,
            passed.c.log_index.label("pass_index"),
            passed.c.n.label("pass_n"),
            failed.c.log_index.label("fail_index"),
            failed.c.n.label("fail_n"),
        )
        .select_from(joined.outerjoin(entries, of_latest))
        .order_by(cells.c.position)
    )


_CELLS = _cells_query()


def study_status(store: Store, study: Study) -> StudyStatus:
    plan = study.plan
    with store.database.read() as connection:
        log_size = size_of(connection, study.log)
        unusable = _unusable(connection, study)
        rows = connection.execute(_CELLS.where(cells.c.study_id == study.id)).all()
    live = [
        _live_cell(cell, row, _holds_of(cell, unusable.get(plan.source_of(cell).position)))
        for cell, row in zip(plan.cells, rows, strict=True)
    ]
    return StudyStatus(
        key=plan.key,
        title=plan.title,
        product=plan.product,
        simulated=plan.simulated,
        decision=study_decision(cell.decision for cell in live),
        joint_probability=math.prod(cell.result.a for cell in live),
        stale=any(cell.stale for cell in live),
        log_size=log_size,
        holds=[hold for cell in live for hold in cell.holds],
        items=live,
    )


def _live_cell(cell: Cell, row: Row[Any], holds: list[Hold]) -> LiveCell:
    """The result and its decision are read from the log entry itself."""
    body = body_of(row.entry)
    added = body_of(row.supplement)["result"] if row.supplement else {}
    crossings = [
        Crossing(log_index=index, n=n, decision=decision)
        for index, n, decision in (
            (row.pass_index, row.pass_n, Decision.PASS),
            (row.fail_index, row.fail_n, Decision.FAIL),
        )
        if index is not None
    ]
    return LiveCell.of(
        cell,
        decision=Decision(body["decision"]),
        stale=bool(row.stale),
        holds=holds,
        n=row.n if cell.item.counts_every_subject else body["n"],
        retests=row.retests,
        result=Result.model_validate(body["result"] | added),
        supplement_pending=row.wants_supplement and not added,
        assessed=Assessed(
            log_index=row.log_index, covers=body["covers"], n=body["n"], time=row.time
        ),
        first_crossing=min(crossings, key=lambda crossing: crossing.log_index, default=None),
        error=row.error if row.stale else None,
    )


def _holds_of(cell: Cell, first: Row[Any] | None) -> list[Hold]:
    if first is None:
        return []
    where = f"measurement {first.id}"
    return [Hold.of_unusable(cell, count=first.total, first=where, reason=first.unusable)]


def _unusable(connection: Connection, study: Study) -> dict[int, Row[Any]]:
    """For each cell with unusable readings, the first of them and their total."""
    in_study = measurements.c.study_id == study.id
    unusable = (
        select(func.min(measurements.c.log_index).label("first"), func.count().label("total"))
        .where(in_study, measurements.c.unusable.is_not(None))
        .group_by(measurements.c.cell)
        .subquery()
    )
    query = select(
        measurements.c.cell, measurements.c.id, measurements.c.unusable, unusable.c.total
    )
    query = query.join(unusable, in_study & (measurements.c.log_index == unusable.c.first))
    return {row.cell: row for row in connection.execute(query)}
