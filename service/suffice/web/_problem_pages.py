"""Sorting out the usability problems."""

import csv
import io
from typing import Any

from fastapi import Response

from suffice._errors import NotFoundError, SufficeError, quoted
from suffice.access._roles import Action
from suffice.audit._archive import spreadsheet_cell
from suffice.items._fields import loose_key
from suffice.report._participant_tables import participant_tables
from suffice.studies.accounting._problems import change_problems
from suffice.studies.status._problem_list import list_problems
from suffice.studies.storing._study import Study
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage
from suffice.web._rendering import page_router

router = page_router("/studies/{study}")


def _linking(page: Page, study: Study, form: Form) -> dict[str, Any]:
    """More use errors for a problem, known or new."""
    same = [
        p
        for p in list_problems(page.store, study)
        if loose_key(p.name) == loose_key(form["problem"])
    ]
    explains = [*(same[0].explains if same else ()), *form.all("explains")]
    return {"action": "describe", "explains": explains or None}


def _problems_page(
    page: Page, study: Study, form: Form, error: SufficeError | None = None, effects: object = None
) -> Response:
    study, status = page.status(study.plan.key)
    problems = list_problems(page.store, study)
    return page.show(
        "problems.html",
        error,
        study=study,
        people=status.human_factors,
        form=form,
        problems=problems,
        effects=effects,
    )


@router.get("/tables/{name}.csv")
def one_table(page: ThePage, study: str, name: str) -> Response:
    opened, status = page.status(study)
    table = dict(participant_tables(opened.plan, status.human_factors)).get(name)
    if table is None:
        raise NotFoundError(f"the study has no table {quoted(name)} as yet")
    text = io.StringIO()
    csv.writer(text).writerows(map(spreadsheet_cell, row) for row in [table.headings, *table.rows])
    named = f"{study}-{name}{'-simulated' * opened.plan.simulated}.csv"
    headers = {"Content-Disposition": f'attachment; filename="{named}"'}
    return Response(text.getvalue().encode("utf-8-sig"), headers=headers, media_type="text/csv")


@router.get("/problems")
def problems(page: ThePage, study: str, problem: str = "") -> Response:
    return _problems_page(page, page.open(study), Form([("problem", problem)]))


@router.post("/problems")
def change(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.CHANGE_PROBLEMS)
    asked: dict[str, Any] = {**form.given("action", "reason", "description", "severity")}
    asked |= form.given("root_cause", "harm", "mitigation", "residual_risk")
    if form["links"]:
        asked |= {"tasks": form.all("tasks"), "explains": form.all("explains")}
    if form["action"] == "link":
        asked = _linking(page, opened, form)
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
