"""Imports a file, or an archive of files: all of it or none, and none of it twice.

A row's id is its source, its place and its item. So the same file adds nothing, a longer one adds
its new rows, and a changed, inserted or removed row is a conflict.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection

from suffice._errors import ConflictError, quoted
from suffice.access._roles import Action, Key
from suffice.files._hints import ImportHints
from suffice.items._fields import Output
from suffice.store._store import Store
from suffice.studies.recording._import_choices import choices_in
from suffice.studies.recording._import_draft import (
    RECORDS_AT_ONCE,
    SAMPLE,
    Draft,
    draft_of,
    left_out_in,
    records_of,
)
from suffice.studies.recording._import_reading import ReadFile, naming, read_files
from suffice.studies.recording._import_source import earlier_imports
from suffice.studies.recording._measurements import append_new, stored_with_ids
from suffice.studies.storing._study import Study, open_study
from suffice.studies.storing._writer import Writer, writing

_FILES_DESCRIBED = 3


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
    files: int
    options: dict[str, Any]
    """The choices with which it was read, whether given or kept."""
    notes: list[str]
    warnings: list[str]
    """Those of the notes that a user must not miss."""
    left_out: list[RowsLeftOut]
    cells: list[CellCount]
    sample: list[dict[str, Any]]
    new: int
    adds_to_log: bool
    """With no new reading, it may still log rows that are left out, or choices to keep."""
    stored: int = 0
    checkpoint: str | None = None


def import_file(
    store: Store, caller: Key, study_key: str, data: bytes, hints: ImportHints
) -> Imported:
    """The log is locked only for the writing, unless others keep getting in between."""
    study = open_study(store, caller, Action.RECORD, study_key)
    with store.database.read() as connection:
        earlier = earlier_imports(connection, study)
    files = read_files(data, study.plan, hints, earlier, store.settings)
    for is_last_try in (False, False, True):
        with store.database.read() as connection:
            imports, drafts = _drafts(connection, study, files)
        if hints.dry_run:
            break
        with writing(store, study, caller.actor) as writer:
            if not _still_holds(writer, study, imports, drafts):
                study = writer.study
                if not is_last_try:
                    continue
                _, drafts = _drafts(writer.connection, study, files)
            _write(store, writer, drafts)
            preview = _preview(study, data, files, drafts)
            checkpoint = writer.receipt(0).checkpoint
            return preview.model_copy(update={"stored": preview.new, "checkpoint": checkpoint})
    return _preview(study, data, files, drafts)


def _drafts(
    connection: Connection, study: Study, files: Sequence[ReadFile]
) -> tuple[int, list[Draft]]:
    """With the number of imports before them, on which their sources depend."""
    earlier = earlier_imports(connection, study)
    drafts, names = [], dict[str, str]()
    for file in files:
        with naming(file.label):
            drafts.append(draft := draft_of(connection, study, file, earlier))
            for mark in (draft.source, *(draft.ids if file.label else ())):
                if names.setdefault(mark, file.label) != file.label:
                    raise ConflictError(f"is taken as {quoted(names[mark])} again; send only one")
    return len(earlier), drafts


def _still_holds(writer: Writer, study: Study, imports: int, drafts: Sequence[Draft]) -> bool:
    return (
        len(writer.study.dossier.amendments) == len(study.dossier.amendments)
        and len(earlier_imports(writer.connection, study)) == imports
        and not any(stored_with_ids(writer.connection, study, draft.ids) for draft in drafts)
    )


def _write(store: Store, writer: Writer, drafts: Sequence[Draft]) -> None:
    for draft in drafts:
        if draft.entry is not None:
            writer.add("import", draft.entry)
        for start in range(0, len(draft.bodies), RECORDS_AT_ONCE):
            some = draft.bodies[start : start + RECORDS_AT_ONCE]
            append_new(store, writer, records_of(writer.study, some))


def _preview(
    study: Study, data: bytes, files: Sequence[ReadFile], drafts: Sequence[Draft]
) -> Imported:
    notes, warnings = list[str](), list[str]()
    for number, (file, draft) in enumerate(zip(files, drafts, strict=True)):
        label = f"{quoted(file.label)}: " if file.label else ""
        told = draft.notes if number < _FILES_DESCRIBED else draft.warnings
        notes += [label + note for note in told]
        warnings += [label + warning for warning in draft.warnings]
    if len(files) > _FILES_DESCRIBED:
        notes.append(
            f"Further files, of which only warnings are told: {len(files) - _FILES_DESCRIBED:,}."
        )
    cells = [
        CellCount(
            item=cell.item.key,
            condition=cell.condition,
            readings=sum(draft.readings[cell.position] for draft in drafts),
            unusable=sum(draft.unusable[cell.position] for draft in drafts),
        )
        for cell in (
            study.plan.cells[at] for at in sorted({at for d in drafts for at in d.readings})
        )
    ]
    left_out = left_out_in([rows for file in files for rows in file.contents.left_out])
    return Imported(
        source=drafts[0].source,
        sha256=hashlib.sha256(data).hexdigest(),
        files=len(files),
        options=choices_in(files[0].hints),
        notes=notes,
        warnings=warnings,
        left_out=[RowsLeftOut(**rows) for rows in left_out],
        cells=cells,
        sample=[one for draft in drafts[:SAMPLE] for one in draft.sample][:SAMPLE],
        new=sum(len(draft.ids) for draft in drafts),
        adds_to_log=any(draft.entry for draft in drafts),
    )
