"""All the entries that a cell's result rests on."""

import json
from dataclasses import dataclass

from sqlalchemy import Connection, select

from suffice.items._assessment import Assessment, assess
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import CHANGE, Change
from suffice.ledger._entries import body_of
from suffice.store._tables import entries, measurements, revisions
from suffice.studies._study import Study


@dataclass(frozen=True)
class Evidence:
    """Unparsed, so that it is cheap to send to a worker, which never opens the database."""

    cell: Cell
    records: list[tuple[int, str, str, str | None]]
    """The log index, the subject, the reading as JSON, and the group."""
    changes: list[tuple[int, bytes]]

    @property
    def covers(self) -> int:
        return max((rows[-1][0] for rows in (self.records, self.changes) if rows), default=0)

    def numbered(self) -> list[tuple[int, Record | Change]]:
        """With their log indexes, and in that order."""
        parse = self.cell.item.reading_type.model_validate
        events: dict[int, Record | Change] = {
            index: Record(subject, parse(json.loads(reading)), group)
            for index, subject, reading, group in self.records
        }
        for index, entry in self.changes:
            events[index] = CHANGE.validate_python(body_of(entry)["change"])
        return sorted(events.items())

    def events(self) -> list[Record | Change]:
        return [event for _, event in self.numbered()]

    def assess(self) -> Assessment:
        return assess(self.cell, self.events())


def load_evidence(connection: Connection, study: Study, cell: Cell) -> Evidence:
    m = measurements.c
    records = select(m.log_index, m.subject, m.reading, m.user_group).order_by(m.log_index)
    records = records.where(m.study_id == study.id, m.cell == study.plan.source_of(cell).position)
    changes = select(entries.c.log_index, entries.c.entry).join(revisions)
    changes = changes.where(revisions.c.study_id == study.id, revisions.c.cell == cell.position)
    return Evidence(
        cell,
        [tuple(row) for row in connection.execute(records)],
        [tuple(row) for row in connection.execute(changes.order_by(revisions.c.log_index))],
    )
