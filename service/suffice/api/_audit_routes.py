"""The routes that serve the logs, their proofs and the export."""

from datetime import datetime
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse, StreamingResponse

from suffice.access._roles import Action
from suffice.api._documents import DOCUMENT_REPLIES, DocumentFormat, document_reply
from suffice.api._request import Caller, Index, Limit, TheStore, api_router
from suffice.store._log import Log
from suffice.studies.auditing._export import export_study
from suffice.studies.auditing._logs import (
    LogFilter,
    LogPage,
    Proof,
    log_page,
    prove_consistency,
    prove_inclusion,
    signed_checkpoint,
)
from suffice.studies.storing._study import open_study

router = api_router()


async def _filter(
    type: str | None = None,
    actor: str | None = None,
    subject: str | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
) -> LogFilter:
    return LogFilter(type, actor, subject, since, until)


def _study_log(store: TheStore, caller: Caller, study: str) -> Log:
    return open_study(store, caller, Action.READ_LOG, study).log


async def _registry(store: TheStore, caller: Caller) -> Log:
    caller.require(Action.READ_REGISTRY)
    return store.registry


Filter = Annotated[LogFilter, Depends(_filter)]
StudyLog = Annotated[Log, Depends(_study_log)]
Registry = Annotated[Log, Depends(_registry)]
Size = Annotated[int | None, Query(ge=1, description="By default the log's present size.")]


@router.get(
    "/studies/{study}/checkpoint", response_class=PlainTextResponse, summary="The signed checkpoint"
)
def checkpoint(store: TheStore, caller: Caller, study: str) -> str:
    return signed_checkpoint(store, open_study(store, caller, Action.LOOK, study).log)


@router.get("/studies/{study}/log", summary="A page of the log")
def page(
    store: TheStore, log: StudyLog, wanted: Filter, start: Index = 0, limit: Limit = 1000
) -> LogPage:
    return log_page(store, log, wanted, start=start, limit=limit)


@router.get("/studies/{study}/proofs/inclusion", summary="Prove that an entry is in the log")
def inclusion(store: TheStore, log: StudyLog, index: Index, size: Size = None) -> Proof:
    return prove_inclusion(store, log, index=index, size=size)


@router.get("/studies/{study}/proofs/consistency", summary="Prove that the log has only grown")
def consistency(store: TheStore, log: StudyLog, old_size: Index, size: Size = None) -> Proof:
    return prove_consistency(store, log, old_size=old_size, size=size)


@router.get(
    "/studies/{study}/export",
    response_class=StreamingResponse,
    responses={200: {"content": {"application/zip": {}}}},
    summary="The export",
)
def export(store: TheStore, caller: Caller, study: str) -> StreamingResponse:
    chunks = export_study(store, open_study(store, caller, Action.READ_LOG, study))
    headers = {"Content-Disposition": f'attachment; filename="{study}.zip"'}  # It is a valid key.
    return StreamingResponse(chunks, media_type="application/zip", headers=headers)


@router.get(
    "/studies/{study}/report",
    response_class=HTMLResponse,
    responses=DOCUMENT_REPLIES,
    summary="The report",
)
async def report(
    request: Request, caller: Caller, study: str, format: DocumentFormat = "html"
) -> Response:
    return await document_reply(request, caller, study, "report", format)


@router.get(
    "/studies/{study}/protocol",
    response_class=HTMLResponse,
    responses=DOCUMENT_REPLIES,
    summary="The protocol",
)
async def protocol(
    request: Request, caller: Caller, study: str, format: DocumentFormat = "html"
) -> Response:
    return await document_reply(request, caller, study, "protocol", format)


@router.get(
    "/registry/checkpoint", response_class=PlainTextResponse, summary="The registry's checkpoint"
)
def registry_checkpoint(store: TheStore, log: Registry) -> str:
    return signed_checkpoint(store, log)


@router.get("/registry/log", summary="A page of the registry")
def registry_page(
    store: TheStore, log: Registry, wanted: Filter, start: Index = 0, limit: Limit = 1000
) -> LogPage:
    return log_page(store, log, wanted, start=start, limit=limit)


@router.get("/verifier-key", response_class=PlainTextResponse, summary="The verifier key")
def verifier_key(store: TheStore) -> str:
    return str(store.signing_key.verifier)
