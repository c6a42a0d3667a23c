"""When to stop testing a cell, and what the cells' decisions make of a study."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from suffice.items._result import Result

_MARGIN = 2.0  # A threshold is crossed only by more than this many `mcse`.


class Decision(StrEnum):
    CONTINUE = "continue"
    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    HELD = "held"
    COMPLETE = "complete"
    """Only of a study in which no item decides: its planned participants are all in."""


@dataclass(frozen=True, kw_only=True)
class StopRule:
    alpha: float
    beta: float
    min_n: int
    max_n: int | None
    guaranteed: bool = False
    """A pass needs the result's guarantee to be met as well."""
    fixed: bool = False
    """The result's fixed-size test decides, in place of all the above."""

    def allows(self, result: Result) -> bool:
        """Whether the guarantee leaves a pass open."""
        return not self.guaranteed or (result.guarantee is not None and result.guarantee.met)

    def decide(self, result: Result, n: int) -> Decision:
        if self.fixed:
            passed = result.fixed_test.passed if result.fixed_test else None
            return {True: Decision.PASS, False: Decision.FAIL, None: Decision.CONTINUE}[passed]
        if not result.converged:
            return Decision.CONTINUE
        if n >= self.min_n and result.reason is None:
            if result.a_to_pass - _MARGIN * result.mcse > self.alpha and self.allows(result):
                return Decision.PASS
            if result.b - _MARGIN * result.mcse > self.beta:
                return Decision.FAIL
        if self.max_n is not None and n >= self.max_n:
            return Decision.INCONCLUSIVE
        return Decision.CONTINUE


_PRECEDENCE = (
    Decision.FAIL,
    Decision.CONTINUE,
    Decision.INCONCLUSIVE,
    Decision.HELD,
    Decision.COMPLETE,
    Decision.PASS,
)


def study_decision(cells: Iterable[Decision]) -> Decision:
    """One failed cell fails the study, and it passes only when every cell does."""
    return min(cells, key=_PRECEDENCE.index)
