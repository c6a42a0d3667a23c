"""Reads what a form has sent."""

import re
from collections.abc import AsyncGenerator, Iterable
from urllib.parse import parse_qsl, urlsplit

from fastapi import Request
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from suffice._errors import ForbiddenError, InvalidError, UnreadableError, quoted
from suffice.api._request import read_body

_MOST_FIELDS = 50_000
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_THOUSANDS_OR_NOT = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Form:
    def __init__(self, fields: Iterable[tuple[str, str]] = ()) -> None:
        self.fields: dict[str, list[str]] = {}
        for name, value in fields:
            self.fields.setdefault(name, []).append(value.replace("\r\n", "\n").strip())
        self.file_name, self.file = "", b""

    def __getitem__(self, name: str) -> str:
        return self.fields.get(name, [""])[-1]

    def all(self, name: str) -> list[str]:
        return [value for value in self.fields.get(name, []) if value]

    def given(self, *names: str) -> dict[str, str]:
        return {name: self[name] for name in names if self[name]}

    def number(self, name: str, label: str) -> int | float | None:
        """With either decimal mark. None where it was left blank."""
        text = self[name].replace("\N{MINUS SIGN}", "-")
        if not text:
            return None
        if len(text) > 30 or not _NUMBER.fullmatch(text):
            raise InvalidError.at(label, f"should be a number, not {quoted(text)}")
        if _THOUSANDS_OR_NOT.fullmatch(text):
            raise InvalidError.at(
                label, f"{text} could be read in two ways; leave out the comma, or use a point"
            )
        return int(text) if text.lstrip("+-").isdigit() else float(text.replace(",", "."))


def check_same_site(request: Request) -> None:
    """Another port of the same host is another site here, though SameSite cookies go to it."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if site is not None:
        ours = site in ("same-origin", "none")
    else:
        ours = origin is None or urlsplit(origin).netloc == request.headers.get("host")
    if not ours:
        raise ForbiddenError("that came from another site; open the page here and try again")


async def read_form(request: Request, *, limit: int, setting: str = "max_body_bytes") -> Form:
    check_same_site(request)
    body = await read_body(request, limit=limit, setting=setting)
    try:
        if request.headers.get("content-type", "").startswith("multipart/form-data"):
            return await _multipart(request, body)
        text = body.decode(errors="replace")
        return Form(parse_qsl(text, keep_blank_values=True, max_num_fields=_MOST_FIELDS))
    except (MultiPartException, ValueError) as error:
        raise UnreadableError(f"the form cannot be read: {error}") from error


async def _multipart(request: Request, body: bytes) -> Form:
    async def stream() -> AsyncGenerator[bytes, None]:
        yield body

    parts = await MultiPartParser(request.headers, stream(), max_files=1).parse()
    form = Form((name, value) for name, value in parts.multi_items() if isinstance(value, str))
    if isinstance(file := parts.get("file"), UploadFile):
        form.file_name, form.file = file.filename or "", await file.read()
    await parts.close()
    return form
