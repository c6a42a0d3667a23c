"""The fixed-size test of `probability` and `rate`, whose failures add up over some effort."""

from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import asdict
from typing import ClassVar, Self

from pydantic import model_validator

from suffice._errors import InvalidError
from suffice.items._item import R
from suffice.items._result import FixedTest
from suffice.items._wording import counted
from suffice.items.kinds._clearing import ClearingItem
from suffice.stats._attribute_plans import MOST_DEVICES, Attribute, AttributePlan, cheapest_plan

_ROUNDING = 1 - 1e-9  # Ten exposures of 0.1 make 1.


class AttributeItem(ClearingItem[R]):
    own_figure: ClassVar[str]
    """What each device has of its own, and the limit is on."""
    effort_field: ClassVar[str]
    """The plan's field for each device's effort in a fixed-size test."""

    @model_validator(mode="after")
    def _effort_is_of_a_fixed_size(self) -> Self:
        if self.fixed_n is None and getattr(self, self.effort_field) is not None:
            raise ValueError(f"{self.effort_field} needs fixed_n")
        return self

    @abstractmethod
    def effort_text(self, effort: float) -> str: ...

    def attribute(self, content: float) -> Attribute:
        return Attribute(self.risk, content, self.confidence)

    def fixed_plan(self, content: float) -> AttributePlan:
        """It follows from the plan alone. With no effort stated, the least that has the power."""
        assert self.fixed_n is not None
        attribute, effort = self.attribute(content), getattr(self, self.effort_field)
        if not attribute.fewest_devices <= self.fixed_n <= MOST_DEVICES:
            span = f"{attribute.fewest_devices:,} to {MOST_DEVICES:,}"
            raise InvalidError.at("fixed_n", f"should be {span} at content {content:g}")
        if effort is None:
            found = cheapest_plan(attribute, devices=self.fixed_n)
        else:
            found = attribute.best_test(self.fixed_n, effort * self.effort_scale)
        if found is None:
            message = "gives no valid test; state a larger one, as from `suffice plan`"
            raise InvalidError.at(self.effort_field, message)
        return found

    def _fixed_size(self, content: float) -> float:
        return self.fixed_plan(content).size

    @property
    def tests_further(self) -> bool:
        return bool(self.guaranteed or self.fixed_n)

    def first_effort(self, content: float) -> float:
        if self.fixed_n is None:
            return super().first_effort(content)
        return self.as_asked(self.fixed_plan(content).effort)

    def further_efforts(self, subjects: Sequence[Sequence[R]], content: float) -> dict[int, float]:
        if self.fixed_n is None:
            return super().further_efforts(subjects, content)
        plan = self.fixed_plan(content)
        return {
            place: self.as_asked(plan.effort - effort)
            for place, own in enumerate(subjects[: self.fixed_n])
            if (effort := self.row(own)[1]) < plan.effort * _ROUNDING
            and not self._is_over(own, plan)
        }

    def check_for(self, content: float) -> None:
        super().check_for(content)
        if self.fixed_n is not None:
            self.fixed_plan(content)

    def _sample_text(self, content: float) -> str:
        each = self.effort_text(self.fixed_plan(content).effort)
        return f"{super()._sample_text(content)}, with {each} each"

    def _up_to(self, readings: Sequence[R], effort: float) -> Sequence[R]:
        """The record that completes the effort counts whole, which can only add failures."""
        sizes = range(1, len(readings))
        enough = bisect_left(sizes, effort * _ROUNDING, key=lambda n: self.row(readings[:n])[1])
        return readings[: enough + 1]

    def readings_tested(self, subjects: Sequence[Sequence[R]], content: float) -> list[int]:
        """How many of each device's readings a fixed-size test takes."""
        effort = self.fixed_plan(content).effort
        return [len(self._up_to(readings, effort)) for readings in subjects]

    def _is_over(self, readings: Sequence[R], plan: AttributePlan) -> bool:
        """A lost result may have held any number of failures, and no retest can show otherwise."""
        lost = self.fixed_n is not None and any(reading.is_conceded for reading in readings)
        return lost or self.failures(self.row(readings)) > plan.allowed_failures

    def _test(self, subjects: Sequence[Sequence[R]], content: float) -> FixedTest | None:
        if self.fixed_n is not None:
            plan: AttributePlan | None = self.fixed_plan(content)
        else:
            least = min(self.row(readings)[1] for readings in subjects)
            plan = self.attribute(content).best_test(len(subjects), least)
        if plan is None:
            fewest = self.attribute(content).fewest_devices
            lack = (
                f"at least {fewest:,} {self.subjects}s"
                if len(subjects) < fewest
                else "more of each"
            )
            return FixedTest(summary=f"A valid test would take {lack}.")
        taken = [self._up_to(own, plan.effort) if self.fixed_n else own for own in subjects]
        rows, over = list(map(self.row, taken)), [self._is_over(own, plan) for own in taken]
        short = sum(
            row[1] < plan.effort * _ROUNDING and not o for row, o in zip(rows, over, strict=True)
        )
        settled = sum(over) > plan.allowed_devices or sum(over) + short <= plan.allowed_devices
        return FixedTest(
            passed=sum(over) <= plan.allowed_devices if settled else None,
            summary=(
                f"Of {plan.devices:,} {self.subjects}s with {self.effort_text(plan.effort)} each, "
                f"{plan.allowed_devices:,} may show over "
                f"{counted(plan.allowed_failures, 'failures')}, and {sum(over):,} did."
                + ("" if settled else f" Not yet tested so far: {short:,}.")
            ),
            figures=asdict(plan) | {"effort": plan.effort / self.effort_scale, "over": sum(over)},
        )
