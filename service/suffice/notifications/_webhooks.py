"""Registers, lists and removes webhooks."""

import secrets
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import delete, func, insert, select

from suffice._errors import InvalidError, NotFoundError, quoted
from suffice.access._roles import Action, Key
from suffice.items._fields import Input, Output, parse
from suffice.ledger._entries import Actor
from suffice.ledger._notes import to_base64
from suffice.notifications._addresses import allowed_url
from suffice.notifications._watch import EVENTS, Event, notice_changes
from suffice.store._log import Appender
from suffice.store._store import Store
from suffice.store._working_tables import outbox, webhooks

_MOST_WEBHOOKS = 50
_DELIVERIES_SHOWN = 20


class NewWebhook(Input):
    url: Annotated[str, Field(max_length=2000)]
    events: list[Event] = Field(list(EVENTS), min_length=1)


class Webhook(Output):
    id: str
    url: str
    events: list[str]
    created: str
    waiting: int = 0
    """Messages that are not delivered yet."""
    secret: str | None = None
    """Given once, when it is registered."""


@dataclass(frozen=True)
class Delivery:
    url: str
    body: str
    created: str
    tries: int
    delivered: bool
    outcome: str | None


def add_webhook(store: Store, caller: Key, document: object) -> Webhook:
    caller.require(Action.MANAGE)
    asked = parse(NewWebhook, document)
    url, events = allowed_url(asked.url, store.settings), sorted(set(asked.events))
    notice_changes(store, even_unheard=True)  # It is not told of what came before it.
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, caller.actor)
        if connection.execute(select(func.count(webhooks.c.id))).scalar_one() >= _MOST_WEBHOOKS:
            raise InvalidError(f"there are {_MOST_WEBHOOKS} webhooks already; remove one")
        row: dict[str, Any] = {
            "id": secrets.token_hex(8),
            "url": str(url),
            "created": registry.time,
        }
        row["secret"] = f"whsec_{to_base64(secrets.token_bytes(32))}"
        connection.execute(insert(webhooks), row | {"events": " ".join(events)})
        # A path can hold a secret, and the log cannot forget.
        registry.add("webhook_added", [{"id": row["id"], "host": url.host, "events": events}])
    return Webhook(**row, events=list(events))


def remove_webhook(store: Store, caller: Key, webhook: str) -> None:
    """What it has not been sent yet goes with it."""
    caller.require(Action.MANAGE)
    remove_as(store, caller.actor, webhook)


def remove_as(store: Store, actor: Actor, webhook: str) -> None:
    with store.database.write() as connection:
        registry = Appender(connection, store.registry, actor)
        if webhook not in connection.scalars(select(webhooks.c.id)).all():
            raise NotFoundError(f"there is no webhook {quoted(webhook)}")
        connection.execute(delete(webhooks).where(webhooks.c.id == webhook))
        connection.execute(delete(outbox).where(outbox.c.webhook == webhook))
        registry.add("webhook_removed", [{"id": webhook}])


def list_webhooks(store: Store, caller: Key) -> list[Webhook]:
    caller.require(Action.MANAGE)
    waiting = select(func.count(outbox.c.due)).where(outbox.c.webhook == webhooks.c.id)
    query = select(webhooks, waiting.scalar_subquery().label("waiting"))
    with store.database.read() as connection:
        return [
            Webhook(
                id=w.id, url=w.url, events=w.events.split(), created=w.created, waiting=w.waiting
            )
            for w in connection.execute(query.order_by(webhooks.c.created))
        ]


def recent_deliveries(store: Store, caller: Key) -> list[Delivery]:
    caller.require(Action.MANAGE)
    o = outbox.c
    query = select(webhooks.c.url, o.body, o.created, o.tries, o.due.is_(None), o.outcome)
    query = query.where(o.webhook == webhooks.c.id).order_by(o.created.desc())
    with store.database.read() as connection:
        return [Delivery(*row) for row in connection.execute(query.limit(_DELIVERIES_SHOWN))]
