"""Correcting a record, and approving or rejecting that."""

import re
from typing import Any

from fastapi import Response

from suffice._errors import InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.audit._corrections import LABELS, correctable_fields
from suffice.items._measurement import Measurement
from suffice.items._tasks import OUTCOME_NAMES
from suffice.studies.accounting._corrections import as_it_stands, correct, review_correction
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._rendering import page_router

router = page_router("/studies/{study}")

_OUTCOMES = {"passed": "Passed", "failed": "Did not pass"}


def _texts(measurement: Measurement) -> dict[str, str]:
    """Its labels and its reading, as the form shows them."""
    fields, item = correctable_fields(measurement), measurement.cell.item
    texts = {name: str(fields.get(name, "")) for name in LABELS}
    if item.reading_form == "outcome":
        passed = {True: "passed", False: "failed", None: ""}[fields.get("passed")]
        return texts | {"outcome": fields.get("outcome") or passed}
    if item.reading_form == "problems":
        return texts | {"problems": "\n".join(fields["problems"] or ())}
    if fields.get("answers"):
        return texts | {"answers": " ".join(map(str, fields["answers"]))}
    names = ["score"] if item.reading_form == "answers" else item.reading_type.columns()
    return texts | {name: "" if fields.get(name) is None else str(fields[name]) for name in names}


def _field(form: Form, name: str) -> dict[str, Any]:
    text = form[name]
    if name in LABELS:
        return {name: text or None}
    if name == "outcome":
        return {"passed": text == "passed"} if text in _OUTCOMES else {name: text}
    if name == "problems":
        return {name: [line for line in text.splitlines() if line.strip()]}
    if name == "answers":
        answers = re.findall(r"[^\s,;]+", text)
        return {name: [Form([(name, one)]).number(name, name) for one in answers]}
    return {name: form.number(name, name)}


def _form_page(
    page: Page, study: str, id_: str, form: Form | None, error: SufficeError | None = None
) -> Response:
    opened = page.open(study, Action.RESOLVE)
    entry, now = as_it_stands(page.store, opened, id_)
    texts = _texts(now)
    outcomes = list(_OUTCOMES.items())
    if now.cell.item.task or "outcome" in now.reading.content():
        outcomes += OUTCOME_NAMES.items()
    return page.show(
        "correct.html",
        error,
        study=opened,
        entry=entry,
        now=now,
        reading=[name for name in texts if name not in LABELS],
        outcomes=[("", "No result")] * (not texts.get("outcome")) + outcomes,
        form=form or Form(texts.items()),
    )


@router.get("/correct")
def correction_form(page: ThePage, study: str, measurement: str = "") -> Response:
    return _form_page(page, study, measurement, None)


@router.post("/correct")
def propose(page: ThePage, study: str, form: Posted) -> Response:
    opened, id_ = page.open(study, Action.RESOLVE), form["measurement"]

    def act() -> Response:
        texts, to = _texts(as_it_stands(page.store, opened, id_)[1]), dict[str, Any]()
        for name, text in texts.items():
            to |= _field(form, name) if name in form.fields and form[name] != text else {}
        if not to:
            raise InvalidError("nothing was changed")
        asked = {"measurement": id_, "to": to, "reason": form["reason"]}
        if correct(page.store, page.viewer, study, asked).outcome == "pending":
            return go_to(f"/studies/{study}/holds", "correcting")
        return go_to(f"/studies/{study}", "resolved")

    return page.attempt(act, lambda error: _form_page(page, study, id_, form, error))


@router.post("/corrections/{index}")
def review(page: ThePage, study: str, index: int, form: Posted) -> Response:
    page.open(study, Action.RESOLVE)

    def act() -> Response:
        if form["approve"] not in ("yes", "no"):
            raise InvalidError("press Approve or Reject")
        decided = {"approve": form["approve"] == "yes", **form.given("reason")}
        review_correction(page.store, page.viewer, study, min(index, 2**53 - 1), decided)
        return go_to(f"/studies/{study}/holds", "resolved")

    return page.attempt(act, lambda error: page.show("refusal.html", error))
