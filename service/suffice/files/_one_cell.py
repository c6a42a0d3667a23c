"""Checks that a table's rows are one cell's, in the item's unit."""

import re

from suffice._errors import InvalidError, quoted
from suffice.files._columns import Columns
from suffice.files._table import BARE_UNIT, Table, plain_name, unit_in
from suffice.items._measurement import same_unit
from suffice.items._registry import AnyItem

_HOURS = ("h", "hr", "hour", "hours")


def check_one_cell(table: Table, found: Columns, item: AnyItem) -> None:
    """Readings of several items, conditions, systems or units must not be pooled."""
    if found.fields:
        name = table.names[found.measured]
        _check_unit(unit_in(name) or _unit_implied(name, item), item, f"column {quoted(name)}")
    for what, column in found.constant.items():
        values = sorted({row.cell(column) for row in table.rows} - {""})
        where = f"column {quoted(table.names[column])}"
        if len(values) > 1:
            both = f"{quoted(values[0])} and {quoted(values[1])}"
            first = quoted(f"{table.names[column]}={values[0]}")
            cure = f"keep to one {what}, as with --where {first}"
            raise InvalidError.at(where, f"has {both}; {cure}")
        if values and what in ("unit", "units", "uom"):
            _check_unit(values[0], item, where)


def _unit_implied(name: str, item: AnyItem) -> str | None:
    """By a name such as `hours`, `exposure_min` or `Force kN`."""
    *words, last = re.split(r"[\s_/,]+", name)
    if words and BARE_UNIT.fullmatch(last):
        return last
    name = plain_name(name)
    unit = name.partition("exposure_")[2] or (name if name == "hours" else None)
    return None if unit in _HOURS and item.unit in _HOURS else unit


def _check_unit(unit: str | None, item: AnyItem, where: str) -> None:
    if unit and item.unit and not same_unit(unit, item.unit):
        raise InvalidError.at(
            where, f"is in {quoted(unit)}, but the item is in {item.unit}; convert it"
        )
