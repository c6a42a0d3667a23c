"""What the kinds share that a test of ISO 20072 can decide, at a size fixed in the plan."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from pydantic import model_validator

from suffice.items._fields import Confidence, PositiveCount
from suffice.items._item import Item, R
from suffice.items._result import FixedTest
from suffice.items._stop_rule import StopRule
from suffice.items._wording import share_text


class FixableItem(Item[R]):
    fixed_n: PositiveCount | None = None
    confidence: Confidence = 0.95

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.fixed_n is not None and (self.max_n is not None or self.beta < 1):
            raise ValueError("with fixed_n the test decides once, so leave out max_n and beta")
        return self

    @property
    def stop_rule(self) -> StopRule:
        return replace(super().stop_rule, fixed=self.fixed_n is not None)

    @property
    def rule_text(self) -> str:
        if self.fixed_n is None:
            return super().rule_text
        confidence = share_text(self.confidence)
        return (
            f"One test of the first {self.fixed_n:,} {self.subjects}s, at {confidence} confidence"
        )

    def fixed_test(self, subjects: Sequence[Sequence[R]], *, content: float) -> FixedTest | None:
        if self.fixed_n is None:
            return self._test(subjects, content) if subjects else None
        if len(subjects) < self.fixed_n:
            return FixedTest(decides=True, summary=f"It waits for {self._sample_text(content)}.")
        found = self._test(subjects[: self.fixed_n], content)
        return found and found.model_copy(update={"decides": True})

    def _sample_text(self, content: float) -> str:
        return f"{self.fixed_n:,} {self.subjects}s"

    @abstractmethod
    def _test(self, subjects: Sequence[Sequence[R]], content: float) -> FixedTest | None:
        """On exactly these subjects, of which there is at least one."""
