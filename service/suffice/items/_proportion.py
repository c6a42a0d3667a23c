"""Each subject passes or not, once, and the share that passes must exceed `target`."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from suffice.items._fields import Input, PositiveCount, Share
from suffice.items._item import Item, Reading
from suffice.items._result import Result
from suffice.stats._proportion import proportion_posterior


class Outcome(Reading):
    passed: bool | None


class ProportionPrior(Input):
    """Beta(passes, failures)."""

    passes: float = Field(1.0, ge=0.01, le=1e6)
    failures: float = Field(1.0, ge=0.01, le=1e6)


class ProportionResult(Result):
    passes: int
    target: float


class Proportion(Item[Outcome]):
    reading_type = Outcome

    kind: Literal["proportion"]
    target: Share | None = None
    """By default the condition's content."""
    min_n: PositiveCount = 5
    prior: ProportionPrior = ProportionPrior()

    def result(self, subjects: Sequence[Sequence[Outcome]], *, content: float) -> Result:
        target = content if self.target is None else self.target
        passes = sum(bool(readings[0].passed) for readings in subjects)
        prior = self.prior
        before = proportion_posterior(passes=prior.passes, failures=prior.failures, target=target)
        found = proportion_posterior(
            passes=prior.passes + passes,
            failures=prior.failures + (len(subjects) - passes),
            target=target,
        )
        return ProportionResult(
            a=found.a,
            b=1 - found.a,
            prior_a=before.a,
            good_share=found.good_share,
            passes=passes,
            target=target,
        )
