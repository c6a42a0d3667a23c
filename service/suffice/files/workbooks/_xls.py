"""From a workbook of Excel 97 to 2003 to rows of text."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from suffice.files.workbooks._grid import Grid, Looks, Merge, cell_text


def xls_grids(data: bytes) -> list[Grid]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    grids = []
    for sheet in book.sheets():
        looks = Looks(
            {row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden},
            [Merge(top + 1, end, left, past - 1) for top, end, left, past in sheet.merged_cells],
        )
        grids.append(Grid(sheet.name, _rows(book, sheet, looks), looks))
    return grids


def _rows(book: Any, sheet: Any, looks: Looks) -> Iterator[tuple[int, list[str]]]:
    without_result = []
    for number in range(1, sheet.nrows + 1):
        texts = []
        for column, cell in enumerate(sheet.row(number - 1)):
            style = book.xf_list[cell.xf_index]
            colour = book.colour_map.get(style.background.pattern_colour_index)
            if style.background.fill_pattern and colour != (255, 255, 255):
                looks.fill(number, column, str(colour))
            shown = getattr(book.format_map.get(style.format_key), "format_str", "")
            texts.append(cell_text(_value(book, cell), shown))
        if any(texts):
            yield number, texts
        elif xlrd.XL_CELL_TEXT in sheet.row_types(number - 1):
            without_result.append(number)
    if without_result:  # The format does not tell a result of "" from none.
        looks.warnings.append(
            f"Rows that hold only formulas with an empty result: {len(without_result):,}, from row "
            f"{without_result[0]}. If they should be readings, open the workbook and save it again."
        )


def _value(book: Any, cell: Any) -> object:
    match cell.ctype:
        case xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
    return cell.value
