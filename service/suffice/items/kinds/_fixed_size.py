"""What the kinds share that a test of ISO 20072 can decide, at a size fixed in the plan."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import model_validator

from suffice.items._display import RULE_FIELDS, FormField, Method
from suffice.items._fields import Confidence, PositiveCount
from suffice.items._item import Item, R
from suffice.items._result import FixedTest
from suffice.items._stop_rule import StopRule
from suffice.items._wording import share_text

FIXED_TESTS = Method(
    "The fixed-size tests of ISO 20072",
    "An item whose rule is a fixed size is decided once, on its first subjects, by such a test: "
    "the k test for values, with the corrected factor for two limits; a limit on the devices that "
    "show many failures for chances and rates; an interval's lower bound for a share that passes. "
    "Its probability is then given for information. On any other item the test is a comparison, "
    "since its confidence holds only at a size that was fixed beforehand.",
)


class FixableItem(Item[R]):
    rule_fields: ClassVar[tuple[FormField, ...]] = (
        *RULE_FIELDS,
        FormField("fixed_n", "Fixed sample size", "Then the standard's test decides"),
    )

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
    def most_subjects(self) -> int | None:
        return self.fixed_n or self.max_n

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
