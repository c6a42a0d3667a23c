"""Checks that a table's rows are one cell's, in the item's unit."""

from suffice._errors import InvalidError, quoted
from suffice.files._columns import Columns
from suffice.files._table import Table
from suffice.files.meaning._stated import check_unit, check_units
from suffice.items._registry import AnyItem


def check_one_cell(table: Table, found: Columns, item: AnyItem) -> list[str]:
    """Readings of several items, conditions, systems or units must not be pooled. Returns notes."""
    notes = [note for column in found.measured for note in check_units(table, column, item)]
    for what, column in found.constant.items():
        values = sorted({row.cell(column) for row in table.rows} - {""})
        where = f"column {quoted(table.names[column])}"
        if len(values) > 1:
            both = f"{quoted(values[0])} and {quoted(values[1])}"
            first = quoted(f"{table.names[column]}={values[0]}")
            cure = f"keep to one {what}, as with --where {first}"
            cure += ", or if it names the devices give --subject" if what == "unit" else ""
            raise InvalidError.at(where, f"has {both}; {cure}")
        if values and what in ("unit", "units", "uom"):
            check_unit(values[0], item, where)
    return notes
