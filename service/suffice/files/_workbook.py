"""From an xlsx workbook to rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time
from itertools import chain, islice
from typing import Any

import openpyxl

from suffice._errors import InvalidError, LimitError, SufficeError, UnreadableError, quoted
from suffice._settings import Settings


def workbook_rows(
    data: bytes, sheet: str | None, settings: Settings
) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, with their numbers. A formula gives its saved result.

    It stops one row past the limit on rows.
    """
    max_unpacked = settings.max_unpacked_bytes
    try:
        # The declared sizes can be trusted, since zipfile never reads past them.
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > max_unpacked:
            what = f"the workbook unpacks to {unpacked:,} bytes"
            raise LimitError(what, setting="max_unpacked_bytes", limit=max_unpacked)
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return list(islice(_chosen(book, sheet, max_unpacked), settings.max_file_rows + 1))
    except SufficeError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        raise UnreadableError(
            f"this is not a sound xlsx workbook ({type(error).__name__})"
        ) from error


def _chosen(book: Any, wanted: str | None, limit: int) -> Iterator[tuple[int, list[str]]]:
    filled = {}
    for sheet in book.worksheets:
        rows = _rows(sheet, limit)
        if wanted in (None, sheet.title) and (first := next(rows, None)):
            filled[sheet.title] = chain([first], rows)
    if len(filled) != 1:
        names = ", ".join(quoted(sheet.title) for sheet in book.worksheets[:20])
        raise InvalidError.at("--sheet", f"pick one sheet with data among {names}")
    return filled.popitem()[1]


def _rows(sheet: Any, limit: int) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some programs declare too few rows, which would cut the rest off.
    size = 0
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        size += 8 * (len(cells) + 1)  # One far cell makes a whole row of empty ones.
        if size > limit:
            raise LimitError(
                "the sheet has too many cells", setting="max_unpacked_bytes", limit=limit
            )
        if any(cell.value is not None for cell in cells):
            yield number, list(map(_text, cells))


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{100 * value:.12g}%"  # The cell shows 12% and holds 0.12.
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    return "" if value is None else str(value)
