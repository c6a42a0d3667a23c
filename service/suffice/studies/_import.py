"""Imports a file: all of it or none, and none of it twice.

A row's id is its source, its cell and its place among that cell's rows. So the same file adds
nothing, a longer one adds its new rows, and a changed, inserted or removed row is a conflict.
"""

import hashlib
from collections import Counter
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from sqlalchemy import Connection, select

from suffice._errors import MOST_FAULTS_SHOWN, ConflictError, Fault, InvalidError, quoted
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
from suffice.store._tables import entries
from suffice.studies._record import Encoded, append_new, stored_with_ids
from suffice.studies._study import Study, open_study
from suffice.studies._writing import writing

_LONGEST_SOURCE = 50
_SAMPLE = 3
_SET_BY_THE_CLIENT = {"station": None, "sequence": None}


class CellCount(Output):
    item: str
    condition: str
    readings: int
    unusable: int


class Imported(Output):
    source: str
    sha256: str
    notes: list[str]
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
        if new:
            [fingerprint] = _fingerprints(contents.found, [len(contents.found)]).values()
            about = {
                "source": preview.source,
                "sha256": digest,
                "bytes": len(data),
                "new": len(new),
            }
            writer.add(
                "import",
                about
                | {
                    "readings": len(contents.found),
                    "fingerprint": fingerprint,
                    "where": hints.where,
                },
            )
            append_new(store, writer, new)
        return preview.model_copy(
            update={"stored": len(new), "checkpoint": writer.receipt(0).checkpoint}
        )


def _prepare(
    connection: Connection, study: Study, contents: Contents, hints: ImportHints, digest: str
) -> tuple[Imported, list[Encoded]]:
    source, notes = _source(connection, study, contents.found, hints)
    batch = _encode(study, contents.found, source)
    new = _new(connection, study, batch, contents.found, source)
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
        source=source, sha256=digest, notes=notes, cells=cells, sample=sample, new=len(new)
    ), new


def _fingerprints(found: Sequence[Found], counts: Sequence[int]) -> dict[int, str]:
    """Of the first so many readings, whatever the file's name or format."""
    digest, wanted, fingerprints = hashlib.sha256(), set(counts), {}
    for count, one in enumerate(found[: max(counts, default=0)], start=1):
        digest.update(repr(sorted((k, v) for k, v in one.fields.items() if v is not None)).encode())
        if count in wanted:
            fingerprints[count] = digest.hexdigest()
    return fingerprints


def _source(
    connection: Connection, study: Study, found: Sequence[Found], hints: ImportHints
) -> tuple[str, list[str]]:
    """The file's name, unless it continues a file that was imported under another."""
    name = hints.source or PureWindowsPath(hints.name).stem
    source = "".join(filter(str.isprintable, name)).strip() or "upload"
    if len(source) > _LONGEST_SOURCE:
        source = (
            f"{source[: _LONGEST_SOURCE - 9]}-{hashlib.sha256(source.encode()).hexdigest()[:8]}"
        )
    if "id" in found[0].fields:
        return source, []
    query = select(entries.c.entry).where(entries.c.log_id == study.id, entries.c.type == "import")
    earlier = sorted(map(body_of, connection.scalars(query)), key=lambda body: -body["readings"])
    prefixes = _fingerprints(found, [body["readings"] for body in earlier])
    continued = [b["source"] for b in earlier if prefixes.get(b["readings"]) == b["fingerprint"]]
    if hints.source or not continued or source in continued:
        return source, []
    note = (
        f"It begins with the very readings of {quoted(continued[0])}, so it is taken as that file "
        "again. If they are other readings, say so with --source."
    )
    return continued[0], [note]


def _id(source: str, cell: tuple[str, str], ordinal: int) -> str:
    return f"{source}:{cell[0]}:{cell[1]}:{ordinal}"


def _encode(study: Study, found: Sequence[Found], source: str) -> list[Encoded]:
    batch, faults, counts = [], list[Fault](), Counter[tuple[str, str]]()
    for where, fields, ordinal in found:
        counts[cell := (fields["item"], fields.get("condition", ""))] += 1
        subject = fields["subject"] or f"{source} row {ordinal}"
        try:
            given = {"id": _id(source, cell, counts[cell])} | fields | {"subject": subject}
            batch.append(Encoded.of(parse_measurement(study.plan, given)))
        except InvalidError as error:
            faults += [Fault(where, str(fault)) for fault in error.faults]
            if len(faults) >= MOST_FAULTS_SHOWN:
                break
    if faults:
        raise InvalidError.of(faults)
    return batch


def _new(
    connection: Connection, study: Study, batch: list[Encoded], found: Sequence[Found], source: str
) -> list[Encoded]:
    counts = Counter((r.measurement.cell.item.key, r.measurement.cell.condition) for r in batch)
    beyond = {_id(source, cell, count + 1): cell for cell, count in counts.items()}
    stored = stored_with_ids(connection, study, [*(record.id for record in batch), *beyond])
    cure = "a record never changes. If this is another file, name it with --source"
    faults: list[Fault] = []
    for record, one in zip(batch, found, strict=True):
        known = stored.get(record.id)
        if known and known.digest != record.digest and len(faults) < MOST_FAULTS_SHOWN:
            # An OpenHTF run that came through the callback has a station and a number besides.
            logged = body_of(entry_at(connection, study.log, known.log_index))
            if logged | _SET_BY_THE_CLIENT != record.measurement.content() | _SET_BY_THE_CLIENT:
                faults.append(Fault(one.where, f"differs from log entry {known.log_index}; {cure}"))
    for item, condition in (cell for id_, cell in beyond.items() if id_ in stored):
        faults.append(Fault("", f"{source} had more rows of {item} under {condition}; {cure}"))
    if faults:
        raise ConflictError.of(faults)
    return [record for record in batch if record.id not in stored]
