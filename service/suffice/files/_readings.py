"""Reads one item's readings from a sheet. No row is ever passed over without a word."""

from collections.abc import Callable
from typing import Any, NamedTuple

from suffice.files import _fields_layout, _matrix_layout, _questionnaire_layout
from suffice.files._hints import Hints
from suffice.files._rows import Readings
from suffice.files._sheet import Sheet
from suffice.files._table import Table
from suffice.items._display import ReadingForm
from suffice.items._registry import AnyItem


class Layout(NamedTuple):
    table: Callable[[Sheet, Any, Hints], Table]
    read: Callable[[Table, Any, Hints], Readings]


_FIELDS = Layout(_fields_layout.table_of, _fields_layout.read_fields)
_LAYOUTS: dict[ReadingForm, Layout] = {
    "numbers": _FIELDS,
    "outcome": _FIELDS,
    "problems": Layout(_matrix_layout.table_of, _matrix_layout.read_matrix),
    "answers": Layout(_questionnaire_layout.table_of, _questionnaire_layout.read_questionnaire),
}


def layout_of(item: AnyItem) -> Layout:
    return _LAYOUTS[item.reading_form]


def read_readings(sheet: Sheet, item: AnyItem, hints: Hints) -> Readings:
    layout = layout_of(item)
    table = layout.table(sheet, item, hints)
    found = layout.read(table, item, hints)
    return Readings(found.records, found.notes + table.notes, found.warnings)
