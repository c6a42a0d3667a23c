"""Which file an import is: a new one, or one that came before, perhaps under another name."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from sqlalchemy import Connection, select

from suffice._errors import ConflictError, quoted
from suffice.files._hints import ImportHints
from suffice.files._study_table import Contents, Found
from suffice.ledger._entries import body_of, canonical
from suffice.store._statements import Query
from suffice.store._tables import entries
from suffice.studies.storing._study import Study

_READINGS = Query(
    "SELECT id, subject, reading FROM measurements WHERE study_id = :study AND id IN :ids"
)
_LONGEST = 50
_COPY = re.compile(r"( ?\(\d+\)|( -)? copy( \d+)?)+$", re.IGNORECASE)
_NOT_THE_READING = (
    "item",
    "condition",
    "subject",
    "measured_at",
    "group",
    "lot",
    "equipment",
    "operator",
)


def _short(text: str) -> str:
    return (
        text
        if len(text) <= _LONGEST
        else f"{text[:41]}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
    )


def id_of(one: Found, source: str, hints: ImportHints) -> str:
    """A condition that is in the file is content. One given beside it makes another record."""
    place = [one.fields["item"], hints.condition, one.part]
    return f"{source}:{one.ordinal}:{_short(':'.join(filter(None, place)))}"


def subject_of(one: Found, source: str) -> str:
    return str(one.fields["subject"] or f"{source} row {one.ordinal} {one.part}".strip())


def reading_text(one: Found) -> str:
    """As the table of measurements has it."""
    return canonical({k: v for k, v in one.fields.items() if k not in _NOT_THE_READING}).decode()


def stored_readings(
    connection: Connection, study: Study, ids: list[str]
) -> dict[str, tuple[str, str]]:
    """By id, the subject and the reading of those that are stored."""
    rows = _READINGS.rows(connection, study=study.id, ids=ids)
    return {id_: (subject, reading) for id_, subject, reading in rows}


def earlier_imports(connection: Connection, study: Study) -> list[dict[str, Any]]:
    """The bodies of the study's `import` entries, the oldest first."""
    query = select(entries.c.entry).where(entries.c.log_id == study.id, entries.c.type == "import")
    return list(map(body_of, connection.scalars(query.order_by(entries.c.log_index))))


def source_of(
    connection: Connection,
    study: Study,
    contents: Contents,
    hints: ImportHints,
    digest: str,
    earlier: Sequence[dict[str, Any]],
) -> tuple[str, list[str]]:
    """And a note, if that is not the file's name."""
    name = hints.source or PureWindowsPath(hints.name).stem
    name = "".join(filter(str.isprintable, name)).strip() or "upload"
    source = _short(name)
    if "id" in contents.found[0].fields:
        return source, []
    earlier = [body for body in earlier if body["rows"]]
    sources = sorted({body["source"] for body in earlier})

    notes = []
    if not hints.source and source not in sources:
        same = [body["source"] for body in earlier if body["sha256"] == digest]
        same += [other for other in sources if other == _short(_COPY.sub("", name))]
        if same := same or _with_the_same_readings(connection, study, contents, hints, sources):
            source = same[0]
            notes = [
                f"It is taken as {quoted(source)} again. If it is another file, give --source."
            ]
    if contents.rows < max((b["rows"] for b in earlier if b["source"] == source), default=0):
        message = f"{quoted(source)} had more rows before; if this is another file, give --source"
        raise ConflictError(message)
    return source, notes


def _with_the_same_readings(
    connection: Connection, study: Study, contents: Contents, hints: ImportHints, sources: list[str]
) -> list[str]:
    """The earlier file that agrees with this one wherever both have a reading."""

    def agreeing(candidates: list[str], found: list[Found]) -> list[str]:
        wanted = {
            id_of(one, source, hints): (source, one) for source in candidates for one in found
        }
        agrees: dict[str, bool] = {}
        for id_, stored in stored_readings(connection, study, list(wanted)).items():
            source, one = wanted[id_]
            same = stored == (subject_of(one, source), reading_text(one))
            agrees[source] = agrees.get(source, True) and same
        return sorted(source for source in agrees if agrees[source])

    # The first readings rule out nearly every file, at little cost.
    same = agreeing(agreeing(sources, contents.found[:20]), contents.found)
    if same and not contents.found[0].fields["subject"]:
        raise ConflictError(
            f"it begins with the same readings as {quoted(same[0])}, and names no subjects; give "
            f"--source {quoted(same[0])} if it is that file again, or a new --source if it is not"
        )
    return same
