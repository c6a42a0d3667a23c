"""From lists, arrays, columns and frames to the sheet that a file of them would be.

No frame library is imported: each is known by what it can do.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from suffice._errors import InvalidError, UnreadableError, quoted
from suffice._settings import Settings
from suffice.files._hints import Hints
from suffice.files._sheet import WORKBOOK, Row, Sheet, check_rows
from suffice.items._questionnaire import Questionnaire
from suffice.items._registry import AnyItem

_TAKEN = "a list, an array, a column, a frame, or a file's path"


class _Frame(NamedTuple):
    columns: Sequence[tuple[str, list[Any]]]
    readings: Sequence[str] = ()
    """The columns that hold the readings, where that is known."""
    bare: bool = False
    """Whether the data came with no names at all."""


def sheet_of(data: Any, item: AnyItem, hints: Hints, settings: Settings) -> tuple[Sheet, Hints]:
    """Its header is row 1, as in a file."""
    if hasattr(data, "collect"):
        raise InvalidError.at("data", "is a lazy frame; collect it first")
    if hasattr(data, "__len__") and getattr(data, "ndim", 1) > 0:
        check_rows(len(data), settings)
    frame = _frame(data, item)
    if not any(cells for _, cells in frame.columns):
        raise UnreadableError("the data is empty")
    if len({len(cells) for _, cells in frame.columns}) > 1:
        raise InvalidError.at("data", "has columns of different lengths")
    lost = "0" if item.tracks_problems else "nan"
    texts = [[name, *_texts(cells, lost)] for name, cells in frame.columns]
    rows = []
    for number, row in enumerate(zip(*texts, strict=True), start=1):
        filled = max((column for column, text in enumerate(row, 1) if text), default=0)
        rows.append(Row(number, list(row[:filled]) or ["nan"]))
    check_rows(len(rows) - 1, settings)
    named = hints.model_copy(update={"column": hints.column or list(frame.readings)})
    return Sheet(WORKBOOK, rows, bare=frame.bare), named


def _plain(value: Any) -> Any:
    for method in ("to_list", "tolist"):
        if hasattr(value, method):
            return getattr(value, method)()
    return value


def _is_row(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset)


def _frame(data: Any, item: AnyItem) -> _Frame:
    if isinstance(data, Mapping):
        return _Frame([(str(name), _cells(cells)) for name, cells in data.items()])
    if names := getattr(getattr(data, "dtype", None), "names", None):  # A structured array.
        return _Frame([(name, _cells(data[name])) for name in names])
    if hasattr(data, "columns"):
        each = [c for _, c in data.items()] if hasattr(data, "iloc") else data.get_columns()
        if all(isinstance(column.name, str) for column in each):
            return _Frame([*_index(data), *((column.name, _cells(column)) for column in each)])
        found = _of_rows(list(zip(*map(_cells, each), strict=True)), item)
    else:
        cells, name = _cells(data), getattr(data, "name", None)
        if cells and all(isinstance(cell, Mapping) for cell in cells):
            keys = dict.fromkeys(key for cell in cells for key in cell)
            return _Frame([(str(key), [_plain(cell.get(key)) for cell in cells]) for key in keys])
        found = _of_rows(cells, item)
        if name and isinstance(name, str) and len(found.readings) == 1:
            found = _Frame([(name, found.columns[0][1])], [name])  # Its name may state a unit.
    if item.tracks_problems or not (index := _index(data)):
        return found
    return _Frame([*index, *found.columns], found.readings)


def _index(data: Any) -> list[tuple[str, list[Any]]]:
    """The named levels of a pandas index. One may name subjects that come more than once."""
    names = getattr(getattr(data, "index", None), "names", ())
    return [(n, _cells(data.index.get_level_values(n))) for n in names if isinstance(n, str)]


def _cells(values: Any) -> list[Any]:
    values = _plain(values)
    # A set would have merged equal readings.
    if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
        raise InvalidError.at("data", f"should be {_TAKEN}, not {quoted(values)}")
    return [_plain(value) for value in values]


def _of_rows(rows: Sequence[Any], item: AnyItem) -> _Frame:
    """Each is one subject's, with no names to go by."""
    if item.tracks_problems:
        return _of_problems(rows)
    wide = [list(map(_plain, row)) if _is_row(row) else [row] for row in rows]
    names = item.reading_type.columns()
    if isinstance(item, Questionnaire):
        scores = not wide or len(wide[0]) == 1
        names = ["score"] if scores else [f"Q{number}" for number in item.questions]
    _check_widths(wide, len(names), " and ".join(names) if len(names) < 3 else "an answer each")
    return _Frame([(name, [row[c] for row in wide]) for c, name in enumerate(names)], names, True)


def _check_widths(rows: Sequence[Any], width: int, what: str) -> None:
    for place, row in enumerate(rows):
        if len(row) != width:
            message = f"has {len(row)} values, but should have {width}: {what}"
            raise InvalidError.at(f"data[{place}]", message)


def _of_problems(rows: Sequence[Any]) -> _Frame:
    """Each participant's problems by name, or a row of marks with one for every problem."""
    for place, row in enumerate(rows):
        if not _is_row(row):
            message = f"should be one participant's problems, or their marks, not {quoted(row)}"
            raise InvalidError.at(f"data[{place}]", message)
    who = [f"P{number}" for number in range(1, len(rows) + 1)]
    if all(isinstance(name, str) for row in rows for name in row):
        pairs = [(p, name) for p, row in zip(who, rows, strict=True) for name in row or ["none"]]
        return _Frame([("participant", [p for p, _ in pairs]), ("problem", [n for _, n in pairs])])
    _check_widths(rows, len(rows[0]), "a mark for each problem; or give their names as text")
    marks = [(f"problem {c + 1}", [_plain(row[c]) for row in rows]) for c in range(len(rows[0]))]
    return _Frame([("participant", who), *marks])


def _is_missing(value: Any) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _texts(cells: Sequence[Any], lost: str) -> list[str]:
    """A missing number is `lost`. Among words it is an empty cell."""
    blank = "" if any(isinstance(cell, str) for cell in cells) else lost

    def text(cell: Any) -> str:
        if _is_missing(cell):
            return blank
        if isinstance(cell, bool) or (
            isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15
        ):
            return str(int(cell))
        return str(cell).strip()

    return [text(cell) for cell in cells]
