"""The choices with which a file was read. Its `import` entry keeps them for the next such file."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from suffice._errors import SufficeError, quoted
from suffice._settings import Settings
from suffice.files._header import SEARCHED_ROWS
from suffice.files._hints import Hints, ImportHints
from suffice.files._sheet import Row, Sheet, read_sheet
from suffice.items._fields import parse

_OF_THE_LAYOUT = {*Hints.model_fields, "dates", "operator"} - {"where", "keep_row", "skip_row"}
"""Those that can be kept. Which rows to leave out must be said anew for every file."""
_NOT_CHOICES = {"name", "source", "where", "remember", "afresh", "dry_run"}


def choices_in(hints: ImportHints) -> dict[str, Any]:
    return hints.model_dump(exclude_defaults=True, exclude=_NOT_CHOICES)


def header_digest(header: Row) -> str:
    """Not the names themselves, which in a matrix are those of people."""
    return hashlib.sha256(json.dumps(header.cells).encode()).hexdigest()


def sheet_and_choices(
    data: bytes, hints: ImportHints, earlier: Sequence[dict[str, Any]], settings: Settings
) -> tuple[Sheet, ImportHints, list[str]]:
    """With what was last kept for this header and item, and a warning that it was used."""

    @cache
    def sheet_of(sheet: str | None, encoding: str | None) -> Sheet:
        return read_sheet(data, Hints(sheet=sheet, encoding=encoding), settings)

    @cache
    def rows_by_digest(sheet: str | None, encoding: str | None) -> dict[str, int]:
        with suppress(SufficeError):
            top = sheet_of(sheet, encoding).rows[:SEARCHED_ROWS]
            return {header_digest(row): row.number for row in reversed(top)}
        return {}

    given = hints.model_dump(exclude_defaults=True)
    for entry in () if hints.afresh else reversed(earlier):
        if "kept_for" not in entry or entry["options"].get("item") != hints.item:
            continue
        kept = {k: v for k, v in entry["options"].items() if k in _OF_THE_LAYOUT - set(given)}
        merged = parse(ImportHints, kept | given)
        if not (header := rows_by_digest(merged.sheet, merged.encoding).get(entry["kept_for"])):
            continue
        if "header" in kept:
            merged = merged.model_copy(update={"header": header})
        used = ", ".join(
            f"{name.replace('_', ' ')} {_shown(value)}" for name, value in kept.items()
        )
        warning = (
            f"Read with the choices that were kept from {quoted(entry['source'])}: {used}. To do "
            "without them, give --afresh."
        )
        return sheet_of(merged.sheet, merged.encoding), merged, [warning] if kept else []
    return sheet_of(hints.sheet, hints.encoding), hints, []


def _shown(value: object) -> str:
    if isinstance(value, list):
        return " and ".join(map(_shown, value))
    return "yes" if value is True else quoted(value)
