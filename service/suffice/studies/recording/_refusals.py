"""Turning a submission away is censoring too, so a refusal is logged."""

import hashlib
from datetime import UTC, datetime, timedelta

from sqlalchemy import select

from suffice._errors import NotFoundError, SufficeError, TamperedError
from suffice.access._roles import Action, Key
from suffice.ledger._entries import body_of, time_text
from suffice.store._log import Appender, Log
from suffice.store._store import Store
from suffice.store._tables import entries
from suffice.studies.storing._study import log_of

_WINDOW = timedelta(hours=1)
_LONGEST_REASON = 500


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
            appender.add("refusal", [refusal | {"at_limit": len(logged) + 1 == limit}])


def _log_for(store: Store, caller: Key, study_key: str) -> Log:
    """The registry, where the study does not exist or the caller may not record to it."""
    theirs = caller.reaches(study_key) and caller.may(Action.RECORD)
    try:
        with store.database.read() as connection:
            return log_of(connection, study_key) if theirs else store.registry
    except NotFoundError:
        return store.registry
