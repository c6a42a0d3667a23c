"""Has an outside authority stamp the studies' checkpoints. No record ever waits for it."""

import logging
import time
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import httpx
from sqlalchemy import Connection, delete, exists, func, insert, select

from suffice._errors import UnavailableError
from suffice._settings import Settings
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import time_text, utc_now
from suffice.ledger._stamps import LARGEST_REPLY, Stamp, StampError, certificates_in, stamp_request
from suffice.store._database import lock
from suffice.store._log import Log, checkpoint_of
from suffice.store._store import Store
from suffice.store._tables import entries, logs, stamps, studies
from suffice.store._turns import hold_turn, take_turn
from suffice.store._working_tables import outages

logger = logging.getLogger("suffice")

_NAME = "time stamps"
_LOCK = -3
_PATIENCE_SECONDS = 5
_RETRY_SECONDS = 10


class _Waiting(NamedTuple):
    log: Log
    since: str
    """The time of its oldest entry that has no stamp."""
    urgent: bool
    """It is newly registered, or has been signed."""


def _waiting(connection: Connection) -> list[_Waiting]:
    e, size = entries.c, select(func.max(stamps.c.size)).where(stamps.c.log_id == logs.c.id)
    stamped = func.coalesce(size.correlate(logs).scalar_subquery(), 0)
    since = select(e.time).where(e.log_id == logs.c.id, e.log_index == stamped).correlate(logs)
    signed = exists().where(e.log_id == logs.c.id, e.type == "signature", e.log_index >= stamped)
    query = select(logs, since.scalar_subquery(), stamped, signed.correlate(logs)).join(studies)
    return [
        _Waiting(Log(*log), time, not size or bool(is_signed))
        for *log, time, size, is_signed in connection.execute(query)
        if time
    ]


def _ask(settings: Settings, checkpoint: str) -> bytes:
    request, nonce = stamp_request(checkpoint)
    headers, reply = {"Content-Type": "application/timestamp-query"}, b""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    try:
        with httpx.stream(
            "POST",
            settings.tsa_url or "",
            content=request,
            headers=headers,
            timeout=_PATIENCE_SECONDS,
        ) as response:
            if not response.is_success:
                raise StampError(f"it answered with status {response.status_code}")
            for chunk in response.iter_bytes():
                reply += chunk
                if len(reply) > LARGEST_REPLY or time.monotonic() > deadline:
                    raise StampError("its reply is too long or too slow")
        stamp = Stamp(checkpoint, reply)
        stamp.check_answers(nonce)
        stamp.time(certificates_in(settings.tsa_cert.read_bytes()) if settings.tsa_cert else ())
    except (httpx.HTTPError, httpx.InvalidURL, StampError, OSError) as error:
        raise UnavailableError(f"the time-stamp authority gave no stamp: {error}") from error
    return reply


def _is_stamped(connection: Connection, log: Log, size: int) -> bool:
    found = exists().where(stamps.c.log_id == log.id, stamps.c.size == size)
    return bool(connection.scalar(select(found)))


def stamp_checkpoint(store: Store, log: Log, checkpoint: Checkpoint | None = None) -> bool:
    """By default the newest. False if the authority is away."""
    with store.database.read() as connection:
        checkpoint = checkpoint or checkpoint_of(connection, log)
        if _is_stamped(connection, log, checkpoint.size):
            return True
    note, reply = checkpoint.signed(store.signing_key), None
    try:
        reply = _ask(store.settings, note)  # Outside any transaction.
    except UnavailableError as error:
        logger.error("%s", error)
    with store.database.write(brief=True) as connection:
        lock(connection, _LOCK)
        if reply is None:
            if not _is_away(connection):
                connection.execute(insert(outages), {"name": _NAME, "since": utc_now()})
            return False
        connection.execute(delete(outages).where(outages.c.name == _NAME))
        if not _is_stamped(connection, log, checkpoint.size):
            row = {"log_id": log.id, "size": checkpoint.size, "checkpoint": note, "reply": reply}
            connection.execute(insert(stamps), row)
    return True


def stamp_what_is_due(store: Store) -> None:
    """What is due is derived from the logs, so a crash or an outage loses nothing but time."""
    old = time_text(datetime.now(UTC) - timedelta(seconds=store.settings.stamp_seconds))
    with store.database.read() as connection:
        away = _is_away(connection)
        due = [one.log for one in _waiting(connection) if one.urgent or one.since <= old or away]
    if due and take_turn(store.database, _NAME, 30):
        answered = all(stamp_checkpoint(store, log) for log in due)
        hold_turn(store.database, _NAME, 0 if answered else _RETRY_SECONDS)


def stamp_all(store: Store) -> None:
    """For a server that stops: what it leaves would wait until the next start."""
    with store.database.read() as connection:
        waiting = _waiting(connection)
    all(stamp_checkpoint(store, one.log) for one in waiting)


def stamps_of(connection: Connection, log: Log) -> dict[int, Stamp]:
    """By the size of their checkpoints."""
    query = select(stamps).where(stamps.c.log_id == log.id).order_by(stamps.c.size)
    return {row.size: Stamp(row.checkpoint, row.reply) for row in connection.execute(query)}


def _is_away(connection: Connection) -> bool:
    return bool(connection.scalar(select(exists().where(outages.c.name == _NAME))))


def authority_is_away(store: Store) -> bool:
    if not store.settings.tsa_url:
        return False
    with store.database.glance() as connection:
        return _is_away(connection)


def oldest_unstamped(store: Store) -> str | None:
    if not store.settings.tsa_url:
        return None
    with store.database.read() as connection:
        return min((one.since for one in _waiting(connection)), default=None)
