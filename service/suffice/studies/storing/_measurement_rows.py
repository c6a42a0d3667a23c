"""The rows that are derived from measurement entries."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

from sqlalchemy import Connection, insert, select

from suffice._errors import InvalidError, LimitError
from suffice._settings import Settings
from suffice.items._measurement import Measurement, same_unit
from suffice.items._tally import Tally
from suffice.ledger._entries import canonical
from suffice.store._database import in_chunks
from suffice.store._statements import Query, insert_rows
from suffice.store._tables import (
    device_test_cells,
    device_test_ends,
    device_tests,
    devices,
    gaps,
    measurements,
    participants,
)
from suffice.studies.storing._mentions import mention, mention_problems
from suffice.studies.storing._study import Study

_TOTALS = Query(  # The range is for the reason that `last_with` gives.
    "SELECT subjects, n, retests, unit FROM measurements WHERE study_id = :study"
    " AND cell BETWEEN :cell AND :cell ORDER BY cell DESC, log_index DESC LIMIT 1"
)
_FIRSTS = Query(
    "SELECT subject, unusable FROM measurements WHERE study_id = :study AND cell = :cell"
    " AND is_first AND subject IN :subjects"
)
_HIGHEST = Query(
    "SELECT sequence FROM measurements WHERE study_id = :study AND station = :station"
    " AND sequence IS NOT NULL ORDER BY sequence DESC LIMIT 1"
)


class Logged(NamedTuple):
    measurement: Measurement
    digest: bytes
    log_index: int


def insert_measurement_rows(
    connection: Connection, study: Study, batch: Sequence[Logged], settings: Settings
) -> None:
    tallies = _tallies_before(connection, study, batch)
    problems: dict[str, int] = {}
    undeclared = _undeclared_ids(connection, study, [logged.measurement for logged in batch])
    rows, study_id = [], study.id
    for measurement, digest, log_index in batch:
        cell, envelope = measurement.cell, measurement.envelope
        unusable = cell.item.unusable(measurement.reading)
        tally = tallies[cell.position]
        before = tally.counted.get(envelope.subject)
        limit = getattr(settings, cell.item.subject_limit)
        if before is None and tally.subjects >= limit:
            what = f"{cell} would have more subjects than a cell can take"
            raise LimitError(what, setting=cell.item.subject_limit, limit=limit)
        tally.unit = tally.unit or envelope.unit
        if tally.unit and envelope.unit and not same_unit(tally.unit, envelope.unit):
            raise InvalidError.at(
                "unit",
                f"measurement {envelope.id} is in {envelope.unit}, but {cell} has readings in "
                f"{tally.unit}; convert it",
            )
        tally.add(cell.item, envelope.subject, usable=unusable is None)

        for key in measurement.reading.problem_keys():
            problems.setdefault(key, log_index)
        reading = canonical(measurement.reading.content()).decode()
        is_first = tally.counted[envelope.subject] != before
        rows.append((
            study_id, log_index, envelope.id, cell.position, envelope.subject, reading,
            unusable, envelope.station, envelope.sequence, envelope.device_test,
            envelope.id in undeclared, envelope.group, digest, is_first,
            tally.subjects, tally.n, tally.retests, tally.unit,
        ))  # fmt: skip
    if skipped := _gap_rows(connection, study, batch):
        connection.execute(insert(gaps), skipped)
    insert_rows(connection, measurements, rows)
    if problems:
        mention_problems(connection, settings, study, problems)


def _undeclared_ids(connection: Connection, study: Study, batch: Sequence[Measurement]) -> set[str]:
    """Those that should be the result of an open device test, and are not."""
    test, known, expected = device_tests.c, set(), set()
    required = study.plan.require_declared
    for names in in_chunks(list({m.envelope.device_test for m in batch} - {None})):
        query = select(test.key, test.subject, device_test_cells.c.cell, device_test_ends.c.outcome)
        query = query.select_from(device_tests.join(device_test_cells).outerjoin(device_test_ends))
        for row in connection.execute(query.where(test.study_id == study.id, test.key.in_(names))):
            known.add(row.key)
            expected.add(tuple(row))
    return {
        m.envelope.id
        for m in batch
        if (required or m.envelope.device_test in known)
        and (m.envelope.device_test, m.envelope.subject, m.cell.position, None) not in expected
    }


def _gap_rows(
    connection: Connection, study: Study, batch: Sequence[Logged]
) -> list[dict[str, Any]]:
    highest: dict[str, int] = {}
    rows = []
    for measurement, _, log_index in batch:
        station, number = measurement.envelope.station, measurement.envelope.sequence
        if station is None or number is None:
            continue
        if station not in highest:
            [[highest[station]]] = _HIGHEST.rows(connection, study=study.id, station=station) or [
                [0]
            ]
        if number > highest[station] + 1:
            skipped = {"station": station, "first": highest[station] + 1, "last": number - 1}
            rows.append({"study_id": study.id, "log_index": log_index, **skipped})
        highest[station] = max(highest[station], number)
    return rows


def _tallies_before(
    connection: Connection, study: Study, batch: Sequence[Logged]
) -> dict[int, Tally]:
    """It notes the subjects that are new to the study. No cell need be searched for those."""
    by_cell: dict[int, dict[str, int]] = defaultdict(dict)
    for (cell, envelope, _), _, log_index in reversed(batch):
        by_cell[cell.position][envelope.subject] = log_index
    tallies: dict[int, Tally] = {}
    for table, sort in ((devices, "device"), (participants, "participant")):
        own = {p: who for p, who in by_cell.items() if study.plan.cells[p].item.subjects == sort}
        first_indexes: dict[str, int] = {}
        for subject, index in chain.from_iterable(who.items() for who in own.values()):
            first_indexes[subject] = min(index, first_indexes.get(subject, index))
        new = mention(connection, study, table, first_indexes) if own else set()
        tallies |= {
            p: _tally_before(connection, study, p, who.keys() - new) for p, who in own.items()
        }
    return tallies


def _tally_before(connection: Connection, study: Study, cell: int, subjects: set[str]) -> Tally:
    totals = _TOTALS.rows(connection, study=study.id, cell=cell)
    if not totals:
        return Tally()
    tally = Tally(*totals[0])
    for subject, unusable in _FIRSTS.rows(connection, study=study.id, cell=cell, subjects=subjects):
        tally.counted[subject] = tally.counted.get(subject, False) or unusable is None
    return tally
