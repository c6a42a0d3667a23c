"""Simulating a plan, the k factors, and asking for a second opinion."""

from functools import partial
from typing import Any

import tomli_w
from fastapi import Response
from fastapi.responses import PlainTextResponse

from suffice._errors import InvalidError, NotFoundError, SufficeError
from suffice.access._roles import Action
from suffice.files._plan_file import plan_document
from suffice.files._text import unicode_text
from suffice.items._fields import parse
from suffice.items._plan import Plan, parse_plan
from suffice.planning import _tables
from suffice.planning._factors import FactorsWanted, factors
from suffice.planning._kinds import simulator_of
from suffice.planning._simulator import PER_CENT
from suffice.report._charts.canvas import Format, rendered
from suffice.report._charts.planning import draw_passes
from suffice.studies.advising._second_opinions import request_crosschecks
from suffice.studies.advising._simulations import (
    cancel_simulation,
    list_simulations,
    simulation,
    start_simulation,
)
from suffice.studies.storing._study import list_studies
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._rendering import page_router
from suffice.web._study_pages import chart_reply

router = page_router()


def _share(percent: float | None) -> float | None:
    """A fraction is taken as one, since no one wants k for under 1%."""
    return percent if percent is None or percent < 1 else percent / 100


@router.get("/planning")
def start_page(page: ThePage) -> Response:
    form, found, error = Form(page.request.query_params.multi_items()), None, None
    simulations = list_simulations(page.store, page.viewer)
    try:
        if asked := {
            name: form.number(name, name) for name in form.given("n", "content", "confidence")
        }:
            shares = {name: _share(x) for name, x in asked.items() if name != "n"}
            found = factors(parse(FactorsWanted, asked | shares))
    except SufficeError as fault:
        error = fault
    studies = list_studies(page.store, page.viewer)
    return page.show(
        "planning.html", error, form=form, factors=found, simulations=simulations, studies=studies
    )


def _questions(plan: Plan) -> dict[str, dict[str, str]]:
    return {cell.item.key: simulator_of(cell).questions() for cell in plan.cells}


def _options_page(page: Page, form: Form, error: SufficeError | None = None) -> Response:
    plan = parse_plan(
        plan_document(form["plan"], "the plan", page.store.settings), page.store.settings
    )
    return page.show("simulation_form.html", error, form=form, plan=plan, asked=_questions(plan))


@router.post("/planning/options")
def options(page: ThePage, form: Posted) -> Response:
    page.viewer.require(Action.SIMULATE)
    text = unicode_text(form.file, form.file_name) if form.file_name else form["plan"]
    if form["study"]:
        text = tomli_w.dumps(page.open(form["study"]).plan.resolved())
    return _options_page(
        page, Form([("plan", text), ("runs", "200"), ("compare", "efforts"), ("compare", "priors")])
    )


def _request(form: Form, plan: Plan) -> dict[str, Any]:
    def numbers(names: tuple[str, ...], item: str = "") -> dict[str, Any]:
        given = {
            name: form.number(f"{item}:{name}".lstrip(":"), f"{item} {name}".strip())
            for name in names
        }
        return {name: number for name, number in given.items() if number is not None}

    def described(key: str) -> dict[str, Any]:
        given = numbers(("mean", "sd", "problems"), key)
        for name, number in given.items():
            if labels[key].get(name, "").endswith(PER_CENT):
                if not (1 <= number <= 100 or (name == "sd" and 0 <= number < 1)):
                    raise InvalidError.at(f"{key} {name}", f"should be 1 to 100, not {number:g}")
                given[name] = number / 100
        return given

    labels = _questions(plan)
    return {
        **numbers(("runs", "seed", "horizon")),
        **{f"compare_{what}": what in form.all("compare") for what in ("efforts", "priors")},
        "effort": {key: own["effort"] for key in labels if (own := numbers(("effort",), key))},
        "factories": {key: own for key in labels if (own := described(key))},
    }


@router.post("/planning")
def start(page: ThePage, form: Posted) -> Response:
    page.viewer.require(Action.SIMULATE)

    def act() -> Response:
        document = plan_document(form["plan"], "the plan", page.store.settings)
        request = _request(form, parse_plan(document, page.store.settings)) | {"plan": document}
        return go_to(f"/planning/{start_simulation(page.store, page.viewer, request).id}")

    return page.attempt(act, lambda error: _options_page(page, form, error))


@router.get("/planning/{id}/pulse", response_class=PlainTextResponse)
def pulse(page: ThePage, id: str) -> str:
    found = simulation(page.store, page.viewer, id)
    return f"{found.state} {found.progress:.2f}"


@router.get("/planning/{id}")
def outcome(page: ThePage, id: str) -> Response:
    now, found = pulse(page, id), simulation(page.store, page.viewer, id)
    live = {"pulse": now, "watch": f"/planning/{id}/pulse"} if now.startswith("running") else {}
    return page.show("simulation.html", None, simulation=found, tables=_tables, **live)


@router.post("/planning/{id}")
def cancel(page: ThePage, id: str, _: Posted) -> Response:
    return go_to(f"/planning/{cancel_simulation(page.store, page.viewer, id).id}")


@router.get("/planning/{id}/charts/{index}.{file_format}")
def chart(page: ThePage, id: str, index: int, file_format: Format) -> Response:
    found = simulation(page.store, page.viewer, id).outcome
    if found is None or not 0 <= index < len(found.items):
        raise NotFoundError("there is no such chart")
    image = rendered(partial(draw_passes, found.items[index]), file_format, simulated=True)
    return chart_reply(page, image, f"{found.key}-{found.items[index].item}-passes", file_format)


@router.post("/studies/{study}/crosschecks")
def crosscheck(page: ThePage, study: str, form: Posted) -> Response:
    request_crosschecks(page.store, page.viewer, study, form.given("item", "condition"))
    cell = (
        f"/cells/{form['item']}/{form['condition']}"
        if form["item"] and form["condition"]
        else "/audit"
    )
    return go_to(f"/studies/{study}{cell}", "crosscheck")
