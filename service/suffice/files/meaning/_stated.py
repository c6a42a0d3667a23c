"""Holds the units and limits that a file states against the item's."""

import math
import re
from collections.abc import Iterator

from suffice._errors import InvalidError, quoted
from suffice.files._header import is_unit_row
from suffice.files._names import last_bracket, plain_name, words_of
from suffice.files._numbers import is_number, loosely
from suffice.files._sheet import Row
from suffice.files._table import Table
from suffice.files._units import is_same, known_unit, measure_alike, unit_among
from suffice.files.meaning._summary_names import LIMITS, label_of
from suffice.items._registry import AnyItem

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "einheiten", "masseinheit", "unité", "unidad"}
_OF_THE_READINGS = {"y", "label", "of", "measure", "measurement", "data", "engineering"}
_IN_A_SENTENCE = re.compile(r"(?:\bin +|\bunits? ?[:=] *|[(\[])([^\s,;()\[\]]+)", re.IGNORECASE)
_A_UNITS_NAME = re.compile(r"(?!si$|metric|none$|default|auto)[^\W\d]{2,}", re.IGNORECASE)
_WORDS_TOO = ("min", "in", "day", "ng", "amp", "mil")
_LIMIT_NAMES = {"lower": "lower limit", "upper": "upper limit", "nominal": "nominal value"}


def check_unit(unit: str | None, item: AnyItem, where: str) -> None:
    if unit and item.unit and not is_same(unit, item.unit):
        message = f"is in {quoted(unit)}, but the item is in {item.unit}; convert it"
        raise InvalidError.at(where, message)


def units_in_name(name: str, expected: str | None) -> list[str]:
    """In brackets, or as in `hours`, `exposure_min` and `Force kN`."""
    brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)
    if units := [unit for words in brackets if (unit := unit_among(words, expected))]:
        alike = [unit for unit in units if measure_alike(unit, expected or "")]
        return alike or units[-1:]
    *words, last = re.split(r"[\s_/,]+", name)
    is_symbol = last in tuple("Ngms%") or (1 < len(last) < 4 and last.casefold() not in _WORDS_TOO)
    if words and known_unit(last) and (is_symbol or measure_alike(last, expected or "")):
        return [last]
    name = plain_name(name)
    unit = name.partition("exposure_")[2] or (name if name == "hours" else None)
    return [unit] if unit else []


def check_units(table: Table, column: int, item: AnyItem) -> list[str]:
    """Returns a note if a bracket was taken for no unit."""
    name, where = table.names[column], f"column {quoted(table.names[column])}"
    own = units_in_name(name, item.unit)
    for unit in own:
        check_unit(unit, item, where)
    for row in table.around if item.unit else ():
        for unit, is_its in _units_stated(table, row, column, item.unit or ""):
            if measure_alike(unit, item.unit or "") or (is_its and not own):
                check_unit(unit, item, f"{where}, by row {row.number}")
    if item.unit and not own and (words := last_bracket(name)):
        return [f"{quoted(words)} is not taken for a unit, so the readings are in {item.unit}."]
    return []


def _units_stated(table: Table, row: Row, column: int, expected: str) -> Iterator[tuple[str, bool]]:
    """Each with whether it is said of this column, and not just of something in the file."""
    label, colon, rest = (
        part.strip("# ") for part in re.sub("=", ":", row.cells[0]).partition(":")
    )
    words = set(words_of(label))
    by_column = len([cell for cell in row.cells[1:] if cell]) > 1 or words >= {"y", "label"}
    if (
        words & _UNIT_WORDS
        and not rest
        and by_column
        and not colon
        and len(row.cells) <= len(table.names)
    ):
        texts = [row.cell(column) if column else ""]
    elif words & _UNIT_WORDS:
        texts = [text for cell in (rest, *row.cells[1:]) for text in re.split("[,;]", cell)]
    elif len(row.cells) > 1 and is_unit_row(row, is_number):
        if unit := unit_among(row.cell(column).strip("()[]"), expected):
            yield unit, True
        return
    else:
        is_setting = re.search(r"(?<![\w-])\d", " ".join(row.cells))  # As `Preload (mN): 50`.
        said = [] if is_setting else _IN_A_SENTENCE.findall(" ".join(row.cells))
        yield from ((unit, False) for unit in said if known_unit(unit.rstrip(".")))
        return
    named = [text.strip() for text in texts if text.strip()]
    if words == {"units"} and len(named) == 1 and _A_UNITS_NAME.fullmatch(named[0]):
        yield named[0], True
    about = words - _UNIT_WORDS - _OF_THE_READINGS
    is_its = not about or bool(about & set(words_of(table.names[column])))
    units = [unit for text in texts if (unit := unit_among(text.strip(" ()[]"), expected))]
    # `Unit: AB` may be the unit under test, and `Travel unit: mm` is of another column.
    if is_its or not any(about & set(words_of(name)) for name in table.names):
        yield from ((u, is_its and len(units) == 1 and bool(known_unit(u))) for u in units)


def limits_of(item: AnyItem) -> dict[str, float]:
    """Of an item whose readings are values."""
    if "value" not in item.reading_type.model_fields:
        return {}
    return {name: x for name in LIMITS if (x := getattr(item, name, None)) is not None}


def differing_limits(table: Table, column: int, item: AnyItem) -> list[str]:
    stated = [(states, row.cell(column), f"Row {row.number}") for states, row in table.summaries]
    for row in table.around:
        name, *values = (part.strip() for cell in row.cells for part in re.split("[:=]", cell))
        if (label := label_of(name)) and (values := list(filter(None, values))):
            text = row.cell(column) if len(values) > 2 else values[0]
            stated.append((label.states, text, f"Row {row.number}"))
    for other, name in enumerate(table.names):
        if other != column and (label := label_of(name)) and label.sure:
            stated.append((label.states, table.rows[0].cell(other), f"Column {quoted(name)}"))
    ours, warnings = limits_of(item), []
    for states, text, where in stated:
        if states not in LIMITS or (value := loosely(text)) is None:
            continue
        own = ours.get(states)
        if own is None and states == "nominal":
            if ours.get("lower", -math.inf) <= value <= ours.get("upper", math.inf):
                continue
        elif own is not None and math.isclose(own, value):
            continue
        theirs = "has none" if own is None else f"has {own:g}"
        warnings.append(
            f"{where} gives the {_LIMIT_NAMES[states]} as {value:g}, but the item {theirs}. The "
            "item's limits decide."
        )
    return warnings
