"""What importing a file would add to a study's log, worked out before the log is locked."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from pydantic_core import from_json
from sqlalchemy import Connection

from suffice._errors import MOST_FAULTS_SHOWN, ConflictError, Fault, InvalidError
from suffice.files._openhtf_file import OpenHtfContents
from suffice.files._study_table import Found
from suffice.files._table import LeftOut
from suffice.items._measurement import Envelope, Measurement, parse_measurement
from suffice.ledger._entries import body_of
from suffice.store._log import entry_at
from suffice.studies.recording._import_choices import choices_in, header_digest
from suffice.studies.recording._import_reading import ReadFile
from suffice.studies.recording._import_slots import in_their_slots
from suffice.studies.recording._import_source import id_of, source_of, subject_of
from suffice.studies.recording._measurements import Encoded, stored_with_ids
from suffice.studies.storing._study import Study

RECORDS_AT_ONCE = 2_000
"""A parsed measurement takes ten times the memory of its bytes, so only so many are held."""
SAMPLE = 3

_MOST_LEFT_OUT = 50
_LONGEST_VALUE = 200
# An OpenHTF run that came through the callback has a station and a number besides, and a
# spreadsheet that is saved again often loses its times' seconds.
_NOT_COMPARED = {"station": None, "sequence": None, "measured_at": None}
_MAY_BE_UNREAD = {"group", "lot", "equipment", "operator", "observed", "said", "problem"}
"""Of two imports of the same rows, one need not have taken these columns."""
_CURE = "a record never changes. If this is another file, name it with --source"


@dataclass
class Draft:
    source: str
    notes: list[str]
    warnings: list[str]
    ids: list[str] = field(default_factory=list)
    bodies: list[bytes] = field(default_factory=list)
    """Of the measurements that are new."""
    readings: Counter[int] = field(default_factory=Counter)
    """By cell, whether new or not."""
    unusable: Counter[int] = field(default_factory=Counter)
    sample: list[dict[str, Any]] = field(default_factory=list)
    entry: dict[str, Any] | None = None
    """None if the log need not hear of it."""


def draft_of(
    connection: Connection, study: Study, file: ReadFile, earlier: Sequence[dict[str, Any]]
) -> Draft:
    contents, hints = file.contents, file.hints
    source, notes = source_of(connection, study, contents, hints, file.sha256, earlier)
    draft, found = Draft(source, contents.notes + notes, list(contents.warnings)), contents.found
    twins = {entry["source"] for entry in earlier if entry["sha256"] == file.sha256} - {source}
    if contents.rows and (twins or any(entry["source"] == source for entry in earlier)):
        found = in_their_slots(connection, study, found, hints, [source, *sorted(twins)])
        _warn_of_stored_summaries(connection, study, file, draft)
    faults, conflicts = list[Fault](), list[Fault]()
    for start in range(0, len(found), RECORDS_AT_ONCE):
        some = found[start : start + RECORDS_AT_ONCE]
        batch = _encode(study, some, file, source, faults)
        if not faults:
            _add(connection, study, file, draft, list(zip(some, batch, strict=True)), conflicts)
        if max(len(faults), len(conflicts)) >= MOST_FAULTS_SHOWN:
            break
    if faults or conflicts:
        raise InvalidError.of(faults) if faults else ConflictError.of(conflicts)
    draft.entry = _entry(study, file, draft, earlier)
    return draft


def _encode(
    study: Study, found: Sequence[Found], file: ReadFile, source: str, faults: list[Fault]
) -> list[Encoded]:
    batch = []
    for one in found:
        given = {"id": id_of(one, source, file.hints), **one.fields}
        given["subject"] = subject_of(one, source)
        try:
            batch.append(Encoded.of(parse_measurement(study.plan, given)))
        except InvalidError as error:
            faults += [Fault(one.where, str(fault)) for fault in error.faults]
    return batch


def _add(
    connection: Connection,
    study: Study,
    file: ReadFile,
    draft: Draft,
    batch: list[tuple[Found, Encoded]],
    conflicts: list[Fault],
) -> None:
    stored = stored_with_ids(connection, study, [record.id for _, record in batch])
    ignored: dict[str, None] = _NOT_COMPARED
    if file.hints.peak and file.contents.rows == 1 and not file.hints.device:
        ignored = ignored | {"subject": None}  # Among many, a curve is named after its file.
    for one, record in batch:
        cell, _, reading = record.measurement
        draft.readings[cell.position] += 1
        draft.unusable[cell.position] += cell.item.unusable(reading) is not None
        if len(draft.sample) < SAMPLE:
            draft.sample.append(record.measurement.content())
        if (known := stored.get(record.id)) is None:
            draft.ids.append(record.id)
            draft.bodies.append(record.body)
        elif known.digest != record.digest and len(conflicts) < MOST_FAULTS_SHOWN:
            logged = body_of(entry_at(connection, study.log, known.log_index))
            content = record.measurement.content()
            unread = dict.fromkeys(_MAY_BE_UNREAD - (logged.keys() & content.keys())) | ignored
            if logged | unread != content | unread:
                message = f"differs from log entry {known.log_index}; {_CURE}"
                conflicts.append(Fault(one.where, message))


def _warn_of_stored_summaries(
    connection: Connection, study: Study, file: ReadFile, draft: Draft
) -> None:
    """A row of limits may have been taken for a subject before."""
    items = {one.fields["item"]: one for one in file.contents.found}.values()
    rows = {
        id_of(one._replace(ordinal=ordinal, part=""), draft.source, file.hints): row
        for row, ordinal in file.contents.passed_over[:MOST_FAULTS_SHOWN]
        for one in items
    }
    warnings = [
        f"Row {rows[id_]} is a limit or a statistic, but its place is stored as a reading, in log "
        f"entry {known.log_index}. If that is no reading, ask for it to be excluded."
        for id_, known in stored_with_ids(connection, study, list(rows)).items()
    ]
    draft.notes += warnings
    draft.warnings += warnings


def left_out_in(counts: Sequence[LeftOut]) -> list[dict[str, Any]]:
    summed = Counter[tuple[str, str | None]]()
    for column, value, rows in counts:
        summed[column[:_LONGEST_VALUE], value and value[:_LONGEST_VALUE]] += rows
    each = [LeftOut(*key, rows) for key, rows in summed.items() if rows]
    if len(each) > _MOST_LEFT_OUT:
        rest = each[_MOST_LEFT_OUT - 1 :]
        each[_MOST_LEFT_OUT - 1 :] = [LeftOut(rest[0].column, None, sum(r.rows for r in rest))]
    return [one._asdict() for one in each]


def _entry(
    study: Study, file: ReadFile, draft: Draft, earlier: Sequence[dict[str, Any]]
) -> dict[str, Any] | None:
    """Even with nothing new, the log hears once of rows left out, and of choices to keep."""
    contents, cells = file.contents, [study.plan.cells[at] for at in sorted(draft.readings)]
    about = {
        "source": draft.source,
        "sha256": file.sha256,
        "bytes": file.size,
        "where": file.hints.where,
        "rows": contents.rows,
        "left_out": left_out_in(contents.left_out),
        "cells": [{"item": cell.item.key, "condition": cell.condition} for cell in cells],
    }
    is_news = about["left_out"] and not any(about.items() <= entry.items() for entry in earlier)
    about |= {"options": choices_in(file.hints), "new": len(draft.ids), "lines": file.lines}
    if isinstance(contents, OpenHtfContents):
        new = set(draft.ids)
        if disputed := [one for id_, one in contents.disputed.items() if id_ in new]:
            about["disputed"] = disputed
    if file.hints.remember and contents.header:
        about["kept_for"] = header_digest(contents.header)
        kept = [e["options"] for e in earlier if e.get("kept_for") == about["kept_for"]]
        is_news = is_news or kept[-1:] != [about["options"]]
    return about if draft.ids or is_news else None


def records_of(study: Study, bodies: Sequence[bytes]) -> list[Encoded]:
    """They were checked for the draft. Checking them again would double the time under the lock."""
    blank, names = Envelope.model_construct(id="", item="", subject=""), set(Envelope.model_fields)
    cells, records = {(c.item.key, c.condition): c for c in study.plan.cells}, []
    for body in bodies:
        fields = from_json(body)
        envelope = blank.model_copy(update={n: fields.pop(n) for n in names.intersection(fields)})
        cell = cells[envelope.item, envelope.condition or ""]
        measurement = Measurement(cell, envelope, cell.item.reading_type.model_validate(fields))
        records.append(Encoded(measurement, body, hashlib.sha256(body).digest(), envelope.id))
    return records
