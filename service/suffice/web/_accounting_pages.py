"""Resolving holds, exclusion by blind review, and signing off."""

from collections.abc import Callable
from typing import Any

from fastapi import Response

from suffice._errors import ForbiddenError, InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.access._signers import ways_to_sign
from suffice.audit._conclusions import obstacles
from suffice.report._exceptions import exceptions_of
from suffice.studies.accounting._concessions import concede, review_gap
from suffice.studies.accounting._doubt_reviews import review_doubt
from suffice.studies.accounting._exclusions import (
    list_reviews,
    propose_exclusion,
    review_exclusion,
    review_sheet,
)
from suffice.studies.accounting._signatures import sign
from suffice.studies.recording._device_tests import end_test
from suffice.studies.status._cell_records import record_page
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._rendering import page_router
from suffice.web._study_pages import Before, cell_named

_RECORDS_TO_PICK_FROM = 1000

router = page_router("/studies/{study}")


def _holds_page(page: Page, study: str, form: Form, error: SufficeError | None = None) -> Response:
    opened, status = page.status(study)
    return page.show("holds.html", error, study=opened, status=status, form=form)


@router.get("/holds")
def holds(page: ThePage, study: str) -> Response:
    return _holds_page(page, study, Form())


def _resolution(form: Form) -> tuple[Callable[..., object], dict[str, Any]]:
    reason = {"reason": form["reason"]}
    match form["action"]:
        case "abort":
            return end_test, reason | {"id": form["device_test"], "outcome": "aborted"}
        case "explain":
            ends = {end: form.number(end, end) for end in ("first", "last")}
            return review_gap, {**reason, **form.given("station"), **ends}
        case "answer":
            seen = {"covers": form.number("covers", "covers")}
            return review_doubt, {**reason, **seen, "doubt": form["id"]}
        case "concede":
            item, _, condition = form["cell"].partition("/")
            if not item:
                raise InvalidError("choose the test in which it is to count as failed")
            named = form.given("measurement", "device_test", "station")
            number = {"sequence": form.number("first", "first")} if form["station"] else {}
            return concede, {**reason, **named, **number, "item": item, "condition": condition}
    raise InvalidError.at("action", "should be abort, explain, answer or concede")


@router.post("/holds")
def resolve(page: ThePage, study: str, form: Posted) -> Response:
    page.open(study, Action.RESOLVE)

    def act() -> Response:
        use_case, document = _resolution(form)
        use_case(page.store, page.viewer, study, document)
        return go_to(f"/studies/{study}/holds", "resolved")

    return page.attempt(act, lambda error: _holds_page(page, study, form, error))


@router.get("/cells/{item}/{condition}/exclude")
def proposal_form(
    page: ThePage, study: str, item: str, condition: str, before: Before = None
) -> Response:
    return _proposal_page(page, study, item, condition, before, Form())


def _proposal_page(
    page: Page, study: str, item: str, condition: str, before: int | None, form: Form,
    error: SufficeError | None = None,
) -> Response:  # fmt: skip
    opened = page.open(study, Action.RESOLVE)
    cell = cell_named(opened, item, condition)
    records = record_page(page.store, opened, cell, before=before, limit=_RECORDS_TO_PICK_FROM)
    return page.show("exclude.html", error, study=opened, cell=cell, records=records, form=form)


@router.post("/cells/{item}/{condition}/exclude")
def propose(
    page: ThePage, study: str, item: str, condition: str, form: Posted, before: Before = None
) -> Response:
    def act() -> Response:
        ids = form.all("measurement") + [i for i in form["others"].splitlines() if i.strip()]
        if not ids:
            page.open(study, Action.RESOLVE)
            raise InvalidError("tick at least one record")
        proposal = {"measurements": ids, "criterion": form["criterion"]}
        propose_exclusion(page.store, page.viewer, study, proposal)
        return go_to(f"/studies/{study}/reviews", "proposed")

    return page.attempt(
        act, lambda error: _proposal_page(page, study, item, condition, before, form, error)
    )


@router.get("/reviews")
def reviews(page: ThePage, study: str) -> Response:
    opened = page.open(study, Action.READ_BLIND)
    return page.show("reviews.html", study=opened, reviews=list_reviews(opened))


def _sheet_page(
    page: Page, study: str, review: int, form: Form, error: SufficeError | None = None
) -> Response:
    opened = page.open(study, Action.READ_BLIND)
    sheet = review_sheet(page.store, opened, review)
    return page.show("review.html", error, study=opened, sheet=sheet, form=form)


@router.get("/reviews/{review}")
def sheet(page: ThePage, study: str, review: int) -> Response:
    return _sheet_page(page, study, review, Form())


@router.post("/reviews/{review}")
def pick(page: ThePage, study: str, review: int, form: Posted) -> Response:
    page.open(study, Action.REVIEW)

    def act() -> Response:
        picked = {"measurements": form.all("measurement")}
        review_exclusion(page.store, page.viewer, study, review, picked)
        return go_to(f"/studies/{study}/reviews", "reviewed")

    return page.attempt(act, lambda error: _sheet_page(page, study, review, form, error))


def _signing_page(
    page: Page, study: str, form: Form, error: SufficeError | None = None
) -> Response:
    opened, status = page.status(study, Action.SIGN)
    return page.show(
        "sign_off.html",
        error,
        study=opened,
        status=status,
        exceptions=exceptions_of(page.store, opened, status),
        obstacles=obstacles(status),
        ways=ways_to_sign(page.store, page.viewer),
        form=form,
    )


@router.get("/sign-off")
def signing_form(page: ThePage, study: str) -> Response:
    return _signing_page(page, study, Form())


@router.post("/sign-off")
def sign_off(page: ThePage, study: str, form: Posted) -> Response:
    def act() -> Response:
        signing = {**form.given("action", "meaning", "token", "name", "password", "reason")}
        if form["action"] == "not_passed":
            signing |= {"action": "conclude", "outcome": "not_passed"}
        seen = form.number("log_size", "log_size") or 0
        with page.request.app.state.throttle.trying(page.viewer.id, ForbiddenError):
            sign(page.store, page.viewer, study, signing | {"log_size": seen})
        return go_to(f"/studies/{study}", "signed")

    return page.attempt(act, lambda error: _signing_page(page, study, form, error))
