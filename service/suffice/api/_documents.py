"""The reply that carries a report or a protocol."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any, Literal

from fastapi import Response

from suffice.report._document import Attachment, Document
from suffice.report._html import as_html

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


def document_reply(
    document: Document, name: str, form: DocumentFormat, links: Mapping[str, str] | None = None
) -> Response:
    """`name` is made of a study's key, so it is safe in a header."""
    if form == "html":
        body, place = as_html(document, links).encode(errors="replace"), "inline"
    else:
        body, place = _for_word(document, name, zipped=form == "zip"), "attachment"
    disposition = f'{place}; filename="{name}.{form}"'
    headers = {"Content-Disposition": disposition, "Cache-Control": "no-store"}
    return Response(body, headers=headers, media_type=_MEDIA_TYPES[form])
