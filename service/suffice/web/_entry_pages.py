"""Recording a subject."""

import secrets
from typing import Any

from fastapi import Response

from suffice._errors import ConflictError, Fault, InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.items._plan import Cell
from suffice.studies.accounting._problems import list_problems
from suffice.studies.recording._measurements import record_measurements
from suffice.studies.storing._study import Study
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, go_to
from suffice.web._rendering import page_router
from suffice.web._subject_form import measurements_of

router = page_router("/studies/{study}")


def _sheets(study: Study) -> dict[str, list[Cell]]:
    """The cells that are filled in together: those of one sort of subject under one condition."""
    sheets: dict[str, list[Cell]] = {}
    for cell in sorted(study.plan.cells, key=lambda cell: cell.item.subjects != "participant"):
        if cell.item.source == cell.item.key:
            sheets.setdefault(f"{cell.item.subjects}.{cell.condition}", []).append(cell)
    return sheets


def _subject_page(
    page: Page, study: Study, form: Form, error: SufficeError | None = None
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
    )


@router.get("/record")
def subject_form(page: ThePage, study: str, sheet: str = "") -> Response:
    return _subject_page(page, page.open(study, Action.RECORD), Form([("sheet", sheet)]))


@router.post("/record")
def record(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.RECORD)

    def act() -> Response:
        batch = measurements_of(form, _sheets(opened).get(form["sheet"], []))
        try:
            with page.logging_refusals(study, repr(batch).encode()):
                record_measurements(page.store, page.viewer, study, batch)
        except ConflictError as error:
            message = "this form was sent before with other entries; send it again to add these"
            raise ConflictError(message) from error
        except InvalidError as error:
            raise InvalidError.of([_by_item(f, batch) for f in error.faults]) from error
        return go_to(f"/studies/{study}/record?sheet={form['sheet']}", "recorded")

    return page.attempt(act, lambda error: _subject_page(page, opened, form, error))


def _by_item(fault: Fault, batch: list[dict[str, Any]]) -> Fault:
    place, found, field = fault.field.removeprefix("[").partition("]")
    if not (found and place.isdigit()):
        return fault
    return Fault(
        f"{batch[int(place)]['item']}, {field.strip('.').partition('[')[0]}".rstrip(", "),
        fault.message,
    )
