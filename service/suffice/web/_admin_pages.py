"""People, rigs and webhooks."""

from typing import Any

from fastapi import Response

from suffice._errors import InvalidError, SufficeError
from suffice.access._keys import issue_key, list_keys, revoke_keys
from suffice.access._passwords import LINK_HOURS, issue_link
from suffice.access._people import (
    add_person,
    change_person,
    disable_person,
    enable_person,
    list_people,
)
from suffice.access._roles import Action, Role
from suffice.items._fields import loose_key
from suffice.ledger._entries import utc_now
from suffice.notifications._addresses import allowed_hosts
from suffice.notifications._webhooks import (
    add_webhook,
    list_webhooks,
    recent_deliveries,
    remove_webhook,
)
from suffice.studies.storing._study import all_studies
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to, public_url
from suffice.web._rendering import page_router

router = page_router()


def _people_page(page: Page, error: SufficeError | None = None, **values: Any) -> Response:
    page.viewer.require(Action.MANAGE)
    tokens = [key for key in list_keys(page.store) if key.has_token]
    return page.show(
        "people.html",
        error,
        people=list_people(page.store),
        keys=sorted(tokens, key=lambda key: (key.revoked is not None, key.name.casefold())),
        studies=all_studies(page.store),
        now=utc_now(),
        **values,
    )


def _with_link(page: Page, name: str) -> Response:
    path = issue_link(page.store, page.viewer.actor, name)
    link = public_url(page.store, page.request) + path
    return _people_page(page, invited=(name, link, LINK_HOURS))


def _role(form: Form) -> Role:
    if form["role"] not in list(Role):
        raise InvalidError.at("role", "choose one")
    return Role(form["role"])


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
        if form["link"]:
            return _with_link(page, form["link"])
        if form["disable"] and loose_key(form["disable"]) == page.viewer.person:
            raise InvalidError("that is you; another administrator must disable you")
        if name := form["disable"] or form["enable"]:
            change = disable_person if form["disable"] else enable_person
            change(page.store, page.viewer.actor, name)
            return go_to("/people")
        token = issue_key(
            page.store,
            page.viewer.actor,
            form["name"],
            _role(form),
            form.all("study"),
            days=form.number("days", "days"),
            station=form["station"] or None,
        )
        return _people_page(page, issued=(form["name"], token))

    return page.attempt(act, lambda error: _people_page(page, error, form=form))


def _person_page(page: Page, form: Form, error: SufficeError | None = None) -> Response:
    """A limit to a study that is yet to be registered must not be lost on the way."""
    studies = sorted({*(study.key for study in all_studies(page.store)), *form.all("study")})
    return page.show("person.html", error, form=form, changing=form["changing"], studies=studies)


@router.get("/people/person")
def person_form(page: ThePage, name: str = "") -> Response:
    page.viewer.require(Action.MANAGE)
    fields = []
    for one in list_people(page.store):
        if one.key and one.person.name == name:
            fields = [("changing", "yes"), ("name", name), ("role", one.key.role.value)]
            fields.append(("provider_account", one.person.provider_account or ""))
            fields += [("study", study) for study in one.key.studies or ()]
    return _person_page(page, Form(fields))


@router.post("/people/person")
def save_person(page: ThePage, form: Posted) -> Response:
    page.viewer.require(Action.MANAGE)

    def act() -> Response:
        save, account = change_person if form["changing"] else add_person, form["provider_account"]
        save(page.store, page.viewer.actor, form["name"], _role(form), form.all("study"), account)
        return go_to("/people") if form["changing"] or account else _with_link(page, form["name"])

    return page.attempt(act, lambda error: _person_page(page, form, error))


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
