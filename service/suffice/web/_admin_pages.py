"""People, rigs and webhooks."""

from typing import Any

from fastapi import Response

from suffice._errors import InvalidError, SufficeError
from suffice.access._keys import issue_key, list_keys, revoke_keys
from suffice.access._roles import Action, Role
from suffice.notifications._addresses import allowed_hosts
from suffice.notifications._webhooks import (
    add_webhook,
    list_webhooks,
    recent_deliveries,
    remove_webhook,
)
from suffice.studies.storing._study import all_studies
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._rendering import page_router

router = page_router()


def _people_page(page: Page, error: SufficeError | None = None, **values: Any) -> Response:
    page.viewer.require(Action.MANAGE)
    keys = sorted(list_keys(page.store), key=lambda k: (k.revoked is not None, k.name.casefold()))
    return page.show("people.html", error, keys=keys, studies=all_studies(page.store), **values)


@router.get("/people")
def people(page: ThePage) -> Response:
    return _people_page(page)


@router.post("/people")
def change_keys(page: ThePage, form: Posted) -> Response:
    page.viewer.require(Action.MANAGE)

    def act() -> Response:
        if form["revoke"] == page.viewer.id:
            raise InvalidError("that is the key that you are using; sign in with another first")
        if form["revoke"]:
            revoke_keys(page.store, page.viewer.actor, form["revoke"])
            return go_to("/people", "revoked")
        if form["role"] not in list(Role):
            raise InvalidError.at("role", "choose one")
        role, studies = Role(form["role"]), form.all("study")
        token = issue_key(page.store, page.viewer.actor, form["name"], role, studies)
        return _people_page(page, issued=(form["name"], token))

    return page.attempt(act, lambda error: _people_page(page, error, form=form))


def _webhooks_page(page: Page, error: SufficeError | None = None, **values: Any) -> Response:
    return page.show(
        "webhooks.html",
        error,
        webhooks=list_webhooks(page.store, page.viewer),
        deliveries=recent_deliveries(page.store, page.viewer),
        hosts=allowed_hosts(page.store.settings),
        **values,
    )


@router.get("/webhooks")
def webhooks(page: ThePage) -> Response:
    return _webhooks_page(page)


@router.post("/webhooks")
def change_webhooks(page: ThePage, form: Posted) -> Response:
    def act() -> Response:
        if form["remove"]:
            remove_webhook(page.store, page.viewer, form["remove"])
            return go_to("/webhooks", "removed")
        asked = {"url": form["url"], "events": form.all("event")}
        return _webhooks_page(page, added=add_webhook(page.store, page.viewer, asked))

    return page.attempt(act, lambda error: _webhooks_page(page, error, form=form))
