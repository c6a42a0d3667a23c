"""Turning a submission away is censoring too, so a refusal is logged."""

import hashlib
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlalchemy import select

from suffice._errors import LimitError, NotFoundError, SufficeError, TamperedError
from suffice.access._roles import Action, Key
from suffice.doubts._refused import what_was_refused
from suffice.ledger._entries import body_of, time_text
from suffice.store._log import Appender, Log
from suffice.store._statements import Query
from suffice.store._store import Store
from suffice.store._tables import entries
from suffice.studies.storing._study import log_of, study_in

_WINDOW = timedelta(hours=1)
_LONGEST_REASON = 500
_STORED = Query(
    "SELECT id, subject, reading FROM measurements WHERE study_id = :study AND id IN :ids"
)


def log_refusal(
    store: Store, caller: Key, study_key: str, error: SufficeError, body: bytes | None
) -> None:
    """`body` is None where it was too large to read. A retry within the hour adds nothing."""
    if isinstance(error, TamperedError):  # That is no fault of the sender's.
        return
    refusal = {
        "study": ascii(study_key[:64])[1:-1],
        "reason": str(error)[:_LONGEST_REASON].encode(errors="replace").decode(),
        "sha256": None if body is None else hashlib.sha256(body).hexdigest(),
        "bytes": None if body is None else len(body),
    }
    log, limit = _log_for(store, caller, study_key), store.settings.max_refusals_an_hour
    # With no body and no limit, the request was refused before anything was read.
    tells = log is not store.registry and (body is not None or isinstance(error, LimitError))
    refused = _refused(store, study_key, body) if tells else {}
    recent = select(entries.c.entry).where(
        entries.c.log_id == log.id,
        entries.c.type == "refusal",
        entries.c.actor == caller.name,
        entries.c.time > time_text(datetime.now(UTC) - _WINDOW),
    )
    with store.database.write() as connection:
        appender = Appender(connection, log, caller.actor)
        logged = [body_of(entry) for entry in connection.scalars(recent)]
        retry = body is not None and any(refusal.items() <= other.items() for other in logged)
        if len(logged) < limit and not retry:
            # A reader must be able to tell that further refusals may have gone unlogged.
            refusal |= {"at_limit": len(logged) + 1 == limit}
            appender.add("refusal", [refusal | refused])


def _refused(store: Store, study_key: str, body: bytes | None) -> dict[str, Any]:
    """What the body held that the study has not got."""
    if body is None:
        return {"unread": True}
    with store.database.read() as connection:
        study = study_in(connection, store, study_key)
        found = what_was_refused(study.plan, body)
        readings = found.pop("readings", [])
        ids = {one["id"] for one in readings if "id" in one}
        stored = set(map(tuple, _STORED.rows(connection, study=study.id, ids=ids)))
    new = [r for r in readings if (r.get("id"), r.get("subject"), r.get("reading")) not in stored]
    return found | ({"readings": new} if new else {})


def _log_for(store: Store, caller: Key, study_key: str) -> Log:
    """The registry, where the study does not exist or the caller may not record to it."""
    theirs = caller.reaches(study_key) and caller.may(Action.RECORD)
    try:
        with store.database.read() as connection:
            return log_of(connection, study_key) if theirs else store.registry
    except NotFoundError:
        return store.registry
