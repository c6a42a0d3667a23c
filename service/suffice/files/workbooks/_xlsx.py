"""From an xlsx workbook to rows of text. A formula gives its saved result."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any

import openpyxl
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.utils import range_boundaries
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from suffice.files.workbooks._grid import NOT_CALCULATED, Grid, Looks, Merge, cell_text, check_cells

_WHITE = ("rgb FFFFFFFF", "rgb 00FFFFFF", "theme 0", "indexed 1", "indexed 9", "indexed 65")


class _Parser(WorkSheetParser):
    """openpyxl's public streaming tells of no hidden row, merged cell or formula. This does."""

    def parse_cell(self, element: Any) -> Any:
        return {**super().parse_cell(element), "formula": element.find(FORMULA_TAG) is not None}


def xlsx_grids(data: bytes, max_unpacked: int) -> list[Grid]:
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    archive = zipfile.ZipFile(io.BytesIO(data))
    about = b"".join(archive.read(n) for n in archive.namelist() if n.endswith("/workbook.xml"))
    marked = bool(re.search(rb"""(fullCalcOnLoad|forceFullCalc)=["'](1|true)""", about))
    grids = []
    for sheet in book.worksheets:
        looks = Looks()
        grids.append(Grid(sheet.title, _rows(book, sheet, looks, marked, max_unpacked), looks))
    return grids


def _style(book: Any, style_id: int) -> tuple[str, str | None]:
    """Its number format and its fill."""
    style = book._cell_styles[style_id]
    own = style.numFmtId - BUILTIN_FORMATS_MAX_SIZE
    shown = book._number_formats[own] if own >= 0 else BUILTIN_FORMATS.get(style.numFmtId, "")
    fill = book._fills[style.fillId]
    if not getattr(fill, "patternType", None):
        return shown, None
    colour = f"{fill.fgColor.type} {fill.fgColor.value}"
    colour += f" {fill.fgColor.tint:.2f}" if fill.fgColor.tint else ""
    return shown, None if colour in _WHITE else colour


def _rows(
    book: Any, sheet: Any, looks: Looks, marked: bool, max_unpacked: int
) -> Iterator[tuple[int, list[str]]]:
    """A program that cannot calculate saves 0 for each formula, and has the book `marked`.

    That shows only at the end, so the rows that were yielded are then corrected.
    """
    style = cache(lambda style_id: _style(book, style_id))
    zeros: list[tuple[list[str], int]] = []
    calculated, size = set[int](), 0
    with sheet._get_source() as source:
        parser = _Parser(
            source, sheet._shared_strings, data_only=True, epoch=book.epoch,
            date_formats=book._date_formats, timedelta_formats=book._timedelta_formats,
        )  # fmt: skip
        for number, cells in parser.parse():
            about = parser.row_dimensions.pop(str(number), {})
            if about.get("hidden") in ("1", "true") or about.get("ht") == "0":
                looks.hidden_rows.add(number)
            texts = [""] * max((cell["column"] for cell in cells), default=0)
            check_cells(size := size + len(texts) + 1, max_unpacked)
            for cell in cells:
                column, value = cell["column"] - 1, cell["value"]
                shown, colour = style(cell["style_id"] or 0)
                looks.fill(number, column, colour)
                texts[column] = cell_text(value, shown)
                if not cell["formula"]:
                    continue
                if value is None and cell["data_type"] != "str":  # That is a result of "".
                    texts[column] = NOT_CALCULATED
                elif marked and value == 0:
                    zeros.append((texts, column))
                else:
                    calculated.add(column)
            if any(texts):
                yield number, texts
    for texts, column in zeros:
        if column not in calculated:
            texts[column] = NOT_CALCULATED
    if any(column in calculated for _, column in zeros):
        looks.warnings.append(
            "The workbook is marked for recalculation, and some of its formulas are saved as 0. "
            "To be sure of them, open it in a spreadsheet and save it again."
        )
    merged: Any = parser.merged_cells
    for merge in merged.mergeCell if merged else ():
        left, top, right, bottom = (end or 1 for end in range_boundaries(merge.ref))
        looks.merges.append(Merge(top, bottom, left - 1, right - 1))
