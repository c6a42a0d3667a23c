"""From an OpenDocument spreadsheet to rows of text.

Calamine reads the values. It tells nothing of how a sheet looks, and sets memory aside for every
cell up to the farthest, so the XML is surveyed first.
"""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from defusedxml.ElementTree import iterparse
from python_calamine import CalamineWorkbook

from suffice.files.workbooks._grid import NOT_CALCULATED, Grid, Looks, Merge, cell_text, check_cells

_TABLE, _OFFICE, _STYLE, _FO = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "xsl-fo-compatible")
)
_ERROR = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_MOST_REPEATED = 250  # A style that is repeated more often runs to the edge of the sheet.
_BYTES_A_CELL = 64


@dataclass
class _Survey:
    looks: Looks = field(default_factory=Looks)
    texts: dict[tuple[int, int], str] = field(default_factory=dict)
    """Of the cells that do not show their value: errors, percentages, formulas with no result."""
    height: int = 0
    width: int = 0


def ods_grids(data: bytes, max_unpacked: int) -> list[Grid]:
    surveys = dict(_surveys(data, max_unpacked))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return [Grid(name, _rows(book, name, survey), survey.looks) for name, survey in surveys.items()]


def _rows(book: CalamineWorkbook, name: str, survey: _Survey) -> Iterator[tuple[int, list[str]]]:
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    for number in range(1, survey.height + 1):
        row = values[number - 1] if number <= len(values) else []
        texts = [
            survey.texts.get((number, column))
            or cell_text(row[column] if column < len(row) else "")
            for column in range(survey.width)
        ]
        if any(texts):
            yield number, texts


def _elements(data: bytes) -> Iterator[Any]:
    with zipfile.ZipFile(io.BytesIO(data)).open("content.xml") as content:
        yield from (element for _, element in iterparse(content))


def _surveys(data: bytes, max_unpacked: int) -> Iterator[tuple[str, _Survey]]:
    colours: dict[str, str] = {}
    survey, number, cells = _Survey(), 1, 0
    for element in _elements(data):
        if element.tag == f"{_STYLE}style":
            for inner in element.iter(f"{_STYLE}table-cell-properties"):
                colour = inner.get(f"{_FO}background-color", "transparent").lower()
                if colour not in ("transparent", "#ffffff"):
                    colours[element.get(f"{_STYLE}name")] = colour
        elif element.tag == f"{_TABLE}table-row":
            rows = range(number, number + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
            _survey_row(survey, element, rows, colours, max_unpacked - _BYTES_A_CELL * cells)
            number = rows.stop
            element.clear()
        elif element.tag == f"{_TABLE}table":
            yield element.get(f"{_TABLE}name"), survey
            survey, number, cells = _Survey(), 1, cells + survey.height * survey.width


def _survey_row(survey: _Survey, row: Any, rows: range, colours: dict[str, str], room: int) -> None:
    columns = range(0)
    for cell in row:
        repeated = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        columns = range(columns.stop, columns.stop + repeated)
        text = _shown(cell)
        if text or cell.get(f"{_OFFICE}value-type") or len(cell):
            survey.height, survey.width = rows[-1], max(survey.width, columns.stop)
            check_cells(survey.height * survey.width * _BYTES_A_CELL // 8, room)
        if text:
            survey.texts |= {(r, c): text for r in rows for c in columns}
        colour = colours.get(cell.get(f"{_TABLE}style-name"))
        if colour and max(len(rows), columns.stop) <= _MOST_REPEATED:
            for r in rows:
                for c in columns:
                    survey.looks.fill(r, c, colour)
        down, across = (
            int(cell.get(f"{_TABLE}number-{x}-spanned", 1)) for x in ("rows", "columns")
        )
        if down * across > 1:
            top, left = rows.start, columns.start
            survey.looks.merges.append(Merge(top, top + down - 1, left, left + across - 1))
    if row.get(f"{_TABLE}visibility") in ("collapse", "filter") and survey.height >= rows.start:
        survey.looks.hidden_rows.update(rows)


def _shown(cell: Any) -> str | None:
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(_ERROR) == "error":
        return "".join(cell.itertext()) or "#ERROR"
    if kind == "percentage":
        return cell_text(float(cell.get(f"{_OFFICE}value")), "0%")
    return NOT_CALCULATED if cell.get(f"{_TABLE}formula") and not kind and not len(cell) else None
