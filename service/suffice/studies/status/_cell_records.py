"""A cell's records, a page at a time, each with what has become of it."""

from dataclasses import dataclass

from sqlalchemy import func, select

from suffice.audit._case import Fate
from suffice.items._measurement import Measurement, stored_measurement
from suffice.items._plan import Cell
from suffice.ledger._entries import Entry, decode_entry
from suffice.store._store import Store
from suffice.store._tables import entries, measurements
from suffice.studies.storing._case_records import load_case_records
from suffice.studies.storing._study import Study


@dataclass(frozen=True)
class Listed:
    entry: Entry
    measurement: Measurement
    fate: Fate
    undeclared: bool
    corrected: Measurement | None
    """What stands in place of `measurement`, if anything does."""


@dataclass(frozen=True)
class RecordPage:
    records: list[Listed]
    total: int
    older: int | None
    """The `before` of the next page, if there is one."""


def record_page(
    store: Store, study: Study, cell: Cell, *, before: int | None, limit: int
) -> RecordPage:
    """The newest first."""
    m = measurements.c
    position, standing = study.plan.source_of(cell).position, study.dossier.corrections.standing
    now_here = {
        id_: one.corrected.envelope.subject
        for id_, one in standing.items()
        if one.corrected.cell.position == position
    }
    in_cell = m.cell == position
    in_cell = (m.study_id == study.id) & (in_cell | m.id.in_(now_here) if now_here else in_cell)
    query = select(entries.c.entry, m.subject, m.undeclared).join(measurements).where(in_cell)
    if before is not None:
        query = query.where(m.log_index < before)
    with store.database.read() as connection:
        total = connection.execute(select(func.count()).where(in_cell)).scalar_one()
        found = connection.execute(query.order_by(m.log_index.desc()).limit(limit + 1)).all()
        # Whether a reading is a retest depends on its subject's other records.
        subjects = {*(row.subject for row in found), *now_here.values()}
        loaded = load_case_records(connection, study, cell.position, subjects)
    theirs = loaded.records()
    fates = dict(zip((r.id for r in theirs), loaded.case.fates(theirs), strict=True))
    records = [
        Listed(
            entry,
            stored_measurement(study.plan, entry.body),
            fates.get(id_ := entry.body["id"], "moved"),
            flag,
            standing[id_].corrected if id_ in standing else None,
        )
        for entry, flag in ((decode_entry(row.entry), row.undeclared) for row in found[:limit])
    ]
    return RecordPage(records, total, records[-1].entry.index if len(found) > limit else None)
