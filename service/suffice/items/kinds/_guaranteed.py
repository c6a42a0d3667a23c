"""What the kinds share whose wrong passes can be bounded. See docs/guarantee.md."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar, Self

from pydantic import model_validator

from suffice._errors import InvalidError
from suffice.items._display import FormField, Method, Table
from suffice.items._item import R
from suffice.items._result import Guarantee
from suffice.items._stop_rule import StopRule
from suffice.items._wording import counted, share_text
from suffice.items.kinds._fixed_size import FixableItem
from suffice.stats._guarantee.bound import lower_bound
from suffice.stats._guarantee.counts import fewest_subjects, of_failures, of_too_many

GUARANTEE = Method(
    "The guarantee",
    "The evidence is a likelihood ratio against \u201cthe requirement is not met\u201d. While that "
    "is true, the evidence ever reaches 1/(1 - confidence) with a probability of at most "
    "1 - confidence, however long testing goes on (Ville's inequality). It uses no prior and no "
    "random numbers. It takes the subjects to be a random sample, entered before their results "
    "were known; and measured values to be normal on the item's scale, unless the plan says "
    "otherwise. For chances and rates, each device must first be cleared by its own results.",
)
FAIL_RULE = {"beta": 0.999, "min_n": 10}
"""What the form and the templates propose. docs/figures.md says how often it is wrong."""

Evidence = Callable[[float], float]
"""Its logarithm, against a bad share of this much or more."""

_LARGEST_LOG = math.log(1e300)
_AGAINST = math.log(1000)  # Production that is good enough ever shows this once in 1,000 at most.
_FAILURES_SHOWN = range(6)


class GuaranteedItem(FixableItem[R]):
    rule_fields: ClassVar[tuple[FormField, ...]] = (
        *FixableItem.rule_fields,
        FormField("confidence", "Confidence (%)", "95 if blank", is_percent=True),
    )
    proposed = FAIL_RULE
    failing: ClassVar[str]
    """What is said of the subjects that count against a pass."""

    guaranteed: bool | None = None
    """By default as the plan says."""

    @model_validator(mode="after")
    def _guarantee_is_sequential(self) -> Self:
        if self.guaranteed and self.fixed_n is not None:
            raise ValueError(
                "a test of fixed size bounds its own wrong passes; leave out guaranteed"
            )
        return self

    @abstractmethod
    def failures_among(self, subjects: Sequence[Sequence[R]]) -> int:
        """The subjects that count against a pass for good."""

    def good_share(self, content: float) -> float:
        return 1 - self.bad_share(content)

    def bad_share(self, content: float) -> float:
        """The most that the requirement allows."""
        return 1 - content

    def failing_share(self, bad_share: float) -> float:
        """The least share of subjects that count against a pass, where so many are bad."""
        return bad_share

    def evidence(self, subjects: Sequence[Sequence[R]]) -> Evidence:
        n, failures = len(subjects), self.failures_among(subjects)
        return lambda share: float(of_failures(n, failures, self.failing_share(share)))

    def best_evidence(self, subjects: Sequence[Sequence[R]], size: int, content: float) -> float:
        """The most that it can come to by that size."""
        share = self.failing_share(self.bad_share(content))
        return float(of_failures(size, self.failures_among(subjects), share))

    def sequential_rules(self) -> dict[str, Self]:
        return {
            name: self
            if self.fixed_n is None and guaranteed == bool(self.guaranteed)
            else self.model_copy(update={"guaranteed": guaranteed, "fixed_n": None})
            for name, guaranteed in (("paper", False), ("guaranteed", True))
        }

    def under_guarantee(self) -> Self:
        follows = self.guaranteed is None and self.fixed_n is None
        return self.model_copy(update={"guaranteed": True}) if follows else self

    @property
    def needed(self) -> float:
        return float(f"{1 / (1 - self.confidence):.9g}")

    @property
    def stop_rule(self) -> StopRule:
        return replace(super().stop_rule, guaranteed=bool(self.guaranteed))

    @property
    def rule_text(self) -> str:
        first, mark, rest = super().rule_text.partition(";")
        also = f", with the guarantee at {share_text(self.confidence)}" if self.guaranteed else ""
        return first + also + mark + rest

    def meets_guarantee(self, subjects: Sequence[Sequence[R]], *, content: float) -> bool:
        return self.evidence(subjects)(self.bad_share(content)) >= math.log(self.needed)

    def guarantee(self, subjects: Sequence[Sequence[R]], *, content: float) -> Guarantee:
        evidence = self.evidence(subjects)
        found = evidence(self.bad_share(content))
        return Guarantee(
            evidence=math.exp(min(found, _LARGEST_LOG)),
            needed=self.needed,
            met=found >= math.log(self.needed),
            bound=lower_bound(evidence, self.needed),
            confidence=self.confidence,
            required=bool(self.guaranteed),
        )

    def no_chance(
        self, subjects: Sequence[Sequence[R]], *, content: float, a: float | None
    ) -> str | None:
        n, failures = len(subjects), self.failures_among(subjects)
        if not failures or n < self.fewest_to_give_up:
            return None
        seen = f"{failures:,} of {counted(n, f'{self.subjects}s')} {self.failing}"
        if of_too_many(n, failures, self.failing_share(self.bad_share(content))) >= _AGAINST:
            return seen
        size = self.max_n if self.guaranteed else None
        if (
            size
            and n < size
            and self.best_evidence(subjects, size, content) < math.log(self.needed)
        ):
            return f"{seen}, so the guarantee cannot be met within the {size:,} planned"
        return None

    def check_for(self, content: float) -> None:
        size = self.max_n if self.guaranteed else None
        if size and self.best_evidence((), size, content) < math.log(self.needed):
            message = f"is too few ever to meet the guarantee at content {content:g}"
            raise InvalidError.at("max_n", f"{message}; raise it, or leave it out")

    def fewest(self, content: float, needed: float) -> list[int]:
        """The subjects that it takes with no failure, with one, and so on."""
        share = self.failing_share(self.bad_share(content))
        return [int(n) for n in fewest_subjects(_FAILURES_SHOWN, share, needed)]

    def _counting_table(self, content: float, needed: float, note: str = "") -> Table:
        return Table(
            f"The fewest {self.subjects}s, by the number that {self.failing}",
            ["Their number", *map(str, _FAILURES_SHOWN)],
            [
                [
                    f"{self.subjects.capitalize()}s in all",
                    *(f"{n:,}" for n in self.fewest(content, needed)),
                ]
            ],
            note,
        )

    def rule_tables(self, content: float) -> list[Table]:
        return [self._counting_table(content, self.needed)] if self.guaranteed else []

    @property
    def _assuming(self) -> str:
        return ""

    def _fixed_size(self, content: float) -> float:
        """The largest chance that the test of fixed size passes wrongly."""
        return 1 - self.confidence

    def risk_text(self, content: float) -> str:
        falls_short = "If the requirement is not met,"
        if self.fixed_n is not None:
            size = math.ceil(1000 * self._fixed_size(content) - 1e-6) / 10
            return f"{falls_short} this test passes at most {size:g}% of the time{self._assuming}."
        if self.guaranteed:
            most = share_text(round(1 - self.confidence, 9))
            return (
                f"{falls_short} this rule passes at most {most} of the time, however long testing "
                f"goes on{self._assuming}."
            )
        often = "nearly every time" if self.adds_up else "far more often than one time in 20"
        return f"{falls_short} this rule can still pass {often}: it has no guarantee."
