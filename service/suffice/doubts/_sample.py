"""A cell's records as the checks see them, and what the checks need to know of an item."""

import re
import sys
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Protocol, cast

import numpy as np
from numpy.typing import NDArray

from suffice.doubts._doubt import Doubt
from suffice.items._item import Reading
from suffice.items._plan import Cell
from suffice.stats._arrays import Floats

_ROW_ID = re.compile(r"(?!openhtf:)(.+?):\d+:[^:]")


@dataclass(slots=True)
class Seen:
    """A usable record that was neither excluded nor conceded."""

    log_index: int
    file: str | None
    """The one that it was imported from, if no station sent it."""
    subject: str
    reading: Reading
    group: str | None = None
    station: str | None = None
    is_retest: ClassVar[bool] = False


class Retest(Seen):
    __slots__ = ()
    is_retest = True


def file_of(measurement_id: str) -> str | None:
    row = _ROW_ID.match(measurement_id)
    return sys.intern(row[1]) if row else None


class Gauged(Protocol):
    """An item whose reading is one measured value."""

    lower: float | None
    upper: float | None
    nominal: float | None
    scale: str


class Counting(Protocol):
    """An item whose failures add up over some effort."""

    @property
    def risk(self) -> float | None: ...

    def row(self, readings: Sequence[Reading]) -> tuple[float, float]: ...

    def failures(self, row: tuple[float, float]) -> float: ...

    def readings_tested(
        self, subjects: Sequence[Sequence[Reading]], content: float
    ) -> list[int]: ...


@dataclass(frozen=True)
class Sample:
    cell: Cell
    records: list[Seen]
    """In the order of the log."""
    passes: bool = False
    """Whether the stop rule is met."""
    tested: frozenset[str] | None = None
    """The subjects of its fixed-size test, if it has one."""
    answered: Mapping[str, int] = field(default_factory=dict)
    """For each check, the newest entry that an answer covers."""
    shared: dict[str, Any] = field(default_factory=dict)
    """What one check has worked out, and another needs too."""

    def doubt(self, check: str, message: str, newest: int) -> Doubt:
        """It holds the cell to which the records were sent, and so all that are fed by it."""
        return Doubt.of(check, message, newest, cell=(self.cell.item.source, self.cell.condition))

    @cached_property
    def gauged(self) -> Gauged | None:
        item = self.cell.item
        return cast(Gauged, item) if item.reading_form == "numbers" and not item.adds_up else None

    @cached_property
    def counting(self) -> Counting | None:
        item = self.cell.item
        return cast(Counting, item) if item.reading_form == "numbers" and item.adds_up else None

    @cached_property
    def firsts(self) -> list[Seen]:
        firsts = [record for record in self.records if not record.is_retest]
        return firsts if len(firsts) < len(self.records) else self.records

    @cached_property
    def by_subject(self) -> dict[str, list[Seen]]:
        found: dict[str, list[Seen]] = defaultdict(list)
        for record in self.firsts:
            found[record.subject].append(record)
        return dict(found)

    @cached_property
    def values(self) -> Floats:
        """Of `firsts`, where the item is gauged."""
        return np.array([cast(Any, record.reading).value for record in self.firsts], dtype=float)

    @cached_property
    def limits(self) -> tuple[float, float]:
        assert self.gauged is not None
        lower, upper = self.gauged.lower, self.gauged.upper
        return -np.inf if lower is None else lower, np.inf if upper is None else upper

    def outside(self, values: Floats) -> NDArray[np.bool_]:
        return (values < self.limits[0]) | (values > self.limits[1])

    def margin(self, value: float) -> float:
        """To the nearer limit."""
        return min(abs(value - limit) for limit in self.limits)

    @property
    def allowed(self) -> float:
        """The share of subjects that may be bad. Where the requirement is on a mean, half."""
        item: Any = self.cell.item
        return 0.5 if item.reading_form == "answers" else float(item.bad_share(self.cell.content))

    def is_bad(self, reading: Reading) -> bool:
        item: Any = self.cell.item
        if item.reading_form == "answers":
            return bool(item.score_of(reading) < item.target)
        return item.is_good(reading) is False

    def totals(self, records: Sequence[Seen]) -> tuple[float, float]:
        """Their failures, and those of a device at the limit, where the item is counting."""
        assert self.counting is not None
        row = self.counting.row([record.reading for record in records])
        return self.counting.failures(row), row[1] * (self.counting.risk or 1)

    @cached_property
    def subject_totals(self) -> Floats:
        """The `totals` of each subject, a row each."""
        return np.array([self.totals(own) for own in self.by_subject.values()]).reshape(-1, 2)

    def amount(self, value: float) -> str:
        return f"{value:.6g} {self.cell.item.unit or ''}".rstrip()
