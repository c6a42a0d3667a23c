"""Blind review: a set is excluded only if someone who cannot see the results picks the same one."""

import re
from typing import Any, Literal

from sqlalchemy import Connection, Row, select

from suffice._errors import InvalidError, LimitError, quoted
from suffice.access._roles import Action, Key
from suffice.audit._acts import Pick, Proposal
from suffice.audit._dossier import Exclusion
from suffice.items._fields import Output, parse
from suffice.ledger._entries import decode_entry
from suffice.store._database import in_chunks
from suffice.store._store import Store
from suffice.store._tables import entries, measurements
from suffice.studies.storing._study import Study, open_study
from suffice.studies.storing._writer import EntryReceipt, writing

m = measurements.c


class Review(Output):
    """All that an observer may know of a request: not its set, nor even the set's size."""

    id: int
    criterion: str
    outcome: Literal["pending", "excluded", "failed"]


class Blinded(Output):
    """Only the fields named here can reach an observer."""

    id: str
    item: str
    condition: str
    subject: str
    recorded_at: str
    recorded_by: str
    measured_at: str | None = None
    station: str | None = None
    sequence: int | None = None
    device_test: str | None = None
    group: str | None = None
    context: Any = None


class ReviewSheet(Review):
    measurements: list[Blinded]


class ReviewReceipt(EntryReceipt):
    outcome: str


def propose_exclusion(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    """The scope is every cell that the set touches, so the proposer cannot narrow it."""
    study = open_study(store, caller, Action.RESOLVE, study_key)
    proposal = parse(Proposal, document)
    ids = sorted(set(proposal.measurements))
    if len(ids) > (limit := store.settings.max_batch):
        raise LimitError("the set has too many measurements", setting="max_batch", limit=limit)
    with writing(store, study, caller.actor) as writer:
        dossier = writer.study.dossier
        found: dict[str, Row[Any]] = {}
        for some in in_chunks(ids):
            query = select(m.id, m.cell, m.subject).where(m.study_id == study.id, m.id.in_(some))
            found |= {row.id: row for row in writer.connection.execute(query)}
        for id_ in ids:
            if id_ not in found:
                raise InvalidError.at("measurements", f"there is no measurement {quoted(id_)}")
            if id_ in dossier.excluded.get(found[id_].cell, set()) | dossier.conceded_measurements:
                raise InvalidError.at("measurements", f"{quoted(id_)} is excluded or conceded")
            _check_blind(proposal.criterion, id_, found[id_].subject)
        cells = [dossier.plan.cells[p] for p in sorted({row.cell for row in found.values()})]
        scope = [{"item": cell.item.key, "condition": cell.condition} for cell in cells]
        body = {"measurements": ids, "criterion": proposal.criterion, "cells": scope}
        return writer.receipt(writer.add("exclusion_request", body))


def _check_blind(criterion: str, *names: str) -> None:
    """A short number, such as 2, is more likely a fixture or an hour than a name."""
    for name in names:
        telling = len(name) > 3 or (not name.isdigit() and len(name) > 1)
        if telling and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", criterion, re.IGNORECASE):
            message = f"names {quoted(name)}, which gives the set away; state the circumstances"
            raise InvalidError.at("criterion", message)


def _review_of(request: Exclusion) -> Review:
    return Review(id=request.log_index, criterion=request.criterion, outcome=request.outcome)


def list_reviews(study: Study) -> list[Review]:
    return list(map(_review_of, study.dossier.exclusions.values()))


def _in_scope(connection: Connection, study: Study, request: Exclusion) -> list[Blinded]:
    """As of the request. Leaving out what was excluded before would hint at its results."""
    positions = study.dossier.positions(request.cells)
    query = select(entries.c.entry).join(measurements).order_by(m.log_index)
    query = query.where(
        m.study_id == study.id, m.cell.in_(positions), m.log_index < request.log_index
    )
    return [
        Blinded.model_validate(
            entry.body | {"recorded_at": entry.time, "recorded_by": entry.actor.name}
        )
        for entry in map(decode_entry, connection.scalars(query))
    ]


def review_sheet(store: Store, study: Study, index: int) -> ReviewSheet:
    request = study.dossier.exclusion(index)
    with store.database.read() as connection:
        scope = _in_scope(connection, study, request)
    return ReviewSheet(**dict(_review_of(request)), measurements=scope)


def review_exclusion(
    store: Store, caller: Key, study_key: str, index: int, document: object
) -> ReviewReceipt:
    study = open_study(store, caller, Action.REVIEW, study_key)
    picked = set(parse(Pick, document).measurements)
    # A slip of the pen must not use up the one try.
    if outside := picked - {row.id for row in review_sheet(store, study, index).measurements}:
        raise InvalidError.at("measurements", f"{quoted(min(outside))} is not on the sheet")
    with writing(store, study, caller.actor) as writer:
        entry = writer.add("exclusion_review", {"request": index, "measurements": sorted(picked)})
        outcome = writer.study.dossier.exclusion(index).outcome
        return ReviewReceipt(**dict(writer.receipt(entry)), outcome=outcome)
