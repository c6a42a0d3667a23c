"""The routes under /api/v1. Each parses, calls one use case and renders. See docs/api.md."""

import asyncio
import time
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse

from suffice.access._roles import Action
from suffice.api._request import Body, Caller, TheStore, authenticate
from suffice.api._schema import CHANGE_BODY, ERRORS, MEASUREMENTS_BODY, PLAN_BODY
from suffice.files._json import parse_json
from suffice.items._fields import Output
from suffice.studies._history import History, cell_history
from suffice.studies._logs import LogPage, log_page, signed_checkpoint
from suffice.studies._problems import ChangeReceipt, ProblemRow, change_problems, list_problems
from suffice.studies._record import Receipt, record_measurements
from suffice.studies._register import register_study
from suffice.studies._staleness import has_stale_cell
from suffice.studies._status import StudyStatus, study_status
from suffice.studies._study import StudyHeading, list_studies, open_study

LONGEST_WAIT = 600.0
_LONGEST_PAGE = 10_000
_POLL_SECONDS = (0.01, 0.2)

Start = Annotated[int, Query(ge=0, le=2**53)]
Limit = Annotated[int, Query(ge=1, description=f"A page holds at most {_LONGEST_PAGE:,}.")]

router = APIRouter(prefix="/api/v1", dependencies=[Depends(authenticate)], responses=ERRORS)


class Problems(Output):
    problems: list[ProblemRow]


class Studies(Output):
    studies: list[StudyHeading]


@router.post(
    "/studies",
    status_code=201,
    responses={200: {"model": StudyStatus, "description": "That plan was registered already"}},
    openapi_extra=PLAN_BODY,
)
def register(store: TheStore, caller: Caller, body: Body, response: Response) -> StudyStatus:
    plan = parse_json(body, max_depth=store.settings.max_json_depth)
    registration = register_study(store, caller, plan)
    response.status_code = 201 if registration.is_new else 200
    response.headers["Location"] = f"{router.prefix}/studies/{registration.study.plan.key}"
    return study_status(store, registration.study)


@router.get("/studies")
def studies(store: TheStore, caller: Caller) -> Studies:
    return Studies(studies=list_studies(store, caller))


@router.post(
    "/studies/{study}/measurements",
    status_code=201,
    responses={200: {"model": Receipt, "description": "All of it was stored already"}},
    openapi_extra=MEASUREMENTS_BODY,
)
def record(
    store: TheStore, caller: Caller, study: str, body: Body, request: Request, response: Response
) -> Receipt:
    document = parse_json(body, max_depth=store.settings.max_json_depth)
    receipt = record_measurements(store, caller, study, document)
    request.app.state.on_record(study)
    response.status_code = 201 if receipt.stored else 200
    return receipt


@router.get("/studies/{study}")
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
            found = await run_in_threadpool(study_status, store, opened)
            if not found.stale:
                return found
        await asyncio.sleep(min(pause, max(deadline - time.monotonic(), 0)))
        pause = min(pause * 1.2, longest_pause)
    return await run_in_threadpool(study_status, store, opened)


@router.get("/studies/{study}/history")
def history(
    store: TheStore,
    caller: Caller,
    study: str,
    item: str,
    condition: str | None = None,
    start: Start = 0,
    limit: Limit = 1000,
) -> History:
    opened = open_study(store, caller, Action.READ_RESULTS, study)
    cell = opened.plan.cell(item, condition)
    return cell_history(store, opened, cell, start=start, limit=min(limit, _LONGEST_PAGE))


@router.get("/studies/{study}/problems")
def problems(store: TheStore, caller: Caller, study: str) -> Problems:
    return Problems(
        problems=list_problems(store, open_study(store, caller, Action.READ_RESULTS, study))
    )


@router.post("/studies/{study}/problems", status_code=201, openapi_extra=CHANGE_BODY)
def change(
    store: TheStore, caller: Caller, study: str, body: Body, request: Request
) -> ChangeReceipt:
    document = parse_json(body, max_depth=store.settings.max_json_depth)
    receipt = change_problems(store, caller, study, document)
    request.app.state.on_record(study)
    return receipt


@router.get("/studies/{study}/checkpoint", response_class=PlainTextResponse)
def checkpoint(store: TheStore, caller: Caller, study: str) -> str:
    return signed_checkpoint(store, open_study(store, caller, Action.LOOK, study).log)


@router.get("/studies/{study}/log")
def log(
    store: TheStore, caller: Caller, study: str, start: Start = 0, limit: Limit = 1000
) -> LogPage:
    opened = open_study(store, caller, Action.READ_LOG, study)
    return log_page(store, opened.log, start=start, limit=min(limit, _LONGEST_PAGE))


@router.get("/registry/checkpoint", response_class=PlainTextResponse)
def registry_checkpoint(store: TheStore, caller: Caller) -> str:
    caller.require(Action.READ_REGISTRY)
    return signed_checkpoint(store, store.registry)


@router.get("/registry/log")
def registry_log(store: TheStore, caller: Caller, start: Start = 0, limit: Limit = 1000) -> LogPage:
    caller.require(Action.READ_REGISTRY)
    return log_page(store, store.registry, start=start, limit=min(limit, _LONGEST_PAGE))


@router.get("/verifier-key", response_class=PlainTextResponse)
def verifier_key(store: TheStore) -> str:
    return str(store.signing_key.verifier)
