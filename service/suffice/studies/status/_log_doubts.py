"""Feeds the checks across a log from the tables. Each entry is read once, and not again."""

from typing import NamedTuple

from sqlalchemy import Connection

from suffice._errors import blaming
from suffice.doubts._log_checks import WATCHED_TYPES, LogChecks, Watched
from suffice.doubts._refused import Arrival
from suffice.ledger._entries import decode_entry
from suffice.store._log import size_of
from suffice.store._statements import Query
from suffice.studies.storing._study import Study

_WATCHED = Query(
    "SELECT log_index, entry FROM entries"
    " WHERE log_id = :log AND log_index >= :since AND type IN :types"
)
_REUSED = Query(  # The range and the order keep PostgreSQL to the index by sequence.
    "SELECT log_index, station, sequence FROM measurements AS m"
    " WHERE study_id = :study AND log_index >= :since AND sequence + 0 IS NOT NULL AND"
    " (SELECT o.sequence FROM measurements AS o WHERE o.study_id = m.study_id"
    " AND o.station = m.station AND o.sequence BETWEEN m.sequence AND m.sequence"
    " AND o.log_index + 0 < m.log_index ORDER BY o.sequence LIMIT 1) IS NOT NULL"
    " ORDER BY log_index"
)
_ARRIVALS = Query(
    "SELECT id, cell, subject, reading FROM measurements"
    " WHERE study_id = :study AND log_index >= :start AND log_index < :stop ORDER BY log_index"
)
_AT_ONCE = 2000


class _Known(NamedTuple):
    log_size: int
    acts: int
    checks: LogChecks
    watched: Watched | None


def watched_in(connection: Connection, study: Study) -> Watched:
    """`study` must be current in this transaction, which must have written nothing yet."""
    size, known = size_of(connection, study.log), study.lasting.get("log checks")
    # What a later transaction saw may not have happened in this one.
    if not isinstance(known, _Known) or known.log_size > size:
        known = _Known(0, 0, LogChecks(), None)
    checks = known.checks
    if known.log_size < size:
        checks = _fed(connection, study, checks, range(known.log_size, size))
    watched = known.watched
    if watched is None or checks is not known.checks or known.acts != len(study.acts):
        watched = checks.findings(study.plan, study.dossier.accounted)
    study.lasting["log checks"] = _Known(size, len(study.acts), checks, watched)
    return watched


def _fed(connection: Connection, study: Study, checks: LogChecks, new: range) -> LogChecks:
    """Other threads share `checks`, so it is a copy that takes anything new."""
    entries = _WATCHED.rows(connection, log=study.id, since=new.start, types=WATCHED_TYPES)
    reused = _REUSED.rows(connection, study=study.id, since=new.start)
    if not (entries or reused or checks.refused.is_waiting):
        return checks
    checks, start = checks.copy(), new.start
    for row in reused:
        checks.reuse(*row)
    for index, entry in sorted(map(tuple, entries)):
        _arrivals(connection, study, checks, range(start, index))
        with blaming(start := index):
            checks.add(decode_entry(bytes(entry)))
    _arrivals(connection, study, checks, range(start, new.stop))
    return checks


def _arrivals(connection: Connection, study: Study, checks: LogChecks, indexes: range) -> None:
    for start in indexes[::_AT_ONCE]:
        if not checks.refused.is_waiting:
            return
        stop = min(start + _AT_ONCE, indexes.stop)
        rows = _ARRIVALS.rows(connection, study=study.id, start=start, stop=stop)
        for id_, position, subject, reading in rows:
            cell = study.plan.cells[position]
            checks.refused.arrival(Arrival(id_, cell.item.key, cell.condition, subject, reading))
