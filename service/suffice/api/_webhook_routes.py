"""The routes for webhooks. See docs/webhooks.md."""

from suffice.api._request import Caller, Document, TheStore, api_router
from suffice.api._schema import body_of
from suffice.items._fields import Output
from suffice.notifications._webhooks import (
    NewWebhook,
    Webhook,
    add_webhook,
    list_webhooks,
    remove_webhook,
)

router = api_router("/webhooks")


class Webhooks(Output):
    webhooks: list[Webhook]


@router.get("", summary="List the webhooks")
def show(store: TheStore, caller: Caller) -> Webhooks:
    return Webhooks(webhooks=list_webhooks(store, caller))


@router.post("", status_code=201, summary="Register a webhook", openapi_extra=body_of(NewWebhook))
def add(store: TheStore, caller: Caller, sent: Document) -> Webhook:
    return add_webhook(store, caller, sent)


@router.delete("/{webhook}", status_code=204, summary="Remove a webhook")
def remove(store: TheStore, caller: Caller, webhook: str) -> None:
    remove_webhook(store, caller, webhook)
