"""Recording a subject, uploading a file, and sorting out the usability problems."""

import hashlib
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastapi import Response

from suffice._errors import ConflictError, Fault, InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.files._hints import ImportHints
from suffice.items._fields import parse
from suffice.items._plan import Cell
from suffice.ledger._entries import canonical
from suffice.studies.accounting._problems import change_problems, list_problems
from suffice.studies.recording._imports import import_file
from suffice.studies.recording._measurements import record_measurements
from suffice.studies.recording._refusals import log_refusal
from suffice.studies.storing._study import Study
from suffice.web._form import Form
from suffice.web._page import Page, Posted, ThePage, Uploaded, go_to
from suffice.web._rendering import page_router
from suffice.web._subject_form import measurements_of

router = page_router("/studies/{study}")


@contextmanager
def _logging_refusals(page: Page, study: str, sent: bytes) -> Iterator[None]:
    try:
        yield
    except SufficeError as error:
        log_refusal(page.store, page.viewer, study, error, sent)
        raise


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
            with _logging_refusals(page, study, repr(batch).encode()):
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


@router.get("/upload")
def upload_form(page: ThePage, study: str) -> Response:
    return page.show("upload.html", study=page.open(study, Action.RECORD), imported=None)


@router.post("/upload")
def upload(page: ThePage, study: str, form: Uploaded) -> Response:
    """It stores only the very file, read the very way, that was last shown."""
    opened = page.open(study, Action.RECORD)

    def show(
        error: SufficeError | None = None, imported: object = None, seen: str = ""
    ) -> Response:
        return page.show(
            "upload.html", error, study=opened, form=form, imported=imported, seen=seen
        )

    def act() -> Response:
        if not form.file_name:
            raise InvalidError("choose a file")
        lists = {name: form[name].splitlines() for name in ("column", "map")}
        texts = form.given(*ImportHints.model_fields.keys() - {*lists, "name", "dry_run"})
        asked: dict[str, Any] = {**texts, **lists, "name": form.file_name}
        seen = hashlib.sha256(canonical(asked) + form.file).hexdigest()
        hints = parse(ImportHints, asked | {"dry_run": form["confirm"] != seen})
        with _logging_refusals(page, study, form.file):
            return show(None, import_file(page.store, page.viewer, study, form.file, hints), seen)

    return page.attempt(act, show)


def _problems_page(
    page: Page, study: Study, form: Form, error: SufficeError | None = None, effects: object = None
) -> Response:
    problems = list_problems(page.store, study)
    return page.show(
        "problems.html", error, study=study, form=form, problems=problems, effects=effects
    )


@router.get("/problems")
def problems(page: ThePage, study: str, problem: str = "") -> Response:
    return _problems_page(page, page.open(study), Form([("problem", problem)]))


@router.post("/problems")
def change(page: ThePage, study: str, form: Posted) -> Response:
    opened = page.open(study, Action.CHANGE_PROBLEMS)
    asked: dict[str, Any] = {**form.given("action", "reason", "description", "severity")}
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
