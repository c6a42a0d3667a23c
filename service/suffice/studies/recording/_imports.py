"""Imports a file: all of it or none, and none of it twice.

A row's id is its source, its place and its item. So the same file adds nothing, a longer one adds
its new rows, and a changed, inserted or removed row is a conflict.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection

from suffice._errors import MOST_FAULTS_SHOWN, ConflictError, Fault, InvalidError
from suffice.access._roles import Action, Key
from suffice.files._hints import ImportHints
from suffice.files._openhtf_file import read_openhtf
from suffice.files._sheet import check_rows, read_sheet
from suffice.files._study_table import Contents, Found, read_for_study
from suffice.files._text import json_text
from suffice.items._fields import Output
from suffice.items._measurement import parse_measurement
from suffice.ledger._entries import body_of
from suffice.store._log import entry_at
from suffice.store._store import Store
from suffice.studies.recording._import_source import earlier_imports, id_of, source_of, subject_of
from suffice.studies.recording._measurements import Encoded, append_new, stored_with_ids
from suffice.studies.storing._study import Study, open_study
from suffice.studies.storing._writer import writing

_SAMPLE = 3
_MOST_LEFT_OUT = 50
_LONGEST_VALUE = 200
_NOT_COMPARED = {"station": None, "sequence": None, "measured_at": None}


class CellCount(Output):
    item: str
    condition: str
    readings: int
    unusable: int


class RowsLeftOut(Output):
    column: str
    value: str | None
    """Null for the sum of all further values."""
    rows: int


class Imported(Output):
    source: str
    sha256: str
    notes: list[str]
    warnings: list[str]
    """Those of the notes that a user must not miss."""
    left_out: list[RowsLeftOut]
    cells: list[CellCount]
    sample: list[dict[str, Any]]
    new: int
    stored: int = 0
    checkpoint: str | None = None


def import_file(
    store: Store, caller: Key, study_key: str, data: bytes, hints: ImportHints
) -> Imported:
    study = open_study(store, caller, Action.RECORD, study_key)
    if (text := json_text(data)) is not None:
        contents = read_openhtf(text, study.plan, hints)
    else:
        contents = read_for_study(read_sheet(data, hints, store.settings), study.plan, hints)
    check_rows(len(contents.found), store.settings)
    digest = hashlib.sha256(data).hexdigest()
    if hints.dry_run:
        with store.database.read() as connection:
            return _prepare(connection, study, contents, hints, digest)[0]

    with writing(store, study, caller.actor) as writer:
        # Under the lock, since which source this is depends on the imports before it.
        preview, new = _prepare(writer.connection, writer.study, contents, hints, digest)
        about = {
            "source": preview.source,
            "sha256": digest,
            "bytes": len(data),
            "where": hints.where,
            "rows": contents.rows,
            "left_out": [rows.model_dump() for rows in preview.left_out],
            "cells": [{"item": c.item, "condition": c.condition} for c in preview.cells],
        }
        earlier = earlier_imports(writer.connection, study) if preview.left_out else []
        if new or (preview.left_out and not any(about.items() <= e.items() for e in earlier)):
            writer.add("import", about | {"new": len(new)})
            append_new(store, writer, new)
        return preview.model_copy(
            update={"stored": len(new), "checkpoint": writer.receipt(0).checkpoint}
        )


def _prepare(
    connection: Connection, study: Study, contents: Contents, hints: ImportHints, digest: str
) -> tuple[Imported, list[Encoded]]:
    source, notes = source_of(connection, study, contents, hints, digest)
    batch = _encode(study, contents.found, source, hints)
    new = _new(connection, study, batch, contents.found)
    readings = Counter(record.measurement.cell.position for record in batch)
    unusable = Counter(
        m.cell.position for m in (r.measurement for r in batch) if m.cell.item.unusable(m.reading)
    )
    cells = [
        CellCount(
            item=c.item.key,
            condition=c.condition,
            readings=readings[c.position],
            unusable=unusable[c.position],
        )
        for c in study.plan.cells
        if c.position in readings
    ]
    sample = [record.measurement.content() for record in batch[:_SAMPLE]]
    notes = contents.notes + notes
    return Imported(
        source=source,
        sha256=digest,
        notes=notes,
        warnings=contents.warnings,
        left_out=_left_out(contents),
        cells=cells,
        sample=sample,
        new=len(new),
    ), new


def _left_out(contents: Contents) -> list[RowsLeftOut]:
    each = [
        RowsLeftOut(column=column[:_LONGEST_VALUE], value=value and value[:_LONGEST_VALUE], rows=n)
        for column, value, n in contents.left_out
    ]
    if len(each) <= _MOST_LEFT_OUT:
        return each
    rest = each[_MOST_LEFT_OUT - 1 :]
    summed = RowsLeftOut(column=rest[0].column, value=None, rows=sum(one.rows for one in rest))
    return [*each[: _MOST_LEFT_OUT - 1], summed]


def _encode(study: Study, found: Sequence[Found], source: str, hints: ImportHints) -> list[Encoded]:
    batch, faults = [], list[Fault]()
    for one in found:
        given = (
            {"id": id_of(one, source, hints)} | one.fields | {"subject": subject_of(one, source)}
        )
        try:
            batch.append(Encoded.of(parse_measurement(study.plan, given)))
        except InvalidError as error:
            faults += [Fault(one.where, str(fault)) for fault in error.faults]
            if len(faults) >= MOST_FAULTS_SHOWN:
                break
    if faults:
        raise InvalidError.of(faults)
    return batch


def _new(
    connection: Connection, study: Study, batch: list[Encoded], found: Sequence[Found]
) -> list[Encoded]:
    stored = stored_with_ids(connection, study, [record.id for record in batch])
    cure = "a record never changes. If this is another file, name it with --source"
    faults: list[Fault] = []
    for record, one in zip(batch, found, strict=True):
        known = stored.get(record.id)
        if known and known.digest != record.digest and len(faults) < MOST_FAULTS_SHOWN:
            # An OpenHTF run that came through the callback has a station and a number besides,
            # and a spreadsheet that is saved again often loses its times' seconds.
            logged = body_of(entry_at(connection, study.log, known.log_index))
            if logged | _NOT_COMPARED != record.measurement.content() | _NOT_COMPARED:
                faults.append(Fault(one.where, f"differs from log entry {known.log_index}; {cure}"))
    if faults:
        raise ConflictError.of(faults)
    return [record for record in batch if record.id not in stored]
