"""Finds in the tables what may be unaccounted for."""

import json
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, distinct, exists, func, select

from suffice.audit._holds import Awaited, Flagged, LooseEnds, holds_of, without
from suffice.items._status import Hold
from suffice.store._database import in_chunks
from suffice.store._log import REGISTRY_ID, size_of
from suffice.store._tables import (
    device_test_cells,
    device_test_ends,
    device_tests,
    gaps,
    measurements,
)
from suffice.store._working_tables import integrity_checks
from suffice.studies.storing._staleness import STUDY, at
from suffice.studies.storing._study import Study

m, _checks = measurements.c, integrity_checks.c
_test, _cell, _end = device_tests.c, device_test_cells.c, device_test_ends.c

_ALARMS = select(_checks.log_id, _checks.fault).where(
    (_checks.log_id == REGISTRY_ID) | (_checks.log_id == STUDY), _checks.fault.is_not(None)
)
_UNUSABLE = select(m.log_index, m.cell, m.id, m.subject, m.reading).where(
    m.study_id == STUDY, m.unusable.is_not(None)
)
_HAS_RESULT = exists().where(
    m.study_id == _test.study_id,
    m.device_test == _test.key,
    m.cell == _cell.cell,
    m.subject == _test.subject,
)
_AWAITED = (
    select(_cell.cell, _test.key, _test.subject, _end.outcome)
    .select_from(device_tests.join(device_test_cells).outerjoin(device_test_ends))
    .where(_test.study_id == STUDY, _end.outcome.is_(None) | ~_HAS_RESULT)
)
_AWAITED_SINCE = _AWAITED.where(_test.log_index >= bindparam("since"))
_ARRIVED = select(func.count(distinct(m.sequence))).where(
    m.study_id == gaps.c.study_id,
    m.station == gaps.c.station,
    m.sequence.between(gaps.c.first, gaps.c.last),
)
_UNFILLED = (
    select(gaps)
    .where(gaps.c.study_id == STUDY, _ARRIVED.scalar_subquery() <= gaps.c.last - gaps.c.first)
    .order_by(gaps.c.station, gaps.c.first)
)


class _Unsettled(NamedTuple):
    log_size: int
    tests: list[str]


def study_holds(connection: Connection, study: Study) -> list[Hold]:
    """`study` must be current in this transaction, which must have written nothing yet."""
    ends = LooseEnds(
        _unusable(connection, study),
        awaited_results(connection, study),
        _missing(connection, study),
    )
    return [*_alarms(connection, study), *holds_of(study.dossier, ends)]


def _alarms(connection: Connection, study: Study) -> list[Hold]:
    return [
        # The registry's fault could name another study.
        Hold(
            kind="integrity", message=fault if log_id else "the registry failed its integrity check"
        )
        for log_id, fault in connection.execute(_ALARMS, at(study))
    ]


def _unusable(connection: Connection, study: Study) -> list[Flagged]:
    rows = connection.execute(_UNUSABLE, at(study))
    cells = study.plan.cells
    return [
        Flagged(cell, id_, subject, cells[cell].item.reading_type.model_validate(json.loads(text)))
        for _, cell, id_, subject, text in sorted(map(tuple, rows))
    ]


def awaited_results(connection: Connection, study: Study) -> list[Awaited]:
    """A test that has ended with all its results stays so, and is not looked at again."""
    size, known = size_of(connection, study.log), study.remembered.get("awaited")
    since, earlier = _Unsettled(0, [])
    # What a later transaction saw as settled may not be settled in this one.
    if isinstance(known, _Unsettled) and known.log_size <= size:
        since, earlier = known
    parts = [(_AWAITED.where(_test.key.in_(some)), at(study)) for some in in_chunks(earlier)]
    parts.append((_AWAITED_SINCE, at(study) | {"since": since}))
    found = [Awaited(*row) for part in parts for row in connection.execute(*part)]
    study.remembered["awaited"] = _Unsettled(size, list({one.device_test for one in found}))
    return found


def _missing(connection: Connection, study: Study) -> dict[str, list[range]]:
    """Only the stretches that a station once skipped are looked at."""
    missing: dict[str, list[range]] = {}
    for gap in connection.execute(_UNFILLED, at(study)).all():
        query = select(m.sequence).where(m.study_id == study.id, m.station == gap.station)
        numbers = connection.scalars(query.where(m.sequence.between(gap.first, gap.last)))
        left = without(range(gap.first, gap.last + 1), (range(n, n + 1) for n in numbers))
        missing.setdefault(gap.station, []).extend(left)
    return missing
