"""Sends the outbox, in order for each webhook, signed as the Standard Webhooks format says."""

import hmac
import logging
import ssl
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any, NamedTuple

import httpx
from sqlalchemy import ColumnElement, Row, delete, select, update

from suffice._errors import InvalidError, NotFoundError
from suffice.ledger._entries import SERVICE, time_text
from suffice.ledger._notes import from_base64, to_base64
from suffice.notifications._addresses import allowed_url
from suffice.notifications._trust import trusted_authorities
from suffice.notifications._webhooks import remove_as
from suffice.store._leases import CLOCKS_DIFFER_SECONDS
from suffice.store._store import Store
from suffice.store._working_tables import outbox, webhooks

logger = logging.getLogger("suffice")

_TIMEOUT_SECONDS = 5.0
_CLAIM_SECONDS = 30.0
_LONGEST_PAUSE = 3600.0
_MOST_AT_ONCE = 20
_KEPT = timedelta(days=30)


class _Answer(NamedTuple):
    outcome: str
    status: int = 0
    retry_after: float = 0.0


def _is_due() -> ColumnElement[bool]:
    """A try that is further off than any pause was planned before the clock was set back."""
    now = time.time()
    return (outbox.c.due <= now) | (outbox.c.due > now + _LONGEST_PAUSE + CLOCKS_DIFFER_SECONDS)


def deliver_outbox(store: Store) -> None:
    """A message is tried until it is taken, so one can arrive twice, under the same id."""
    due = select(webhooks).where(webhooks.c.id.in_(select(outbox.c.webhook).where(_is_due())))
    with store.database.read() as connection:
        waiting = connection.execute(due).all()
    with ThreadPoolExecutor(8) as threads:  # So that a slow receiver delays no other.
        list(threads.map(partial(_deliver_to, store), waiting))


def _deliver_to(store: Store, webhook: Row[Any]) -> None:
    for _ in range(_MOST_AT_ONCE):
        message = _claim_oldest(store, webhook.id)
        if message is None:
            return
        outcome, status, retry_after = _send(store, webhook, message)
        if status == httpx.codes.GONE:
            logger.warning("the webhook %s answered 410 Gone, so it is removed", webhook.id)
            with suppress(NotFoundError):
                remove_as(store, SERVICE, webhook.id)
            return
        pause = min(max(2.0 ** min(message.tries + 1, 16), retry_after), _LONGEST_PAUSE)
        due = None if httpx.codes.is_success(status) else time.time() + pause
        after = {"due": due, "outcome": outcome}
        expired = outbox.c.due.is_(None) & (outbox.c.created < time_text(datetime.now(UTC) - _KEPT))
        with store.database.write(brief=True) as connection:
            connection.execute(update(outbox).where(outbox.c.id == message.id).values(after))
            connection.execute(delete(outbox).where(expired))


def _claim_oldest(store: Store, webhook: str) -> Row[Any] | None:
    """None while that one waits for its next try, or another server has it."""
    o = outbox.c
    oldest = (
        select(outbox, _is_due().label("is_due"))
        .where(o.webhook == webhook, o.due.is_not(None))
        .order_by(o.created, o.id)
    )
    with store.database.read() as connection:
        message = connection.execute(oldest.limit(1)).first()
    if message is None or not message.is_due:
        return None
    claim = update(outbox).where(o.id == message.id, o.tries == message.tries)
    claim = claim.values(tries=message.tries + 1, due=time.time() + _CLAIM_SECONDS)
    with store.database.write(brief=True) as connection:
        return message if connection.execute(claim).rowcount else None


def _send(store: Store, webhook: Row[Any], message: Row[Any]) -> _Answer:
    now = int(time.time())
    secret = from_base64(webhook.secret.removeprefix("whsec_"))
    signature = hmac.digest(secret, f"{message.id}.{now}.{message.body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "webhook-id": message.id,
        "webhook-timestamp": str(now),
        "webhook-signature": f"v1,{to_base64(signature)}",
    }
    try:
        url = allowed_url(webhook.url, store.settings)  # The list may have shrunk since.
        with (
            httpx.Client(
                timeout=_TIMEOUT_SECONDS,
                follow_redirects=False,
                trust_env=False,
                verify=trusted_authorities(),
            ) as client,
            client.stream("POST", url, content=message.body, headers=headers) as reply,
        ):
            pause = _seconds_until(reply.headers.get("retry-after", ""))
            return _Answer(f"answered {reply.status_code}", reply.status_code, pause)
    except InvalidError:
        return _Answer("its host is no longer on the allow-list")
    except (httpx.HTTPError, OSError, OverflowError) as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, ssl.SSLCertVerificationError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _Answer(f"its certificate is not trusted: {cause.verify_message}")
        return _Answer(f"no answer ({type(error).__name__})")


def _seconds_until(retry_after: str) -> float:
    """The header has seconds or a date. Anything else asks for no pause."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        moment = parsedate_to_datetime(retry_after)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
