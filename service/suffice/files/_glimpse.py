"""A few rows of a file as they stand, to show beside the questions about it."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field

from suffice._errors import SufficeError
from suffice._settings import Settings
from suffice.files._archive import unpacked
from suffice.files._columns import expected_names
from suffice.files._fields_layout import is_reading
from suffice.files._formats import is_archive
from suffice.files._hints import ImportHints
from suffice.files._sheet import Row, Sheet, read_sheet
from suffice.files._study_table import study_table
from suffice.files._table import Table, read_table
from suffice.files.workbooks._workbook import sheet_titles
from suffice.items._plan import Plan

_FIRST_ROWS = 8
_LAST_ROWS = 3
_MOST_ROWS = 40
_MOST_COLUMNS = 200
_MOST_VALUES = 12


@dataclass(frozen=True)
class Glimpse:
    sheets: list[str] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    header: int | None = None
    names: list[str] = field(default_factory=list)
    summaries: list[int] = field(default_factory=list)
    """The rows that are passed over as limits or statistics."""
    aside: Collection[int] = ()
    """Those, and the titles and remarks."""
    values: list[tuple[str, str]] = field(default_factory=list)
    """Of the columns that have only a few, each with its column's name."""


def glimpse(
    data: bytes, plan: Plan, hints: ImportHints, settings: Settings, *, rows: Collection[int]
) -> Glimpse:
    """As much as can be made out, of the first file if there are several. It shows `rows` too."""
    sheets: list[str] = []
    try:
        data = next(unpacked(data, settings)).data if is_archive(data) else data
        sheets = sheet_titles(data, settings)
        sheet = read_sheet(data, hints, settings)
    except SufficeError:
        return Glimpse(sheets)
    table = _table(sheet, plan, hints)
    summaries = [row.number for _, row in table.summaries][:_MOST_ROWS]
    ends = [*sheet.rows[:3], *table.rows[:_FIRST_ROWS], *sheet.rows[-_LAST_ROWS:]]
    header = table.header.number if table.header else None
    wanted = {header, *(row.number for row in ends), *sorted({*rows, *summaries})[:_MOST_ROWS]}
    values = []
    for column, name in enumerate(table.names[:_MOST_COLUMNS]):
        found = dict.fromkeys(row.cell(column) for row in table.rows)
        if name and 1 < len(found) <= min(_MOST_VALUES, len(table.rows) - 1):
            values += [(name, value) for value in found]
    return Glimpse(
        sheets,
        [Row(r.number, r.cells[:_MOST_COLUMNS]) for r in sheet.rows if r.number in wanted],
        header,
        table.names[:_MOST_COLUMNS],
        summaries,
        {*summaries, *(row.number for row in table.around)},
        values,
    )


def _table(sheet: Sheet, plan: Plan, hints: ImportHints) -> Table:
    with suppress(SufficeError):
        return study_table(sheet, plan, hints)
    expected = {name for item in plan.items for name in expected_names(item, hints.column)}
    with suppress(SufficeError):
        return read_table(sheet, hints, expected=expected, is_value=is_reading)
    return read_table(sheet, ImportHints(header=0), expected=(), is_value=is_reading)
