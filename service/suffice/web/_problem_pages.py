"""Sorting out the usability problems."""

from typing import Any

from fastapi import Response

from suffice._errors import SufficeError
from suffice.access._roles import Action
from suffice.studies.accounting._problems import change_problems
from suffice.studies.status._problem_list import list_problems
from suffice.studies.storing._study import Study
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage
from suffice.web._rendering import page_router

router = page_router("/studies/{study}")


def _problems_page(
    page: Page, study: Study, form: Form, error: SufficeError | None = None, effects: object = None
) -> Response:
    problems = list_problems(page.store, study)
    return page.show(
        "problems.html", error, study=study, form=form, problems=problems, effects=effects
    )


@router.get("/problems")
def problems(page: ThePage, study: str, problem: str = "") -> Response:
    return _problems_page(page, page.open(study), Form([("problem", problem)]))


@router.post("/problems")
def change(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.CHANGE_PROBLEMS)
    asked: dict[str, Any] = {**form.given("action", "reason", "description", "severity")}
    if form["action"] == "merge":
        asked |= {"problems": [form["problem"]], "into": form["into"]}
    else:
        asked["problem"] = form["problem"]
    if form["action"] == "split":
        asked["into"] = {form[f"part{n}"]: form.all(f"who{n}") for n in (1, 2)}

    def act() -> Response:
        receipt = change_problems(page.store, page.viewer, study, asked)
        return _problems_page(page, opened, Form(), effects=receipt.effects)

    return page.attempt(act, lambda error: _problems_page(page, opened, form, error))
