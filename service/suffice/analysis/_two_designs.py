"""Compares two designs from tables, with no database: two of them, or one that holds both."""

from collections.abc import Sequence
from typing import NamedTuple

from suffice._errors import InvalidError, quoted
from suffice.files._hints import Hints
from suffice.files._readings import layout_of, read_readings
from suffice.files._sheet import Sheet
from suffice.files._table import plain_name
from suffice.items._comparing import Design, DesignComparison, can_compare, compare
from suffice.items._plan import Cell

_DESIGN_COLUMNS = ("system", "design", "version", "variant", "prototype", "product")


class Given(NamedTuple):
    name: str
    sheet: Sheet
    hints: Hints


def _apart(cell: Cell, given: Given, by: str | None) -> list[Given]:
    """The table's two designs, in the order in which they first come."""
    if given.hints.where:
        raise InvalidError.at("--where", "cannot be used on one table with both designs in it")
    table = layout_of(cell.item).table(given.sheet, cell.item, given.hints)
    wanted = [plain_name(by)] if by else _DESIGN_COLUMNS
    columns = [column for column, name in enumerate(table.names) if plain_name(name) in wanted]
    if len(columns) != 1:
        names = ", ".join(map(quoted, table.names[:30]))
        raise InvalidError.at(
            "--by", f"should name the column that tells the designs apart: {names}"
        )
    name, designs = (
        table.names[columns[0]],
        list(dict.fromkeys(r.cell(columns[0]) for r in table.rows)),
    )
    if len(designs) != 2 or "" in designs:
        found = ", ".join(map(quoted, designs[:6]))
        raise InvalidError.at(f"column {quoted(name)}", f"should name two designs, not {found}")
    return [
        Given(design, given.sheet, given.hints.model_copy(update={"where": f"{name}={design}"}))
        for design in designs
    ]


def compare_tables(
    cell: Cell, tables: Sequence[Given], *, by: str | None, paired: bool | None
) -> DesignComparison:
    if not can_compare(cell.item):
        raise InvalidError.at("kind", "should be that of a completion rate or of a SUS score")
    if by and len(tables) > 1:
        raise InvalidError.at("--by", "is for one table with both designs in it")
    designs, warnings = [], []
    for name, sheet, hints in tables if len(tables) > 1 else _apart(cell, tables[0], by):
        readings = read_readings(sheet, cell.item, hints)
        designs.append(Design(name, cell, [row.record for row in readings.records]))
        warnings += readings.warnings
    found = compare(*designs, paired=paired)
    return found.model_copy(update={"notes": [*found.notes, *dict.fromkeys(warnings)]})
