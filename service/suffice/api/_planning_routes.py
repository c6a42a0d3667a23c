"""The routes for before and after a test. See docs/planning.md and docs/crosscheck.md."""

from typing import Annotated

from fastapi import Query, Request, Response

from suffice.access._roles import Action
from suffice.api._request import Caller, Document, TheStore, api_router
from suffice.api._schema import body_of
from suffice.items._fields import Output
from suffice.planning._factors import Factors, FactorsWanted, factors
from suffice.planning._request import PlanningRequest
from suffice.studies.advising._forecasts import Advice, advice_on
from suffice.studies.advising._second_opinions import (
    CrosscheckRequest,
    Crosschecks,
    list_crosschecks,
    request_crosschecks,
)
from suffice.studies.advising._simulations import (
    Simulation,
    cancel_simulation,
    list_simulations,
    simulation,
    start_simulation,
)
from suffice.studies.status._study_status import study_and_status
from suffice.studies.storing._study import open_study

router = api_router()


class Simulations(Output):
    simulations: list[Simulation]


@router.get("/k-factor", summary="The factors k of the fixed-size test")
def k_factor(wanted: Annotated[FactorsWanted, Query()]) -> Factors:
    return factors(wanted)


@router.post(
    "/simulations",
    status_code=202,
    summary="Simulate a plan",
    openapi_extra=body_of(PlanningRequest),
)
def start(
    store: TheStore, caller: Caller, sent: Document, request: Request, response: Response
) -> Simulation:
    started = start_simulation(store, caller, sent)
    response.headers["Location"] = f"{request.url.path}/{started.id}"
    return started


@router.get("/simulations", summary="List the simulations")
def show_all(store: TheStore, caller: Caller) -> Simulations:
    return Simulations(simulations=list_simulations(store, caller))


@router.get("/simulations/{id}", summary="A simulation's progress or outcome")
def show(store: TheStore, caller: Caller, id: str) -> Simulation:
    return simulation(store, caller, id)


@router.delete("/simulations/{id}", summary="Cancel a simulation")
def cancel(store: TheStore, caller: Caller, id: str) -> Simulation:
    return cancel_simulation(store, caller, id)


@router.get("/studies/{study}/forecast", summary="Whether to go on with a cell")
def forecast(
    store: TheStore, caller: Caller, study: str, item: str, condition: str | None = None
) -> Advice:
    opened, status = study_and_status(store, caller, study)
    cell = opened.plan.cell(item, condition)
    return advice_on(store, opened, [(cell, status.items[cell.position])])[0]


@router.post(
    "/studies/{study}/crosschecks",
    status_code=202,
    summary="Ask for a second opinion",
    openapi_extra=body_of(CrosscheckRequest),
)
def ask(store: TheStore, caller: Caller, study: str, sent: Document) -> Crosschecks:
    return request_crosschecks(store, caller, study, sent)


@router.get("/studies/{study}/crosschecks", summary="List the second opinions")
def crosschecks(store: TheStore, caller: Caller, study: str) -> Crosschecks:
    return list_crosschecks(store, open_study(store, caller, Action.READ_RESULTS, study))
