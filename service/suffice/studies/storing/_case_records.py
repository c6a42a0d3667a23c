"""All the entries that a cell's result rests on."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection, null, select

from suffice.audit._case import Case, Finding, Numbered
from suffice.audit._concession_order import Sent
from suffice.store._tables import device_tests, measurements
from suffice.studies.storing._staleness import POSITION, STUDY, at, newest_evidence
from suffice.studies.storing._study import Study


@dataclass(frozen=True)
class CaseRecords:
    """Unparsed, so that it is cheap to send to a worker, which never opens the database."""

    case: Case
    covers: int
    rows: list[tuple[int, str, str, str, str | None, str | None, int | None, int | None]]
    """The log index, the id, the subject, the reading as JSON, and the other fields of `Sent`."""

    def records(self) -> Sequence[Numbered]:
        validate = self.case.cell.item.reading_type.model_validate
        parse = cache(lambda text: validate(from_json(text)))  # Counts are mostly alike.
        return self.case.corrected(
            [
                Numbered(index, id_, Sent(who, parse(text), group, rig, number, test))
                for index, id_, who, text, group, rig, number, test in self.rows
            ]
        )

    def assess(self) -> Finding:
        return self.case.find(self.records(), self.covers)


@cache
def _of_a_cell(*, declared: bool) -> Any:
    """A record's device test is looked up only where it places a concession."""
    m, test = measurements.c, device_tests.c
    its_test = select(test.log_index).where(test.study_id == m.study_id, test.key == m.device_test)
    query = select(m.log_index, m.id, m.subject, m.reading, m.user_group, m.station, m.sequence)
    query = query.add_columns(its_test.scalar_subquery() if declared else null())
    # The range is for the reason that `last_with` gives.
    query = query.where(m.study_id == STUDY, m.cell.between(POSITION, POSITION))
    return query.order_by(m.cell, m.log_index)


def load_case_records(
    connection: Connection, study: Study, position: int, subjects: Collection[str] | None = None
) -> CaseRecords:
    """Of every subject, or of a few. `study` must be current in this transaction."""
    case = study.dossier.case(position)
    query = _of_a_cell(declared=any(one.declared is not None for one in case.conceded))
    if subjects is not None:
        query = query.where(measurements.c.subject.in_(subjects))
    found = connection.execute(query, at(study, study.plan.source_of(case.cell))).all()
    rows = list(map(tuple, found))
    return CaseRecords(case, newest_evidence(connection, study, case.cell), rows)
