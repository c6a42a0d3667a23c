"""The rows that are derived from measurement entries."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Table, bindparam, insert, select, text

from suffice._errors import InvalidError, LimitError
from suffice._settings import Settings
from suffice.items._measurement import Measurement, same_unit
from suffice.items._tally import Tally
from suffice.ledger._entries import canonical
from suffice.store._database import in_chunks
from suffice.store._tables import device_tests, devices, measurements, participants
from suffice.studies._mentions import mention, mention_problems
from suffice.studies._study import Study

_IN_CELL = (measurements.c.study_id == bindparam("study_id")) & (
    measurements.c.cell == bindparam("cell")
)
_TOTALS = (
    select(measurements.c.subjects, measurements.c.n, measurements.c.retests, measurements.c.unit)
    .where(_IN_CELL)
    .order_by(measurements.c.log_index.desc())
    .limit(1)
)
_FIRSTS = select(measurements.c.subject, measurements.c.unusable).where(
    _IN_CELL,
    text("is_first"),  # Spelled as in the partial index, or SQLite would not use that.
    measurements.c.subject.in_(bindparam("subjects", expanding=True)),
)


class Logged(NamedTuple):
    measurement: Measurement
    digest: bytes
    log_index: int


def insert_measurement_rows(
    connection: Connection, study: Study, batch: Sequence[Logged], settings: Settings
) -> None:
    by_cell: dict[int, set[str]] = {}
    for measurement, _, _ in batch:
        by_cell.setdefault(measurement.cell.position, set()).add(measurement.envelope.subject)
    tallies = {cell: _tally_before(connection, study, cell, who) for cell, who in by_cell.items()}
    mentions: dict[Table, dict[str, int]] = {
        table: {} for table in (devices, participants, device_tests)
    }
    problems: dict[str, int] = {}
    rows = []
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

        subjects = devices if cell.item.subjects == "device" else participants
        mentions[subjects].setdefault(envelope.subject, log_index)
        if envelope.device_test is not None:
            mentions[device_tests].setdefault(envelope.device_test, log_index)
        for key in measurement.reading.problem_keys():
            problems.setdefault(key, log_index)
        rows.append(
            {
                "study_id": study.id,
                "log_index": log_index,
                "id": envelope.id,
                "cell": cell.position,
                "subject": envelope.subject,
                "reading": canonical(measurement.reading.content()).decode(),
                "unusable": unusable,
                "station": envelope.station,
                "sequence": envelope.sequence,
                "device_test": envelope.device_test,
                "user_group": envelope.group,
                "digest": digest,
                "is_first": tally.counted[envelope.subject] != before,
                "subjects": tally.subjects,
                "n": tally.n,
                "retests": tally.retests,
                "unit": tally.unit,
            }
        )
    if rows:
        connection.execute(insert(measurements), rows)
    for table, first_indexes in mentions.items():
        mention(connection, study, table, first_indexes)
    if problems:
        mention_problems(connection, settings, study, problems)


def _tally_before(connection: Connection, study: Study, cell: int, subjects: set[str]) -> Tally:
    of_cell = {"study_id": study.id, "cell": cell}
    totals = connection.execute(_TOTALS, of_cell).first()
    if totals is None:
        return Tally()
    tally = Tally(*totals)
    for some in in_chunks(list(subjects)):
        for subject, unusable in connection.execute(_FIRSTS, {**of_cell, "subjects": some}):
            tally.counted[subject] = tally.counted.get(subject, False) or unusable is None
    return tally
