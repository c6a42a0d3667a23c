"""Uploading a file."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import Any

from fastapi import Response

from suffice._errors import InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.api._errors import detail_of
from suffice.files._glimpse import Glimpse, glimpse
from suffice.files._hints import ImportHints
from suffice.items._fields import parse
from suffice.items._plan import Plan
from suffice.studies.recording._imports import Imported, import_file
from suffice.studies.status._verdict import is_signed
from suffice.studies.storing._study import Study
from suffice.web._form import Form
from suffice.web._page import Page, ThePage, Uploaded
from suffice.web._rendering import page_router
from suffice.web._upload_questions import options_in, rows_in, without_options

router = page_router("/studies/{study}")

_LISTS = ("column", "skip_column", "map")
_ROWS = ("keep_row", "skip_row")
_ONLY_FOR = {
    **dict.fromkeys(("peak", "censored"), ("numbers",)),
    **dict.fromkeys(("skip_column", "marks", "rows"), ("problems",)),
    "means": ("numbers", "outcome"),
    "column": ("numbers", "outcome", "answers"),
    "coding": ("answers",),
}
"""The forms of reading on which a choice bears."""


@router.get("/upload")
def upload_form(page: ThePage, study: str) -> Response:
    return page.show("upload.html", study=page.open(study, Action.RECORD), imported=None, seen=None)


@router.post("/upload")
def upload(page: ThePage, study: str, form: Uploaded) -> Response:
    """It stores only the very file, read the very way, that was last shown."""
    opened, asked = page.open(study, Action.RECORD), _asked(form)

    def mark(imported: Imported) -> str:
        """Choices that are kept meanwhile would change how it is read, so they are in it."""
        how = [{k: v for k, v in asked.items() if k != "remember"}, imported.options]
        return hashlib.sha256(json.dumps(how, sort_keys=True).encode() + form.file).hexdigest()

    def act() -> Response:
        if not form.file_name:
            raise InvalidError("choose a file")
        hints = parse(ImportHints, asked | {"dry_run": True})
        imported = import_file(page.store, page.viewer, study, form.file, hints)
        if form["confirm"] == mark(imported):
            hints = hints.model_copy(update={"dry_run": False})
            imported = import_file(page.store, page.viewer, study, form.file, hints)
        return _show(page, opened, form, imported=imported, confirm=mark(imported))

    def attempt() -> Response:
        with page.logging_refusals(study, form.file) if form["confirm"] else nullcontext():
            return act()

    return page.attempt(attempt, lambda error: _show(page, opened, form, error))


def _asked(form: Form) -> dict[str, Any]:
    asked: dict[str, Any] = form.given(
        *ImportHints.model_fields.keys() - {*_LISTS, *_ROWS, "dry_run"}
    )
    asked |= {
        name: form[f"answer.{name}"] for name in ("item", "condition") if form[f"answer.{name}"]
    }
    for name in _LISTS:
        asked[name] = [line for value in form.all(name) for line in value.splitlines() if line]
    asked["column"] = [form["column.typed"]] if form["column.typed"] else asked["column"]
    for name in _ROWS:
        asked[name] = [f[4:] for f in form.fields if f.startswith("row.") and form[f] == name]
    return asked | {"name": form.file_name}


def _show(
    page: Page,
    study: Study,
    form: Form,
    error: SufficeError | None = None,
    *,
    imported: Imported | None = None,
    confirm: str = "",
) -> Response:
    faults = (list(map(str, error.faults)) or [detail_of(error)]) if error else []
    messages = faults or (imported.warnings if imported else [])
    asked, doubted = _asked(form), rows_in(faults, "--skip-row ")
    answered = {
        int(row) for name in _ROWS for row in asked[name] if row.isdecimal() and len(row) < 10
    }
    seen = None
    if form.file_name and not (imported and imported.checkpoint):
        choices = asked | (imported.options if imported else {})
        seen = _glimpse(page, study.plan, form, choices, {*rows_in(messages), *answered})
    is_question = bool(options_in(faults)) and not form["confirm"]
    return page.show(
        "upload.html",
        None if is_question else error,
        study=study,
        form=form,
        faults=list(dict.fromkeys(map(without_options, faults))),
        imported=imported,
        confirm=confirm,
        signed=is_signed(page.store, study),
        seen=seen,
        columns=_columns(seen.names if seen else []),
        fields=_fields(study.plan, asked.get("item")),
        beside_the_point=_beside_the_point(study.plan, asked.get("item")),
        questions=options_in(messages),
        answered=[name for name, value in asked.items() if value],
        rows=sorted({*doubted, *answered, *(seen.summaries if seen else ())}),
        marked=rows_in(faults),
        plain=without_options,
    )


def _glimpse(
    page: Page, plan: Plan, form: Form, choices: dict[str, Any], rows: set[int]
) -> Glimpse:
    hints = ImportHints()
    with suppress(InvalidError):
        hints = parse(ImportHints, choices)
    return glimpse(form.file, plan, hints, page.store.settings, rows=rows)


def _columns(names: Sequence[str]) -> list[tuple[str, str]]:
    """What the form sends for each, and what it shows."""
    return [
        (name, name[:60])
        if name and names.count(name) == 1 and name.isprintable() and name.casefold() != "none"
        else (f"#{place}", f"Column {place} {name[:60]}".strip())
        for place, name in enumerate(names, start=1)
    ]


def _beside_the_point(plan: Plan, key: str | None) -> list[str]:
    forms = {item.reading_form for item in plan.items if key in (None, item.key)}
    return [name for name, wanted in _ONLY_FOR.items() if forms.isdisjoint(wanted)]


def _fields(plan: Plan, key: str | None) -> list[str]:
    """Where a reading has several, each needs a column of its own."""
    items = [item for item in plan.items if key in (None, item.key)]
    if len(items) != 1 or items[0].reading_form != "numbers":
        return []
    return items[0].reading_type.columns()
