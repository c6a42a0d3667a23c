"""The reply that carries a report or a protocol."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

from suffice.access._roles import Action, Key
from suffice.report._document import Attachment, Document
from suffice.report._html import as_html
from suffice.report._protocol import protocol_document
from suffice.report._report import report_document
from suffice.store._store import Store
from suffice.studies.storing._study import open_study

Name = Literal["report", "protocol"]
Maker = Callable[[Store, Key, str], Document]
_DOCUMENTS: dict[Name, tuple[Maker, Action]] = {
    "report": (report_document, Action.READ_LOG),
    "protocol": (protocol_document, Action.READ_RESULTS),
}
DocumentFormat = Literal["html", "docx", "zip"]
"""The zip holds the Word file and its attachments, as of one checkpoint."""
_MEDIA_TYPES = {
    "html": "text/html",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "zip": "application/zip",
}
DOCUMENT_REPLIES: dict[int | str, dict[str, Any]] = {
    200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}}
}


def _for_word(document: Document, name: str, *, zipped: bool) -> bytes:
    from suffice.report._word import as_word

    if not zipped:
        return as_word(document)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{name}.docx", as_word(document))
        for block in document.blocks:
            if isinstance(block, Attachment):
                archive.writestr(block.name, block.csv)
    return file.getvalue()


def _file(
    make: Maker,
    caller: Key,
    study: str,
    name: str,
    form: DocumentFormat,
    store: Store,
    *,
    links: bool,
) -> bytes:
    document = make(store, caller, study)
    if form != "html":
        return _for_word(document, f"{study}-{name}", zipped=form == "zip")
    home = f"/studies/{study}"
    bar = {"Back to the study": home, "Download for Word": f"{home}/{name}?format=docx"}
    if any(isinstance(block, Attachment) for block in document.blocks):
        bar["Download for Word, with the data file"] = f"{home}/{name}?format=zip"
    return as_html(document, bar if links else None).encode(errors="replace")


async def document_reply(
    request: Request,
    caller: Key,
    study: str,
    name: Name,
    form: DocumentFormat,
    *,
    links: bool = False,
) -> Response:
    """With `links`, the HTML has a bar that leads to the dashboard."""
    store, apart = request.app.state.store, request.app.state.apart
    make, action = _DOCUMENTS[name]
    # After this `study` is a key, which is safe in a header.
    await run_in_threadpool(open_study, store, caller, action, study)
    read = partial(_file, make, caller, study, name, form, links=links)
    body = await (apart.run(read) if apart else run_in_threadpool(read, store))
    place = "inline" if form == "html" else "attachment"
    disposition = f'{place}; filename="{study}-{name}.{form}"'
    headers = {"Content-Disposition": disposition, "Cache-Control": "no-store"}
    return Response(body, headers=headers, media_type=_MEDIA_TYPES[form])
