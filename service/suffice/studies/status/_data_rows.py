"""What a report reads besides the status: each reading with its labels, and the earlier plans."""

import json
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import select

from suffice.items._display import Table
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._plan_changes import changes_table
from suffice.store._statements import Query
from suffice.store._store import Store
from suffice.store._tables import entries, measurements
from suffice.studies.status._chart_data import ChartData
from suffice.studies.storing._study import Study

Labels = dict[int, dict[str, Any]]
"""The lot, equipment and operator of the measurements that have any, by their log indexes."""
LABELS = ("lot", "equipment", "operator")
_NAMED = re.compile(f'"({"|".join(LABELS)})":'.encode())
_WITH_IDS = Query(
    "SELECT id, cell, subject, reading FROM measurements WHERE study_id = :study AND id IN :ids"
)


class DataRow(NamedTuple):
    log_index: int
    id: str
    record: Record
    fate: str
    labels: dict[str, Any]


def labels_of(store: Store, study: Study, cell: Cell | None = None) -> Labels:
    m, text = measurements.c, entries.c.entry
    query = select(m.log_index, text).select_from(entries.join(measurements))
    query = query.where(m.study_id == study.id)
    if cell:
        replaced = study.dossier.case(cell.position).replacements
        moved_in = m.id.in_([one.id for one in replaced])
        query = query.where((m.cell == study.plan.source_of(cell).position) | moved_in)
    with store.database.read() as connection:
        found = connection.execute(query)
        bodies = [(i, json.loads(entry)["body"]) for i, entry in found if _NAMED.search(entry)]
    return {index: {n: body[n] for n in LABELS if n in body} for index, body in bodies}


def readings_named(store: Store, study: Study, ids: Sequence[str]) -> dict[str, str]:
    """Each measurement as its subject and its reading, as corrected."""
    if not ids:
        return {}
    with store.database.read() as connection:
        rows = _WITH_IDS.rows(connection, study=study.id, ids=ids)
    names, standing = {}, study.dossier.corrections.standing
    for id_, position, subject, text in rows:
        item = study.plan.cells[position].item
        reading = item.reading_type.model_validate(json.loads(text))
        if id_ in standing:
            _, envelope, reading = standing[id_].corrected
            subject = envelope.subject
        names[id_] = f"{subject} ({item.any_reading_text(reading)})"
    return names


def data_rows(shown: ChartData, labels: Labels) -> list[DataRow]:
    return [
        DataRow(one.log_index, one.id, one.record, fate, labels.get(one.log_index, {}))
        for one, fate in zip(shown.records, shown.case.fates(shown.records), strict=True)
    ]


def amendment_tables(study: Study) -> list[Table]:
    """What each amendment changed."""
    return [
        changes_table(made.changes, f"Amendment by {made.by}, entry {made.log_index}")._replace(
            note=f"Reason: {made.reason}"
        )
        for made in study.dossier.amendments
    ]
