"""Each device's own chance of success, which must be at least `lower`."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from suffice.items._display import FormField
from suffice.items._fields import Count, PositiveCount, Share
from suffice.items._item import Reading
from suffice.items._wording import counted, share_text
from suffice.items.kinds._attribute import AttributeItem
from suffice.items.kinds._mixture import Axis, MixturePrior
from suffice.stats._mixture.beta_binomial import BetaBinomial


class Trials(Reading):
    successes: Count | None
    trials: Count | None

    @model_validator(mode="after")
    def _no_more_successes_than_trials(self) -> Self:
        if self.successes is not None and self.trials is not None and self.successes > self.trials:
            raise ValueError(
                f"successes ({self.successes}) exceeds trials ({self.trials}); correct the counts"
            )
        return self


class _Conceded(Trials):
    is_conceded = True


class ProbabilityPrior(MixturePrior):
    weight: float = Field(BetaBinomial.weight, ge=1e-3, le=100)
    p_success: float = Field(BetaBinomial.p_success, ge=1e-6, lt=1)
    p_failure: float = Field(BetaBinomial.p_failure, ge=1e-6, lt=1)

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if self.p_success + self.p_failure > 0.9999:
            raise ValueError("p_success + p_failure must be at most 0.9999; at 1 there is no prior")
        return self


class Probability(AttributeItem[Trials]):
    label = "Chance of success"
    reading_type = Trials
    requirement_fields = (FormField("lower", "Least chance of success (%)", is_percent=True),)
    own_figure = "chance of success"
    effort_field = "fixed_trials"

    kind: Literal["probability"]
    lower: Share
    fixed_trials: PositiveCount | None = None
    prior: ProbabilityPrior = ProbabilityPrior()

    def unusable(self, reading: Trials) -> str | None:
        return "trials is 0" if reading.trials == 0 else super().unusable(reading)

    def requirement(self, content: float) -> str:
        return (
            f"At least {share_text(content)} of {self.subjects}s succeed at least "
            f"{share_text(self.lower)} of the time."
        )

    def reading_text(self, reading: Trials) -> str:
        return f"{reading.successes:,} of {reading.trials:,} succeeded"

    @property
    def effort_unit(self) -> str:
        return "trials"

    def axis(self, unit: str) -> Axis:
        return Axis("Share of trials that succeed", "percent")

    def conceded(self, number: int) -> Trials:
        return _Conceded(successes=0, trials=1)

    @property
    def risk(self) -> float:
        return 1 - self.lower

    def failures(self, row: tuple[float, float]) -> float:
        return row[1] - row[0]

    def effort_text(self, effort: float) -> str:
        return counted(round(effort), "trials")

    def family(self) -> BetaBinomial:
        prior = self.prior
        return BetaBinomial(self.lower, prior.weight, prior.p_success, prior.p_failure)

    def row(self, readings: Sequence[Trials]) -> tuple[float, float]:
        return sum(r.successes or 0 for r in readings), sum(r.trials or 0 for r in readings)
