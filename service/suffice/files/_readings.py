"""Reads one item's readings from a sheet. No row is ever passed over without a word."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from suffice.files import _fields_layout, _matrix_layout, _questionnaire_layout
from suffice.files._hints import Hints
from suffice.files._rows import Readings
from suffice.files._sheet import Sheet
from suffice.files._table import Table, narrowed, rows_text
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


def chosen_rows(table: Table, hints: Hints) -> Table:
    """With all that must be said of them."""
    table = table if hints.where is None else narrowed(table, hints.where)
    warnings = table.warnings + table.sheet.looks.warnings
    if hidden := [row for row in table.rows if row.number in table.sheet.looks.hidden_rows]:
        warnings.append(
            f"{len(hidden):,} of the {len(table.rows):,} rows are hidden or filtered out in the "
            f"workbook, and are counted all the same: {rows_text(hidden)}."
        )
    return replace(table, notes=table.notes + warnings, warnings=warnings)


def read_readings(sheet: Sheet, item: AnyItem, hints: Hints) -> Readings:
    layout = layout_of(item)
    table = chosen_rows(layout.table(sheet, item, hints), hints)
    found = layout.read(table, item, hints)
    return Readings(
        found.records,
        found.notes + table.notes,
        found.warnings + table.warnings,
        table.left_out + found.left_out,
    )
