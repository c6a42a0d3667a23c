"""Compares each log with how it stood when the webhooks were last told, and fills the outbox.

Nothing is remembered on the way in, so no crash can lose a change and no record waits for this.
"""

import hashlib
import json
import secrets
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, Literal, get_args

from sqlalchemy import Connection, delete, func, insert, select

from suffice.items._fields import Output
from suffice.items._status import Hold
from suffice.items._stop_rule import Decision
from suffice.ledger._entries import time_text, utc_now
from suffice.store._database import lock
from suffice.store._log import REGISTRY_ID
from suffice.store._store import Store
from suffice.store._working_tables import integrity_checks, outbox, watched, webhooks
from suffice.studies.status._change_marks import change_marks
from suffice.studies.status._study_list import StudyLine, line_of

Event = Literal["decision", "hold", "integrity"]
EVENTS: tuple[Event, ...] = get_args(Event)
Message = tuple[Event, dict[str, Any]]

_LOCK = -3
_HOLDS_SENT = 100
_OF_A_DOUBT = ("id", "check", "covers", "beside_signature")


class _State(Output):
    decision: Decision = Decision.CONTINUE
    holds: list[str] = []  # noqa: RUF012  Pydantic copies it.
    alarm: bool = False


def _fingerprint(hold: Hold) -> str:
    """A gap that is partly filled from its start is the same hold."""
    fields = hold.id or hold.model_dump_json(exclude={"message", "first", *_OF_A_DOUBT})
    return hashlib.sha256(fields.encode()).hexdigest()[:16]


def _is_news(hold: Hold) -> bool:
    """Every run is an open test for a while, and an alarm is an event of its own."""
    return hold.kind != "integrity" and (hold.kind != "open_test" or hold.overdue)


def _compare(before: _State, now: StudyLine | None, *, alarm: bool) -> tuple[_State, list[Message]]:
    messages: list[Message] = [("integrity", {})] if alarm and not before.alarm else []
    if now is None:
        return before.model_copy(update={"alarm": alarm}), messages
    about = {"headline": now.verdict.headline, "log_size": now.mark.last_index + 1}
    decision = before.decision if now.recomputing_only else now.verdict.decision
    if decision != before.decision:
        messages.append(("decision", about | {"decision": decision, "previous": before.decision}))
    holds = {_fingerprint(hold): hold for hold in now.verdict.holds if _is_news(hold)}
    known = set(before.holds)
    if new := [hold for mark, hold in holds.items() if mark not in known]:
        shown = [hold.model_dump(exclude_none=True) for hold in new[:_HOLDS_SENT]]
        messages.append(("hold", about | {"new": len(new), "holds": shown}))
    return _State(decision=decision, holds=list(holds), alarm=alarm), messages


def _changes(connection: Connection, store: Store) -> Iterator[tuple[Any, ...]]:
    seen = {row.log_id: row for row in connection.execute(select(watched))}
    faulty = select(integrity_checks.c.log_id).where(integrity_checks.c.fault.is_not(None))
    alarms = set(connection.scalars(faulty))
    for key, pulse in [(None, None), *change_marks(connection).items()]:
        log_id = pulse.study_id if pulse else REGISTRY_ID
        row, mark = seen.get(log_id), f"{pulse} {log_id in alarms}"
        if row is None or row.pulse != mark:
            now = line_of(connection, store, key, pulse) if key and pulse else None
            before = _State.model_validate_json(row.state) if row else _State()
            state, messages = _compare(before, now, alarm=log_id in alarms)
            yield key, log_id, row.pulse if row else None, mark, state, messages


def notice_changes(store: Store, *, even_unheard: bool = False) -> None:
    """Any number of servers may run this at once: only the first to store a change tells of it."""
    with store.database.read() as connection:
        if not (even_unheard or connection.execute(select(webhooks.c.id)).first()):
            return
        changes = list(_changes(connection, store))
    for key, log_id, old_mark, mark, state, messages in changes:
        this = watched.c.log_id == log_id
        with store.database.write(brief=True) as connection:
            lock(connection, _LOCK)
            if connection.scalar(select(watched.c.pulse).where(this)) == old_mark:
                connection.execute(delete(watched).where(this))
                row = {"log_id": log_id, "pulse": mark, "state": state.model_dump_json()}
                connection.execute(insert(watched), row)
                _post(connection, key, messages)


def _post(connection: Connection, study_key: str | None, messages: list[Message]) -> None:
    for event, data in messages:
        now = utc_now()
        created = _after_all_others(connection, now)
        body = json.dumps({"type": event, "timestamp": now, "data": {"study": study_key, **data}})
        for webhook in connection.execute(select(webhooks)).all():
            if event in webhook.events.split():
                row = {"id": f"msg_{secrets.token_hex(12)}", "webhook": webhook.id, "body": body}
                connection.execute(insert(outbox), row | {"created": created, "tries": 0, "due": 0})


def _after_all_others(connection: Connection, now: str) -> str:
    """Messages are sent in this order, and a clock can be coarse, or be set back."""
    last = connection.scalar(select(func.max(outbox.c.created)).where(outbox.c.due.is_not(None)))
    if last is None or last < now:
        return now
    return time_text(datetime.fromisoformat(last) + timedelta(microseconds=1))
