"""How the whole installation is doing, in a few numbers."""

from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import Connection, func, select

from suffice.store._store import Store
from suffice.store._tables import assessments, cells, entries, measurements, revisions
from suffice.store._working_tables import integrity_checks, leases, outbox
from suffice.studies.assessing._assessments import Assessing
from suffice.studies.auditing._stamping import authority_is_away, oldest_unstamped
from suffice.studies.status._change_marks import change_marks
from suffice.studies.storing._staleness import IS_STALE, in_cell, newest


@dataclass(frozen=True)
class Readout:
    measurements: int
    stale_cells: int
    assessment_lag_seconds: float
    failing_cells: int
    integrity_alarms: int
    integrity_checked_timestamp_seconds: float
    undelivered_messages: int
    stamp_authority_away: int
    stamp_lag_seconds: float


def _measurements(connection: Connection, store: Store) -> int:
    """Only what each log has gained since the last time is counted."""
    total = 0
    for key, mark in change_marks(connection).items():
        known = store.remembered.get(f"measurements of {key}")
        upto, count = known if isinstance(known, tuple) else (0, 0)
        if mark.last_index > upto:
            new = measurements.c.log_index.between(upto + 1, mark.last_index)
            query = select(func.count()).where(measurements.c.study_id == mark.study_id, new)
            count += connection.execute(query).scalar_one()
            store.remembered[f"measurements of {key}"] = (mark.last_index, count)
        total += count
    return total


def _oldest_waiting(connection: Connection) -> str | None:
    times = []
    for table in (measurements, revisions):
        past = table.c.log_index > newest(assessments.c.covers, assessments)
        first = select(func.min(table.c.log_index)).where(in_cell(table), past).correlate(cells)
        at = (entries.c.log_id == cells.c.study_id) & (
            entries.c.log_index == first.scalar_subquery()
        )
        time = select(entries.c.time).where(at).correlate(cells).scalar_subquery()
        times.append(connection.scalar(select(func.min(time)).select_from(cells).where(IS_STALE)))
    return min(filter(None, times), default=None)


def _age(time: str | None) -> float:
    return (datetime.now(UTC) - datetime.fromisoformat(time)).total_seconds() if time else 0.0


def read_metrics(store: Store) -> Readout:
    checks = integrity_checks.c
    with store.database.read() as connection:
        oldest = _oldest_waiting(connection)
        alarms, checked = connection.execute(
            select(func.count(checks.fault), func.min(checks.checked))
        ).one()
        stale, failing, undelivered = (
            connection.execute(query).scalar_one()
            for query in (
                select(func.count()).select_from(cells).where(IS_STALE),
                select(func.count(leases.c.error)).where(leases.c.work == Assessing.name),
                select(func.count(outbox.c.due)),
            )
        )
        stored = _measurements(connection, store)
    when = datetime.fromisoformat(checked).timestamp() if checked else 0.0
    stamping = int(authority_is_away(store)), _age(oldest_unstamped(store))
    return Readout(stored, stale, _age(oldest), failing, alarms, when, undelivered, *stamping)
