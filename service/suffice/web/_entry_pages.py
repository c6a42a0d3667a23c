"""Recording a subject."""

import hashlib
import secrets
from typing import Annotated, Any

from fastapi import Query, Response

from suffice._errors import ConflictError, Fault, InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.items._measurement import parse_measurements
from suffice.items._plan import Cell
from suffice.items._slips import is_far_out
from suffice.items._tasks import OUTCOME_NAMES
from suffice.studies.recording._measurements import record_measurements
from suffice.studies.status._cell_records import Listed, record_page
from suffice.studies.status._problem_list import list_problems
from suffice.studies.status._verdict import is_signed
from suffice.studies.storing._study import Study
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._rendering import page_router
from suffice.web._subject_form import measurements_of

Indexes = Annotated[list[Annotated[int, Query(ge=0, le=2**53)]] | None, Query(max_length=2000)]

router = page_router("/studies/{study}")


def _sheets(study: Study) -> dict[str, list[Cell]]:
    """The cells that are filled in together: those of one sort of subject under one condition."""
    sheets: dict[str, list[Cell]] = {}
    for cell in sorted(study.plan.cells, key=lambda cell: not cell.item.is_of_participants):
        if cell.item.source == cell.item.key:
            subject = "participant" if cell.item.is_of_participants else "device"
            sheets.setdefault(f"{subject}.{cell.condition}", []).append(cell)
    return sheets


def _stored(page: Page, study: Study, cells: list[Cell], indexes: list[int]) -> list[Listed]:
    """As the log has them, and not as they were typed."""
    newest = (
        record_page(page.store, study, cell, before=max(indexes) + 1, limit=len(indexes)).records
        for cell in (cells if indexes else ())
    )
    return [listed for some in newest for listed in some if listed.entry.index in indexes]


def _subject_page(
    page: Page,
    study: Study,
    form: Form,
    error: SufficeError | None = None,
    *,
    stored: list[int] | None = None,
    questions: list[str] | None = None,
    asked: str = "",
) -> Response:
    sheets = _sheets(study)
    sheet = form["sheet"] if form["sheet"] in sheets else next(iter(sheets))
    return page.show(
        "record.html",
        error,
        study=study,
        form=form,
        sheets=sheets,
        sheet=sheet,
        form_id=secrets.token_hex(8),
        problems=list_problems(page.store, study),
        stored=_stored(page, study, sheets[sheet], stored or []),
        concluded=is_signed(page.store, study),
        questions=questions,
        asked=asked,
        outcomes=OUTCOME_NAMES,
    )


@router.get("/record")
def subject_form(page: ThePage, study: str, sheet: str = "", stored: Indexes = None) -> Response:
    opened = page.open(study, Action.RECORD)
    return _subject_page(page, opened, Form([("sheet", sheet)]), stored=stored)


def _questions(page: Page, study: Study, batch: list[dict[str, Any]]) -> list[str]:
    """What to ask once before it is stored. A batch with a fault is left to be refused."""
    try:
        found = parse_measurements(study.plan, batch, max_batch=len(batch))
    except InvalidError:
        return []
    questions = [
        f"{item.title or item.key}: {item.any_reading_text(reading)} is far "
        f"from what is required. {item.requirement(cell.content)}"
        for cell, _, reading in found
        if is_far_out(item := cell.item, reading)
    ]
    superseding = "The study is concluded and signed. New data supersedes that conclusion."
    return questions + [superseding] * is_signed(page.store, study)


@router.post("/record")
def record(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.RECORD)
    if form["change"]:
        return _subject_page(page, opened, form)

    def act() -> Response:
        batch = measurements_of(form, _sheets(opened).get(form["sheet"], []), opened.plan)
        # The answer is to these very readings, so changing one after the question asks anew.
        asked = hashlib.sha256(repr([one | {"id": ""} for one in batch]).encode()).hexdigest()
        if form["asked"] != asked and (questions := _questions(page, opened, batch)):
            return _subject_page(page, opened, form, questions=questions, asked=asked)
        try:
            with page.logging_refusals(study, repr(batch).encode()):
                receipt = record_measurements(page.store, page.viewer, study, batch)
        except ConflictError as error:
            message = "this form was sent before with other entries; send it again to add these"
            raise ConflictError(message) from error
        except InvalidError as error:
            raise InvalidError.of([_by_item(f, batch) for f in error.faults]) from error
        stored = "".join(f"&stored={index}" for index in receipt.indexes)
        return go_to(f"/studies/{study}/record?sheet={form['sheet']}{stored}", "recorded")

    return page.attempt(act, lambda error: _subject_page(page, opened, form, error))


def _by_item(fault: Fault, batch: list[dict[str, Any]]) -> Fault:
    place, found, field = fault.field.removeprefix("[").partition("]")
    if not (found and place.isdigit()):
        return fault
    return Fault(
        f"{batch[int(place)]['item']}, {field.strip('.').partition('[')[0]}".rstrip(", "),
        fault.message,
    )
