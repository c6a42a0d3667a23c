"""Ids for the several readings of one row, so that none counts twice.

The first has the id that the row's only reading would have, and the others #2, #3 and so on. An
earlier import may have read other columns of the row, so each takes the stored id with its value.
"""

from collections.abc import Iterator, Sequence
from itertools import count, groupby, islice

from sqlalchemy import Connection

from suffice.files._hints import ImportHints
from suffice.files._rows import slot
from suffice.files._study_table import Found
from suffice.studies.recording._import_source import (
    id_of,
    reading_text,
    stored_readings,
    subject_of,
)
from suffice.studies.storing._study import Study

_ROWS_AT_ONCE = 1_000


def _rows(found: Sequence[Found]) -> Iterator[list[list[int]]]:
    """In batches, the places in `found` of each row's readings of one item."""
    places = (at for at, one in enumerate(found) if one.part[:1] in ("", "#"))
    rows = groupby(places, lambda at: (found[at].ordinal, found[at].fields["item"]))
    while batch := [list(row) for _, row in islice(rows, _ROWS_AT_ONCE)]:
        yield batch


def _stored(
    connection: Connection, study: Study, firsts: list[Found], source: str, hints: ImportHints
) -> list[dict[str, str]]:
    """For each row, the stored readings by their parts."""
    stored: list[dict[str, str]] = [{} for _ in firsts]
    for part in map(slot, count(1)):
        ids = {id_of(one._replace(part=part), source, hints): n for n, one in enumerate(firsts)}
        if not (readings := stored_readings(connection, study, list(ids))):
            break
        for id_, (_, reading) in readings.items():
            stored[ids[id_]][part] = reading
    return stored


def _matched(found: Sequence[Found], row: list[int], stored: dict[str, str]) -> dict[int, str]:
    """The stored part of each reading that has one. Its own is tried first."""
    texts = {at: reading_text(found[at]) for at in row} if stored else {}
    parts = {at: found[at].part for at in texts if stored.get(found[at].part) == texts[at]}
    free = {part: reading for part, reading in stored.items() if part not in parts.values()}
    for at in texts.keys() - parts.keys():
        if (part := next((p for p in free if free[p] == texts[at]), None)) is not None:
            parts[at] = part
            del free[part]
    return parts


def in_their_slots(
    connection: Connection,
    study: Study,
    found: Sequence[Found],
    hints: ImportHints,
    sources: Sequence[str],
) -> list[Found]:
    """`sources` are the file's own, then any others under which the same bytes were imported."""
    placed = list(found)
    own, *others = sources
    for other in others if any(one.part == slot(2) for one in found) else ():
        _take_from(connection, study, placed, hints, other)
    for batch in _rows(found):
        firsts = [found[row[0]] for row in batch]
        for row, stored in zip(batch, _stored(connection, study, firsts, own, hints), strict=True):
            row = [at for at in row if "id" not in placed[at].fields]
            parts = _matched(found, row, stored)
            # A stored part that matches nothing is given out first, and so shows as a conflict.
            free = (part for part in map(slot, count(1)) if part not in parts.values())
            for at in row:
                part = parts[at] if at in parts else next(free)
                if part != found[at].part and (stored or not hints.peak):
                    placed[at] = found[at]._replace(part=part)
    return placed


def _take_from(
    connection: Connection, study: Study, found: list[Found], hints: ImportHints, source: str
) -> None:
    """Gives readings the ids of a source, if that is one of this file's columns."""
    taken: dict[int, str] = {}
    for batch in _rows(found):
        firsts = [found[row[0]] for row in batch]
        for row, stored in zip(
            batch, _stored(connection, study, firsts, source, hints), strict=True
        ):
            parts = _matched(found, [at for at in row if "id" not in found[at].fields], stored)
            if len(parts) < len(stored):
                return
            taken |= parts
    for at, part in taken.items():
        one = found[at]._replace(part=part)
        theirs = {"id": id_of(one, source, hints), "subject": subject_of(one, source)}
        found[at] = found[at]._replace(fields=one.fields | theirs)
