"""Sends the outbox, in order for each webhook, signed as the Standard Webhooks format says."""

import hmac
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import httpx
from sqlalchemy import Row, delete, select, update

from suffice._errors import InvalidError
from suffice.ledger._entries import time_text
from suffice.ledger._notes import from_base64, to_base64
from suffice.notifications._addresses import allowed_url
from suffice.store._store import Store
from suffice.store._working_tables import outbox, webhooks

_TIMEOUT_SECONDS = 5.0
_CLAIM_SECONDS = 30.0
_LONGEST_PAUSE = 3600.0
_MOST_AT_ONCE = 20
_KEPT = timedelta(days=30)


def deliver_outbox(store: Store) -> None:
    """A message is tried until it is taken, so one can arrive twice, under the same id."""
    due = select(webhooks).where(
        webhooks.c.id.in_(select(outbox.c.webhook).where(outbox.c.due <= time.time()))
    )
    with store.database.read() as connection:
        waiting = connection.execute(due).all()
    with ThreadPoolExecutor(8) as threads:  # So that a slow receiver delays no other.
        list(threads.map(partial(_deliver_to, store), waiting))


def _deliver_to(store: Store, webhook: Row[Any]) -> None:
    for _ in range(_MOST_AT_ONCE):
        message = _claim_oldest(store, webhook.id)
        if message is None:
            return
        delivered, outcome = _send(store, webhook, message)
        pause = min(2.0 ** min(message.tries + 1, 16), _LONGEST_PAUSE)
        after = {"due": None if delivered else time.time() + pause, "outcome": outcome}
        expired = outbox.c.due.is_(None) & (outbox.c.created < time_text(datetime.now(UTC) - _KEPT))
        with store.database.write(brief=True) as connection:
            connection.execute(update(outbox).where(outbox.c.id == message.id).values(after))
            connection.execute(delete(outbox).where(expired))


def _claim_oldest(store: Store, webhook: str) -> Row[Any] | None:
    """None while that one waits for its next try, or another server has it."""
    o = outbox.c
    oldest = (
        select(outbox).where(o.webhook == webhook, o.due.is_not(None)).order_by(o.created, o.id)
    )
    with store.database.read() as connection:
        message = connection.execute(oldest.limit(1)).first()
    if message is None or message.due > time.time():
        return None
    claim = update(outbox).where(o.id == message.id, o.tries == message.tries)
    claim = claim.values(tries=message.tries + 1, due=time.time() + _CLAIM_SECONDS)
    with store.database.write(brief=True) as connection:
        return message if connection.execute(claim).rowcount else None


def _send(store: Store, webhook: Row[Any], message: Row[Any]) -> tuple[bool, str]:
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
                timeout=_TIMEOUT_SECONDS, follow_redirects=False, trust_env=False
            ) as client,
            client.stream("POST", url, content=message.body, headers=headers) as reply,
        ):
            return reply.is_success, f"answered {reply.status_code}"
    except InvalidError:
        return False, "its host is no longer on the allow-list"
    except (httpx.HTTPError, OSError, OverflowError) as error:
        return False, f"no answer ({type(error).__name__})"
