"""Dates as people write them. The order of day and month is taken from the whole column."""

import re
from datetime import datetime, timedelta, timezone

from dateutil import parser

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._hints import DateOrder
from suffice.files._names import last_bracket
from suffice.files._rows import place
from suffice.files._table import Table

_NUMERIC = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})\b(.*)")
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_DEFAULTS = (datetime(2001, 1, 1), datetime(2004, 3, 3))  # noqa: DTZ001
_ZONE = re.compile(
    r"([^:]*\d:\d\d(?::\d\d)?(?:[.,]\d+)?(?: ?[AaPp][Mm])?) ?(?![AP]M)([A-Z]{1,5})? ?"
    r"(?:([+\u2212-])(\d\d?):?([0-5]\d)?)?(?: \([^()]*\))?( \d{4})?"
)
# CST, IST and BST are each the name of several zones.
_HOURS_EAST = {
    **{"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2},
    **{"MESZ": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "EST": -5, "EDT": -4, "CDT": -5},
    **{"MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}


def _read(text: str, order: DateOrder, zone: str) -> str | None:
    """`zone` is that of the column's name. dateutil would turn the sign of GMT+1 round."""
    east = timedelta(hours=_HOURS_EAST[zone]) if zone in _HOURS_EAST else None
    if match := _ZONE.fullmatch(text):
        text, name, sign, hours, minutes, year = match.groups()
        text += year or ""
        if sign:
            east = timedelta(hours=int(hours), minutes=int(minutes or 0)) * (
                1 if sign == "+" else -1
            )
        elif name:
            east = timedelta(hours=_HOURS_EAST[name]) if name in _HOURS_EAST else None
    moment = _moment(text, order)
    if moment is None or (east and abs(east) >= timedelta(days=1)):
        return None
    is_set = east is None or moment.tzinfo is not None
    return (moment if is_set else moment.replace(tzinfo=timezone(east or timedelta()))).isoformat()


def unknown_zones(table: Table, column: int) -> list[str]:
    """Warnings of the zones that could not be kept."""
    matches = filter(None, (_ZONE.fullmatch(row.cell(column)) for row in table.rows))
    names = {match[2] for match in matches if match[2] and not match[3]} - set(_HOURS_EAST)
    return [
        f"Times in {n} are kept with no zone, as its offset is not certain." for n in sorted(names)
    ]


def _moment(text: str, order: DateOrder) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    if match := _NUMERIC.fullmatch(text):
        first, mark, second, third, rest = match.groups()
        fixed = "ymd" if len(first) == 4 else "dmy" if mark == "." and len(third) == 4 else None
        parts = dict(zip(fixed or order, (first, second, third), strict=True))
        if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2 or not 1 <= int(parts["m"]) <= 12:
            return None
        year = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
        text = f"{year}-{parts['m']}-{parts['d']} {rest}"
    try:
        # A part that is missing would be filled in from the default, so two defaults show it up.
        one, other = (parser.parse(text, default=default, ignoretz=True) for default in _DEFAULTS)
    except (ValueError, OverflowError, ArithmeticError):
        return None
    return one if one == other else None


def read_dates(table: Table, column: int, order: DateOrder | None) -> dict[int, str]:
    """ISO 8601, by row number. An empty cell has none."""
    texts = {row.cell(column) for row in table.rows} - {""}
    orders = [order] if order else _ORDERS if any(map(_depends_on_order, texts)) else _ORDERS[:1]
    zone = last_bracket(table.names[column]) or ""
    readings = [{text: _read(text, each, zone) for text in texts} for each in orders]
    whole = [found for found in readings if None not in found.values()]
    if not whole:
        best = min(readings, key=lambda found: list(found.values()).count(None))
        cure = "is not a date, so correct it; or give --dates ignore"
        bad = [row for row in table.rows if best.get(row.cell(column), "") is None]
        raise InvalidError.of(
            [Fault(place(table, r, column), f"{quoted(r.cell(column))} {cure}") for r in bad]
        )
    for row in table.rows:
        if len(ways := sorted({found.get(row.cell(column)) or "" for found in whole})) > 1:
            raise InvalidError.at(
                place(table, row, column),
                f"{quoted(row.cell(column))} could be {ways[0][:10]} or {ways[1][:10]}; say which "
                "with --dates dmy, mdy or ymd",
            )
    return {row.number: date for row in table.rows if (date := whole[0].get(row.cell(column)))}


def _depends_on_order(text: str) -> bool:
    match = _NUMERIC.fullmatch(text)
    return match is not None and len(match[1]) < 4
