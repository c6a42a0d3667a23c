"""A curve is one subject's, however many rows it has. Its reading is its peak."""

import re
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from suffice._errors import InvalidError, quoted
from suffice.files._names import last_bracket, words_of
from suffice.files._numbers import loosely
from suffice.files._rows import Readings, RowRecord, is_anonymous
from suffice.files._table import Table
from suffice.files._units import known_unit

_AXIS = re.compile(
    r"t|\w*time|\w*zeit|temps|tiempo|tempo|elapsed|clock|sec|secs|seconds|ms|travel|extension|"
    r"displacement|disp|distance|position|stroke|crosshead|deflection|deformation|elongation|"
    r"strain|angle|\w*weg|dehnung|déplacement|allongement"
)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
_FEWEST_STEPS = 4
_LOOKED_AT = 5_000
_STEADY = 0.9
_FEWEST_FOR_A_HUMP = 30
_SMOOTH = 0.1  # Von Neumann's ratio, which is near 2 for readings of separate devices.
_FASTER_THAN_DEVICES = 1.0  # Seconds from one row to the next.


def check_no_curve(table: Table, used: Collection[int], measured: int) -> None:
    for column, name in enumerate(table.names) if not table.sheet.bare else ():
        if column not in used and _is_axis(table, column):
            sign = "rises steadily"
        elif column == measured and _is_smooth_hump(table, column):
            sign = "rises and falls smoothly"
        else:
            continue
        raise InvalidError.at(
            f"column {quoted(name)}",
            f"{sign}, so these {len(table.rows):,} rows look like one device's curve; give --peak "
            "to take its peak as that device's reading, or --subject none if each row is a device "
            "of its own",
        )


def _is_smooth_hump(table: Table, column: int) -> bool:
    """Sorted or drifting readings are smooth too, but do not come back."""
    cells = (loosely(row.cell(column)) for row in table.rows)
    x = np.fromiter((abs(value) for value in cells if value is not None), float)
    if len(x) < _FEWEST_FOR_A_HUMP:
        return False
    with np.errstate(all="ignore"):
        comes_back = x.max() - max(x[0], x[-1]) > np.ptp(x) / 3
        return bool(comes_back and np.mean(np.diff(x) ** 2) < _SMOOTH * x.var())


def _is_axis(table: Table, column: int) -> bool:
    name = table.names[column]
    cells = [row.cell(column) for row in table.rows[:_LOOKED_AT]]
    if all(clocks := [_CLOCK.search(cell) for cell in cells[:200]]):
        seconds = [3600 * int(c[1]) + 60 * int(c[2]) + (loosely(c[3]) or 0) for c in clocks if c]
        return _rises(seconds) and 0 < seconds[-1] - seconds[0] <= _FASTER_THAN_DEVICES * len(
            seconds
        )
    values = [value for value in map(loosely, cells) if value is not None]
    if len(values) < _STEADY * len(cells):
        return False
    unit = known_unit(last_bracket(name) or "")
    named = any(map(_AXIS.fullmatch, words_of(name))) or name == "X_Value"
    steps = {round(b - a, 6) for a, b in pairwise(values)}
    if named and len(values) > 2 and len(steps) == 1 and min(steps) > 0:
        return True
    if named or (unit and unit.measures in ("time", "length") and len(values) > 2 * _FEWEST_STEPS):
        # Travel may run either way, and come back.
        there = values[: max(len(values) // 3, 3 * _FEWEST_STEPS)]
        return _rises(values) or _rises(there) or (len(values) > 8 and _rises([-x for x in there]))
    # Under any other name, fractions that rise in even steps are no numbers of devices.
    return len(steps) == 1 and _rises(values) and not all(map(float.is_integer, values))


def _rises(values: list[float]) -> bool:
    steps = [b > a for a, b in pairwise(values) if b != a]
    restarts = sum(b < a and b <= values[0] for a, b in pairwise(values))  # The next curve.
    return sum(steps) >= max(_FEWEST_STEPS, _STEADY * (len(steps) - restarts), 3 * restarts)


def peaks(records: list[RowRecord], name: str) -> Readings:
    """One for each subject and column."""
    curves: dict[tuple[str, str], list[tuple[float, RowRecord]]] = {}
    for one in records:
        value = one.record.reading.content().get("value")
        if not isinstance(value, float):
            raise InvalidError.at("--peak", "a peak needs a curve, with a number in every row")
        whose = "" if is_anonymous(one) else one.record.subject
        curves.setdefault((whose, one.part), []).append((abs(value), one))
    if len({whose for whose, _ in curves}) > 1 and min(map(len, curves.values())) < 3:
        raise InvalidError.at("--peak", "a peak needs a curve, but a subject has a row or two")
    found, notes = [], []
    for curve in curves.values():
        peak, (row, record, part) = max(curve, key=lambda point: point[0])
        reading = record.reading.model_copy(update={"value": peak})
        found.append(RowRecord(row, type(record)(record.subject, reading), part))
        notes.append(f"Reduced {len(curve):,} rows of {name} to their peak, {peak:g} (row {row}).")
    return Readings(found, notes[:30])
