"""The auditor's view: the timeline, each entry with its proof, integrity and the export."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Path, Response
from fastapi.responses import PlainTextResponse

from suffice._errors import InvalidError, NotFoundError, SufficeError, quoted
from suffice.access._roles import Action
from suffice.api import _audit_routes
from suffice.api._documents import DocumentFormat, document_reply
from suffice.files._text import unicode_text
from suffice.ledger._merkle import leaf_hash
from suffice.ledger._notes import to_base64
from suffice.store._log import Log
from suffice.studies.advising._second_opinions import list_crosschecks
from suffice.studies.auditing._integrity import last_checks
from suffice.studies.auditing._logs import (
    LogFilter,
    check_receipts,
    log_page,
    prove_inclusion,
    signed_checkpoint,
)
from suffice.studies.storing._study import Study
from suffice.web import _sentences
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage
from suffice.web._rendering import page_router
from suffice.web._study_pages import Before

_ENTRIES_A_PAGE = 100
_FILTERS = ("kind", "person", "device", "from", "to")
EntryIndex = Annotated[int, Path(ge=0, le=2**53)]

router = page_router()


def _log(page: Page) -> tuple[Study | None, Log]:
    """The study's that the address names, or else the registry."""
    if key := page.request.path_params.get("study"):
        study = page.open(key, Action.READ_LOG)
        return study, study.log
    page.viewer.require(Action.READ_REGISTRY)
    return None, page.store.registry


def _midnight(form: Form, name: str, days_later: int = 0) -> datetime | None:
    try:
        day = date.fromisoformat(form[name]) + timedelta(days_later) if form[name] else None
    except (ValueError, OverflowError):
        raise InvalidError.at(
            name, f"should be like 2026-03-01, not {quoted(form[name])}"
        ) from None
    return datetime.combine(day, time(), UTC) if day else None


@router.get("/registry")
@router.get("/studies/{study}/timeline")
def timeline(page: ThePage, start: Before = None) -> Response:
    study, log = _log(page)
    form = Form(page.request.query_params.multi_items())
    wanted = LogFilter(
        type=form["kind"] or None,
        actor="suffice" if form["person"] == "Suffice" else form["person"] or None,
        subject=form["device"] or None,
        since=_midnight(form, "from"),
        until=_midnight(form, "to", days_later=1),
    )
    start = 2**53 if start is None else start
    found = log_page(page.store, log, wanted, start=start, limit=_ENTRIES_A_PAGE, backwards=True)
    dossier = study.dossier if study else None
    return page.show(
        "timeline.html",
        study=study,
        form=form,
        found=found,
        rows=[(row.index, *_sentences.told(row.entry, dossier)) for row in found.entries],
        kinds=_sentences.OF_A_STUDY if study else _sentences.OF_THE_REGISTRY,
        filters=urlencode(form.given(*_FILTERS)),
    )


@router.get("/registry/{index}")
@router.get("/studies/{study}/timeline/{index}")
def entry(page: ThePage, index: EntryIndex) -> Response:
    study, log = _log(page)
    found = log_page(page.store, log, LogFilter(), start=index, limit=1)
    if not found.entries or found.entries[0].index != index:
        raise NotFoundError(f"the log has no entry {index}")
    text = found.entries[0].entry
    return page.show(
        "entry.html",
        study=study,
        index=index,
        text=text,
        told=_sentences.told(text, study.dossier if study else None),
        leaf=to_base64(leaf_hash(text.encode())),
        size=found.size,
        proof=prove_inclusion(page.store, log, index=index, size=found.size),
    )


def _audit_page(
    page: Page, study: Study, error: SufficeError | None = None, vouched: int | None = None
) -> Response:
    return page.show(
        "audit.html",
        error,
        study=study,
        checks=last_checks(page.store, study),
        checkpoint=signed_checkpoint(page.store, study.log),
        verifier_key=str(page.store.signing_key.verifier),
        vouched=vouched,
        crosschecks=list_crosschecks(page.store, study),
    )


@router.get("/studies/{study}/audit")
def audit(page: ThePage, study: str) -> Response:
    return _audit_page(page, page.open(study, Action.READ_LOG))


@router.post("/studies/{study}/audit")
def compare(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.READ_LOG)

    def act() -> Response:
        text = unicode_text(form.file, form.file_name) if form.file_name else form["receipts"]
        return _audit_page(page, opened, vouched=check_receipts(page.store, opened.log, text))

    return page.attempt(act, lambda error: _audit_page(page, opened, error))


@router.get("/studies/{study}/export")
def export(page: ThePage, study: str) -> Response:
    return _audit_routes.export(page.store, page.viewer, study)


@router.get("/studies/{study}/report")
async def report(page: ThePage, study: str, format: DocumentFormat = "html") -> Response:
    return await document_reply(page.request, page.viewer, study, "report", format, links=True)


@router.get("/studies/{study}/protocol")
async def protocol(page: ThePage, study: str, format: DocumentFormat = "html") -> Response:
    return await document_reply(page.request, page.viewer, study, "protocol", format, links=True)


@router.get("/studies/{study}/checkpoint", response_class=PlainTextResponse)
def checkpoint(page: ThePage, study: str) -> str:
    return _audit_routes.checkpoint(page.store, page.viewer, study)


@router.get("/verifier-key", response_class=PlainTextResponse)
def verifier_key(page: ThePage) -> str:
    return _audit_routes.verifier_key(page.store)
