"""Uploading a file."""

import hashlib
from typing import Any

from fastapi import Response

from suffice._errors import InvalidError, SufficeError
from suffice.access._roles import Action
from suffice.files._hints import ImportHints
from suffice.items._fields import parse
from suffice.ledger._entries import canonical
from suffice.studies.recording._imports import import_file
from suffice.web._page import ThePage, Uploaded
from suffice.web._rendering import page_router

router = page_router("/studies/{study}")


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
        with page.logging_refusals(study, form.file):
            return show(None, import_file(page.store, page.viewer, study, form.file, hints), seen)

    return page.attempt(act, show)
