"""The routes of the main job. Each parses, calls one use case and renders. See docs/api.md."""

import asyncio
import time
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from suffice.access._roles import Action
from suffice.api._request import (
    LOG_REFUSALS,
    Caller,
    Document,
    Index,
    Limit,
    TheStore,
    api_router,
)
from suffice.api._schema import CHANGE_BODY, MEASUREMENTS_BODY, PLAN_BODY
from suffice.items._fields import Output
from suffice.studies.accounting._problems import (
    ChangeReceipt,
    change_problems,
)
from suffice.studies.advising._next_steps import Steps, StepsWanted, next_steps
from suffice.studies.recording._measurements import Receipt, record_measurements
from suffice.studies.recording._plans import register_study
from suffice.studies.status._cell_history import History, cell_history
from suffice.studies.status._problem_list import ProblemRow, list_problems
from suffice.studies.status._study_status import StudyStatus, study_status
from suffice.studies.storing._staleness import has_stale_cell
from suffice.studies.storing._study import StudyHeading, list_studies, open_study

LONGEST_WAIT = 600.0
_POLL_SECONDS = (0.02, 0.2)

router = api_router()


class Problems(Output):
    problems: list[ProblemRow]


class Studies(Output):
    studies: list[StudyHeading]


@router.post(
    "/studies",
    status_code=201,
    responses={200: {"model": StudyStatus, "description": "That plan was registered already"}},
    openapi_extra=PLAN_BODY,
    summary="Register a study",
)
def register(store: TheStore, caller: Caller, sent: Document, response: Response) -> StudyStatus:
    registration = register_study(store, caller, sent)
    response.status_code = 201 if registration.is_new else 200
    response.headers["Location"] = f"{router.prefix}/studies/{registration.study.plan.key}"
    return study_status(store, registration.study, caller)


@router.get("/studies", summary="List the studies")
def studies(store: TheStore, caller: Caller) -> Studies:
    return Studies(studies=list_studies(store, caller))


@router.post(
    "/studies/{study}/measurements",
    status_code=201,
    responses={200: {"model": Receipt, "description": "All of it was stored already"}},
    dependencies=[LOG_REFUSALS],
    openapi_extra=MEASUREMENTS_BODY,
    summary="Record measurements",
)
async def record(
    store: TheStore, caller: Caller, study: str, sent: Document, response: Response
) -> Receipt:
    # FastAPI would hand a plain function to one thread, and its reply to another.
    receipt = await run_in_threadpool(record_measurements, store, caller, study, sent)
    response.status_code = 201 if receipt.stored else 200
    return receipt


@router.get("/studies/{study}", summary="A study's status")
async def status(
    store: TheStore,
    caller: Caller,
    study: str,
    request: Request,
    wait: Annotated[float, Query(ge=0, allow_inf_nan=False)] = 0,
) -> StudyStatus:
    """With `wait`, answers as soon as nothing is stale, or after that many seconds."""
    opened = await run_in_threadpool(open_study, store, caller, Action.READ_RESULTS, study)
    deadline = time.monotonic() + min(wait, LONGEST_WAIT)
    # The database is polled because another process may be the one that assesses.
    pause, longest_pause = _POLL_SECONDS
    while time.monotonic() < deadline and not await request.is_disconnected():
        if not await run_in_threadpool(has_stale_cell, store, opened):
            found = await run_in_threadpool(study_status, store, opened, caller)
            if not found.stale:
                return found
        await asyncio.sleep(min(pause, max(deadline - time.monotonic(), 0)))
        pause = min(pause * 1.2, longest_pause)
    return await run_in_threadpool(study_status, store, opened, caller)


@router.get("/studies/{study}/next", summary="What to test now")
async def steps(
    store: TheStore, caller: Caller, study: str, wanted: Annotated[StepsWanted, Query()]
) -> Steps:
    return await run_in_threadpool(next_steps, store, caller, study, wanted)


@router.get("/studies/{study}/history", summary="A cell's assessments")
def history(
    store: TheStore,
    caller: Caller,
    study: str,
    item: str,
    condition: str | None = None,
    start: Index = 0,
    limit: Limit = 1000,
) -> History:
    opened = open_study(store, caller, Action.READ_RESULTS, study)
    cell = opened.plan.cell(item, condition)
    return cell_history(store, opened, cell, start=start, limit=limit)


@router.get("/studies/{study}/problems", summary="List the usability problems")
def problems(store: TheStore, caller: Caller, study: str) -> Problems:
    return Problems(
        problems=list_problems(store, open_study(store, caller, Action.READ_RESULTS, study))
    )


@router.post(
    "/studies/{study}/problems",
    status_code=201,
    openapi_extra=CHANGE_BODY,
    summary="Describe, merge or split problems",
)
def change(store: TheStore, caller: Caller, study: str, sent: Document) -> ChangeReceipt:
    return change_problems(store, caller, study, sent)
