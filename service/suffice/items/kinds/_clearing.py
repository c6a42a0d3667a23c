"""The guarantee of `probability` and `rate`, under which each device is cleared on its own."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from suffice.items._display import Table
from suffice.items._item import R
from suffice.items._result import Guarantee
from suffice.items._wording import counted
from suffice.items.kinds._guaranteed import Evidence
from suffice.items.kinds._mixture import MixtureItem
from suffice.stats._arrays import Floats
from suffice.stats._guarantee.clearing import LEAVE_UNDER, Clearing
from suffice.stats._guarantee.counts import of_failures

_FAILURES_SHOWN = range(6)


class _Devices(NamedTuple):
    efforts: Floats
    failures: Floats
    cleared: NDArray[np.bool_]
    left: NDArray[np.bool_]
    """Those that are not worth testing further, or can never clear."""


class ClearingItem(MixtureItem[R]):
    """An effort is in the family's units: trials, or exposure times the limit."""

    adds_up = True
    failing = "did not clear"

    clear_at: float = Field(3.0, ge=1.5, le=100)

    @property
    def risk(self) -> float | None:
        return None

    @property
    def effort_scale(self) -> float:
        """From the item's units to the family's."""
        return 1.0

    @abstractmethod
    def row(self, readings: Sequence[R]) -> tuple[float, float]: ...

    @abstractmethod
    def failures(self, row: tuple[float, float]) -> float: ...

    @property
    def clearing(self) -> Clearing:
        return Clearing(self.risk, self.clear_at)

    def _devices(self, subjects: Sequence[Sequence[R]]) -> _Devices:
        rows = list(map(self.row, subjects))
        efforts = np.array([row[1] for row in rows], dtype=np.float64)
        failures = np.array(list(map(self.failures, rows)), dtype=np.float64)
        conceded = np.array([any(r.is_conceded for r in own) for own in subjects], dtype=bool)
        cleared = self.clearing.is_cleared(efforts, failures) & ~conceded
        return _Devices(
            efforts, failures, cleared, self.clearing.is_left(efforts, failures) | conceded
        )

    def failing_share(self, bad_share: float) -> float:
        return self.clearing.allowed(bad_share)

    def failures_among(self, subjects: Sequence[Sequence[R]]) -> int:
        return int(self._devices(subjects).left.sum())

    def _not_cleared(self, subjects: Sequence[Sequence[R]]) -> int:
        """One that is still under test is among them."""
        return int((~self._devices(subjects).cleared).sum())

    def evidence(self, subjects: Sequence[Sequence[R]]) -> Evidence:
        n, failures = len(subjects), self._not_cleared(subjects)
        return lambda share: float(of_failures(n, failures, self.failing_share(share)))

    def guarantee(self, subjects: Sequence[Sequence[R]], *, content: float) -> Guarantee:
        found = super().guarantee(subjects, content=content)
        return found.model_copy(update={"not_cleared": self._not_cleared(subjects)})

    def no_chance(
        self, subjects: Sequence[Sequence[R]], *, content: float, a: float | None
    ) -> str | None:
        if a is not None and a < 0.001 and len(subjects) >= self.fewest_to_give_up:
            # A probability that is low only for want of data is no reason to stop.
            devices = self._devices(subjects)
            failures, allowed = devices.failures.sum(), devices.efforts.sum() * (self.risk or 1)
            if failures - allowed > 3 * math.sqrt(allowed) + 1:
                return (
                    f"{counted(len(subjects), f'{self.subjects}s')} showed "
                    f"{counted(int(failures), 'failures')}, where ones at the limit would show "
                    f"about {allowed:,.1f}"
                )
        return super().no_chance(subjects, content=content, a=a)

    def as_asked(self, effort: float) -> float:
        """In the item's own unit, rounded up to whole trials or to three digits."""
        amount = effort / self.effort_scale
        if not self.takes_exposure:
            return math.ceil(amount)
        step = 10.0 ** (math.floor(math.log10(amount)) - 2)
        return max(float(f"{math.ceil(amount / step - 1e-10) * step:.3g}"), 1e-15)

    def first_effort(self, content: float) -> float:
        return self.as_asked(self.clearing.effort_to_clear(0))

    def further_efforts(self, subjects: Sequence[Sequence[R]], content: float) -> dict[int, float]:
        if not self.guaranteed:
            return {}
        efforts, failures, cleared, left = self._devices(subjects)
        return {
            place: self.as_asked(self.clearing.effort_to_clear(failures[place]) - efforts[place])
            for place in np.flatnonzero(~cleared & ~left).tolist()
        }

    def rule_tables(self, content: float) -> list[Table]:
        if not self.guaranteed:
            return []
        efforts = [self.as_asked(self.clearing.effort_to_clear(x)) for x in _FAILURES_SHOWN]
        clearing = Table(
            f"The testing that clears one {self.subjects}, by the failures that it has shown",
            ["Its failures", *map(str, _FAILURES_SHOWN)],
            [[f"In all ({self.effort_unit})", *(f"{effort:,.12g}" for effort in efforts)]],
            f"A {self.subjects} with less testing than that did not clear. It is left once its own "
            f"evidence is under {LEAVE_UNDER:g}.",
        )
        return [clearing, *super().rule_tables(content)]
