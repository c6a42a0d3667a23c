"""Writing a plan, seeing its priors, and registering or amending it."""

import re
import tomllib
from importlib.resources import files

import tomli_w
from fastapi import Response

from suffice._errors import Fault, InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.audit._amendments import amended
from suffice.files._plan_file import plan_document
from suffice.files._text import unicode_text
from suffice.items._assessment import Assessment
from suffice.items._display import PLAN_DESCRIPTION
from suffice.items._plan_changes import changes_table, plan_changes
from suffice.studies.recording._plans import amend_plan, preview_plan, register_study
from suffice.studies.status._data_rows import amendment_tables
from suffice.studies.storing._study import Study
from suffice.web import _plan_form
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._plan_amending import amended_document, amendment_form
from suffice.web._rendering import page_router

_TEMPLATES = {
    name: tomllib.loads(
        (files("suffice.web") / "plan_templates" / f"{name}.toml").read_text("utf-8")
    )
    for name in ("verification", "dose-accuracy", "formative", "summative")
}

router = page_router()


def _edit(
    page: Page, form: Form, error: SufficeError | None = None, study: Study | None = None
) -> Response:
    return page.show("plan_form.html", error, form=form, plan_form=_plan_form, study=study)


def _review(
    page: Page, form: Form, error: SufficeError | None = None, study: Study | None = None
) -> Response:
    """The form's `plan` with its priors, or what is wrong with it."""
    plan, priors, changes = None, list[Assessment](), None
    try:
        document = plan_document(form["plan"], "the plan", page.store.settings)
        plan, priors = preview_plan(page.store, page.viewer, document)
        if study:
            changes = changes_table(plan_changes(study.plan, plan))
            amended(study.plan, plan.resolved())
    except SufficeError as fault:
        error = error or fault
    return page.show(
        "plan_review.html", error, form=form, study=study, plan=plan, priors=priors, changes=changes
    )


def _counted_from_one(error: SufficeError) -> SufficeError:
    def renamed(field: str) -> str:
        return re.sub(r"items\[(\d+)\]\.?", lambda m: f"Item {int(m[1]) + 1}, ", field).rstrip(", ")

    faults = [Fault(renamed(field), message) for field, message in error.faults]
    return InvalidError.of(faults) if isinstance(error, InvalidError) and faults else error


@router.get("/new-study")
def choose(page: ThePage) -> Response:
    page.viewer.require(Action.REGISTER)
    return page.show("plan_start.html", templates=_TEMPLATES)


@router.get("/new-study/form")
def blank_form(page: ThePage, template: str = "") -> Response:
    page.viewer.require(Action.REGISTER)
    return _edit(page, _plan_form.form_of(_TEMPLATES.get(template, {})))


@router.post("/new-study/form")
def filled_form(page: ThePage, form: Posted) -> Response:
    page.viewer.require(Action.REGISTER)
    if form["edit"]:
        return _edit(page, _plan_form.edited(form))

    def review() -> Response:
        document = _plan_form.document_of(form)
        preview_plan(page.store, page.viewer, document)
        form.fields["plan"] = [tomli_w.dumps(document)]
        return _review(page, form)

    return page.attempt(review, lambda error: _edit(page, form, _counted_from_one(error)))


@router.post("/new-study/review")
def review_text(page: ThePage, form: Posted) -> Response:
    page.viewer.require(Action.REGISTER)
    if form.file_name:
        form.fields["plan"] = [unicode_text(form.file, form.file_name)]
    return _review(page, form)


@router.post("/new-study")
def register(page: ThePage, form: Posted) -> Response:
    page.viewer.require(Action.REGISTER)

    def act() -> Response:
        document = plan_document(form["plan"], "the plan", page.store.settings)
        study = register_study(page.store, page.viewer, document).study
        return go_to(f"/studies/{study.plan.key}", "registered")

    return page.attempt(act, lambda error: _review(page, form, error))


@router.get("/studies/{study}/plan")
def plan_in_force(page: ThePage, study: str) -> Response:
    opened = page.open(study)
    return page.show(
        "plan.html",
        study=opened,
        text=tomli_w.dumps(opened.plan.resolved()),
        amendments=amendment_tables(opened),
        described=PLAN_DESCRIPTION,
    )


@router.get("/studies/{study}/plan/form")
def amendment_in_form(page: ThePage, study: str) -> Response:
    opened = page.open(study, Action.REGISTER)
    return _edit(page, amendment_form(opened.plan), study=opened)


@router.post("/studies/{study}/plan/form")
def filled_amendment(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.REGISTER)
    if form["edit"]:
        return _edit(page, _plan_form.edited(form), study=opened)

    def review() -> Response:
        document = amended_document(opened.plan, form)
        amended(opened.plan, preview_plan(page.store, page.viewer, document)[0].resolved())
        form.fields["plan"] = [tomli_w.dumps(document)]
        return _review(page, form, study=opened)

    return page.attempt(review, lambda error: _edit(page, form, _counted_from_one(error), opened))


@router.post("/studies/{study}/plan/review")
def review_amendment(page: ThePage, study: str, form: Posted) -> Response:
    return _review(page, form, study=page.open(study, Action.REGISTER))


@router.post("/studies/{study}/plan")
def amend(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.REGISTER)

    def act() -> Response:
        document = plan_document(form["plan"], "the plan", page.store.settings)
        amend_plan(page.store, page.viewer, study, {"plan": document, "reason": form["reason"]})
        return go_to(f"/studies/{study}", "amended")

    return page.attempt(act, lambda error: _review(page, form, error, opened))
