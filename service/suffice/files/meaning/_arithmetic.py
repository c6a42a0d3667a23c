"""Whether a row's numbers are a statistic of other rows."""

import math
import re
from collections.abc import Sequence

import numpy as np

from suffice.files._numbers import loosely
from suffice.files._sheet import Row

EXTREMES = {"min": "lower", "max": "upper"}
"""Each with the limit that a row of its name may state instead."""
_D2 = 1.128  # The mean range of two normal readings, in standard deviations.


class Body:
    """The rows that a statistic may be of."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows, self._known = rows, dict[int, dict[str, list[float]]]()

    def statistics(self, column: int) -> dict[str, list[float]]:
        if column not in self._known:
            values = (loosely(row.cell(column)) for row in self._rows)
            self._known[column] = statistics_of([x for x in values if x is not None])
        return self._known[column]

    def agree(self, row: Row, states: str) -> bool | None:
        """None where it cannot be worked out."""
        agreed = [
            shows(row.cells[c], self.statistics(c)[states])
            for c in numbers_in(row)
            if self.statistics(c).get(states)
        ]
        if not agreed:
            return None
        return all(agreed) if states in EXTREMES else 2 * sum(agreed) >= len(agreed)

    def stated_by(self, row: Row) -> str | None:
        """The statistic that an unnamed row is in every column."""
        columns = numbers_in(row)
        if len(self._rows) < 3 or not columns or not all(map(self.statistics, columns)):
            return None
        for states in self.statistics(columns[0]):
            if all(shows(row.cells[c], self.statistics(c)[states]) for c in columns):
                return states
        return None

    def surround(self, row: Row) -> bool:
        """Whether its numbers lie among the readings."""
        return all(
            known["min"][0] <= (loosely(row.cells[c]) or 0) <= known["max"][0]
            for c in numbers_in(row)
            if (known := self.statistics(c))
        )

    def are_coarser(self, row: Row) -> bool:
        """A statistic is often written to more places than any reading."""
        return any(
            digits_of(row.cells[c]) >= 4
            and all(decimals_of(other.cell(c)) < decimals_of(row.cells[c]) for other in self._rows)
            for c in numbers_in(row)
        )


def numbers_in(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if loosely(cell) is not None]


def statistics_of(values: Sequence[float]) -> dict[str, list[float]]:
    """Each in the ways that spreadsheets work it out."""
    if not values:
        return {}
    x = np.array(values)
    with np.errstate(all="ignore"):
        mean, sds = float(x.mean()), []
        if len(x) > 1:
            sds = [float(x.std(ddof=1)), float(x.std()), float(np.abs(np.diff(x)).mean()) / _D2]
        return {
            "mean": [mean],
            "sd": sds,
            "sum": [float(x.sum())],
            "variance": [sd * sd for sd in sds[:2]],
            "rsd": [scale * sd / abs(mean) for sd in sds[:2] for scale in (100, 1) if mean],
            "median": [float(np.median(x))],
            "min": [float(x.min())],
            "max": [float(x.max())],
            "range": [float(np.ptp(x))],
            "count": [len(x)],
        }


def decimals_of(text: str) -> int:
    match = re.search(r"[.,](\d*)(?:[eE]([+-]?\d{1,2}))?", text)
    return len(match[1]) - int(match[2] or 0) if match else 0


def digits_of(text: str) -> int:
    """The significant ones."""
    return len(re.sub(r"[eE].*|\D", "", text).lstrip("0"))


def shows(text: str, candidates: Sequence[float]) -> bool:
    """Whether it is one of them, rounded as far as it is written."""
    value, rounding = loosely(text), 0.501 * 10.0 ** -decimals_of(text)
    return value is not None and any(
        math.isclose(value, one, rel_tol=1e-9, abs_tol=rounding) for one in candidates
    )
