"""Comparing two studies, and what more participants are worth."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fastapi import Response

from suffice._errors import InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.items._fields import parse
from suffice.ledger._notes import to_base64
from suffice.planning._worth import Guess, Worth, worth_beforehand
from suffice.report._charts.canvas import rendered
from suffice.report._charts.usability import draw_comparison, draw_worth
from suffice.studies.advising._comparisons import (
    ComparisonWanted,
    cells_in_common,
    compare_studies,
    open_both,
    problem_changes,
)
from suffice.studies.advising._worth import WorthWanted, worth_in_study
from suffice.studies.storing._study import list_studies
from suffice.web._form import Form
from suffice.web._page import Page, ThePage
from suffice.web._rendering import page_router

_MOST_COMPARED = 40

router = page_router()


def _compared(page: Page, form: Form) -> dict[str, Any]:
    both = open_both(page.store, page.viewer, form["first"], form["second"])
    asked = {
        **form.given("first", "second"),
        "paired": {"yes": True, "no": False}.get(form["paired"]),
    }
    rows: list[tuple[Any, ...]] = []
    for cell in cells_in_common(*both)[:_MOST_COMPARED]:
        wanted = parse(
            ComparisonWanted, asked | {"item": cell.item.key, "condition": cell.condition}
        )
        try:
            found = compare_studies(page.store, page.viewer, wanted)
        except InvalidError as error:
            rows.append((cell, None, str(error)))
        else:
            chart = rendered(partial(draw_comparison, found), "svg", simulated=found.simulated)
            rows.append((cell, found, to_base64(chart)))
    return {"both": both, "rows": rows, "problems": problem_changes(page.store, *both)}


@router.get("/comparison")
def comparison(page: ThePage) -> Response:
    page.viewer.require(Action.READ_RESULTS)
    form = Form(page.request.query_params.multi_items())
    show = partial(
        page.show, "comparison.html", form=form, studies=list_studies(page.store, page.viewer)
    )
    try:
        return (
            show(**_compared(page, form)) if form["first"] and form["second"] else show(both=None)
        )
    except SufficeError as error:
        return show(error=error, both=None)


def _worth_page(page: Page, work_out: Callable[[dict[str, Any]], Worth], **values: Any) -> Response:
    form = Form(page.request.query_params.multi_items())
    show = partial(page.show, "worth.html", form=form, **values)
    try:
        numbers = {name: form.number(name, name) for name in form.given(*Guess.model_fields)}
        if not numbers:
            return show(found=None)
        found = work_out(numbers)
    except SufficeError as error:
        return show(error=error, found=None)
    chart = rendered(partial(draw_worth, found), "svg", simulated=False)
    return show(found=found, chart=to_base64(chart))


@router.get("/worth")
def worth_of_a_guess(page: ThePage) -> Response:
    page.viewer.require(Action.SIMULATE)

    def work_out(numbers: dict[str, Any]) -> Worth:
        return worth_beforehand(parse(Guess, numbers | {"chance": numbers.get("chance", 0) / 100}))

    return _worth_page(page, work_out)


@router.get("/studies/{study}/cells/{item}/{condition}/worth")
def worth(page: ThePage, study: str, item: str, condition: str) -> Response:
    def work_out(numbers: dict[str, Any]) -> Worth:
        wanted = parse(WorthWanted, numbers | {"item": item, "condition": condition})
        return worth_in_study(page.store, page.viewer, study, wanted)

    return _worth_page(page, work_out, study=page.open(study))
