"""Finds in the tables what may be unaccounted for."""

import json
from typing import NamedTuple

from sqlalchemy import Connection, distinct, exists, func, select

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
from suffice.studies._study import Study

m = measurements.c


class _Unsettled(NamedTuple):
    log_size: int
    tests: list[str]


def study_holds(connection: Connection, study: Study) -> list[Hold]:
    """`study` must be current in this transaction, which must have written nothing yet."""
    ends = LooseEnds(
        _unusable(connection, study), _awaited(connection, study), _missing(connection, study)
    )
    return [*_alarms(connection, study), *holds_of(study.dossier, ends)]


def _alarms(connection: Connection, study: Study) -> list[Hold]:
    checks = integrity_checks.c
    query = select(checks.log_id, checks.fault).where(checks.log_id.in_((REGISTRY_ID, study.id)))
    return [
        # The registry's fault could name another study.
        Hold(
            kind="integrity", message=fault if log_id else "the registry failed its integrity check"
        )
        for log_id, fault in connection.execute(query.where(checks.fault.is_not(None)))
    ]


def _unusable(connection: Connection, study: Study) -> list[Flagged]:
    query = select(m.log_index, m.cell, m.id, m.subject, m.reading)
    rows = connection.execute(query.where(m.study_id == study.id, m.unusable.is_not(None)))
    cells = study.plan.cells
    return [
        Flagged(cell, id_, subject, cells[cell].item.reading_type.model_validate(json.loads(text)))
        for _, cell, id_, subject, text in sorted(map(tuple, rows))
    ]


def _awaited(connection: Connection, study: Study) -> list[Awaited]:
    """A test that has ended with all its results stays so, and is not looked at again."""
    test, cell, end = device_tests.c, device_test_cells.c, device_test_ends.c
    has_result = exists().where(
        m.study_id == test.study_id,
        m.device_test == test.key,
        m.cell == cell.cell,
        m.subject == test.subject,
    )
    query = (
        select(cell.cell, test.key, test.subject, end.outcome)
        .select_from(device_tests.join(device_test_cells).outerjoin(device_test_ends))
        .where(test.study_id == study.id, end.outcome.is_(None) | ~has_result)
    )
    size, known = size_of(connection, study.log), study.remembered.get("awaited")
    queries = [query]
    # What a later transaction saw as settled may not be settled in this one.
    if isinstance(known, _Unsettled) and known.log_size <= size:
        queries = [query.where(test.key.in_(some)) for some in in_chunks(known.tests)]
        queries.append(query.where(test.log_index >= known.log_size))
    found = [Awaited(*row) for part in queries for row in connection.execute(part)]
    study.remembered["awaited"] = _Unsettled(size, list({one.device_test for one in found}))
    return found


def _missing(connection: Connection, study: Study) -> dict[str, list[range]]:
    """Only the stretches that a station once skipped are looked at."""
    within = (m.study_id == gaps.c.study_id) & (m.station == gaps.c.station)
    within &= m.sequence.between(gaps.c.first, gaps.c.last)
    arrived = select(func.count(distinct(m.sequence))).where(within).scalar_subquery()
    unfilled = select(gaps).where(
        gaps.c.study_id == study.id, arrived <= gaps.c.last - gaps.c.first
    )
    missing: dict[str, list[range]] = {}
    for gap in connection.execute(unfilled.order_by(gaps.c.station, gaps.c.first)).all():
        query = select(m.sequence).where(m.study_id == study.id, m.station == gap.station)
        numbers = connection.scalars(query.where(m.sequence.between(gap.first, gap.last)))
        left = without(range(gap.first, gap.last + 1), (range(n, n + 1) for n in numbers))
        missing.setdefault(gap.station, []).extend(left)
    return missing
