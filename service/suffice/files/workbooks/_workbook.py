"""Opens a workbook of any format, and picks its sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from suffice._errors import InvalidError, LimitError, SufficeError, UnreadableError, quoted
from suffice._settings import Settings
from suffice.files._numbers import is_number
from suffice.files.workbooks._grid import Grid, Looks

_TOP_ROWS = 50


class OtherSheet(NamedTuple):
    title: str
    top: list[list[str]]
    rows: int
    """Those that are not empty."""
    rows_with_numbers: int


class Chosen(NamedTuple):
    rows: list[tuple[int, list[str]]]
    """They stop one row past the limit on rows."""
    looks: Looks
    others: list[OtherSheet]


def read_workbook(data: bytes, sheet: str | None, settings: Settings) -> Chosen:
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            return _chosen(_grids(data, settings), sheet, settings.max_file_rows + 1)
    except SufficeError:
        raise
    except Exception as error:  # The libraries have no error type of their own for a damaged file.
        raise UnreadableError(
            f"this is not a sound workbook, or it has a password ({type(error).__name__}); save "
            "it again as plain xlsx or CSV"
        ) from error


def sheet_titles(data: bytes, settings: Settings) -> list[str]:
    """None if it is no sound workbook."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return [grid.title for grid in _grids(data, settings)]
    except Exception:
        return []


def check_unpacked(archive: zipfile.ZipFile, settings: Settings) -> None:
    # The declared sizes can be trusted, since zipfile never reads past them.
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > settings.max_unpacked_bytes:
        what = f"the file unpacks to {unpacked:,} bytes"
        raise LimitError(what, setting="max_unpacked_bytes", limit=settings.max_unpacked_bytes)


def _grids(data: bytes, settings: Settings) -> list[Grid]:
    """Each library is slow to import, so it waits for a file that needs it."""
    if not data.startswith(b"PK"):
        from suffice.files.workbooks._xls import xls_grids

        return xls_grids(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_unpacked(archive, settings)
    if "content.xml" in archive.namelist():
        from suffice.files.workbooks._ods import ods_grids

        return ods_grids(data, settings.max_unpacked_bytes)
    from suffice.files.workbooks._xlsx import xlsx_grids

    return xlsx_grids(data, settings.max_unpacked_bytes)


def _chosen(grids: list[Grid], wanted: str | None, most_rows: int) -> Chosen:
    filled = [
        grid._replace(rows=islice(chain([first], grid.rows), most_rows))
        for grid in grids
        if (first := next(grid.rows, None))
    ]
    chosen = [grid for grid in filled if wanted in (None, grid.title)]
    if not filled:
        raise UnreadableError("the file is empty")
    if len(chosen) != 1:
        names = ", ".join(quoted(grid.title) for grid in filled[:20])
        raise InvalidError.at("", f"the sheets with data are {names}; pick one with --sheet")
    others = [_other(grid.title, grid.rows) for grid in filled if grid is not chosen[0]]
    return Chosen(list(chosen[0].rows), chosen[0].looks, others)


def _other(title: str, rows: Iterator[tuple[int, list[str]]]) -> OtherSheet:
    top, count, with_numbers = list[list[str]](), 0, 0
    for count, (_, cells) in enumerate(rows, start=1):
        top += [cells] if count <= _TOP_ROWS else []
        with_numbers += any(map(is_number, cells))
    return OtherSheet(title, top, count, with_numbers)
