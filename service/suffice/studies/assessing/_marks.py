"""Where each cell of a study stands in the log, kept up by reading only what is new."""

from typing import NamedTuple, cast

from sqlalchemy import Connection, func, select

from suffice.store._log import size_of
from suffice.store._statements import Query
from suffice.store._tables import assessments, cells, measurements
from suffice.studies.storing._staleness import MEASURED, REVISED, STUDY, at, newest
from suffice.studies.storing._study import Study


class Mark(NamedTuple):
    """It changes whenever the cell does. The first three are indexes of its newest entries."""

    measured: int
    revised: int
    assessed: int
    n: int


_ALL = (
    select(
        *(MEASURED, REVISED, newest(assessments.c.log_index, assessments)),
        func.coalesce(newest(measurements.c.n, measurements), 0),
    )
    .where(cells.c.study_id == STUDY)
    .order_by(cells.c.position)
)
_MEASURED_SINCE, _ASSESSED_SINCE = (
    Query(
        f"SELECT cell, log_index, n FROM {table} WHERE study_id = :study AND log_index >= :since"
        " ORDER BY log_index"
    )
    for table in ("measurements", "assessments")
)
_MOST_FOLLOWED = 500
"""Entries. For more it is quicker to look at every cell."""
_KEPT = 8
"""A transaction that began earlier cannot use what a later one found."""


def marks_of(connection: Connection, study: Study) -> list[Mark]:
    """`study` must be current in this transaction. An act gives another, which starts afresh."""
    size = size_of(connection, study.log)
    kept = cast(dict[int, list[Mark]], study.remembered.get("marks", {}))
    since = max((known for known in kept if size - _MOST_FOLLOWED <= known <= size), default=None)
    if since == size:
        return kept[size]
    if since is None:
        marks = list(map(Mark._make, connection.execute(_ALL, at(study))))
    else:
        marks = list(kept[since])
        for source, index, n in _MEASURED_SINCE.rows(connection, study=study.id, since=since):
            for position in study.plan.fed_by[source]:
                marks[position] = marks[position]._replace(measured=index, n=n)
        for position, index, _ in _ASSESSED_SINCE.rows(connection, study=study.id, since=since):
            marks[position] = marks[position]._replace(assessed=index)
    study.remembered["marks"] = dict(list(kept.items())[-_KEPT:]) | {size: marks}
    return marks
