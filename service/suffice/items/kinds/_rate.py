"""Each device's own rate of unwanted events, which must be below `upper`."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from suffice.items._display import UNIT, FormField
from suffice.items._fields import Count
from suffice.items._item import Reading
from suffice.items._wording import amount_text, counted, share_text
from suffice.items.kinds._attribute import AttributeItem
from suffice.items.kinds._mixture import Axis, MixturePrior
from suffice.stats._arrays import Floats
from suffice.stats._mixture.negative_binomial import NegativeBinomial


def _positive(value: float) -> float:
    if not 1e-15 <= value <= 1e15:
        raise ValueError(f"should be positive, from 1e-15 to 1e15, not {value:g}")
    return value


Positive = Annotated[float, AfterValidator(_positive)]


class Events(Reading):
    events: Count | None
    exposure: Annotated[float, AfterValidator(lambda value: value and _positive(value))] | None


class _Conceded(Events):
    is_conceded = True


class RatePrior(MixturePrior):
    weight: float = Field(NegativeBinomial.weight, ge=1e-6, le=100)
    base: float = Field(NegativeBinomial.base, ge=1e-6, le=1e6)
    r_rate: float = Field(NegativeBinomial.r_rate, ge=1e-4, le=1e4)
    m_rate: float = Field(NegativeBinomial.m_rate, ge=0, le=1e4)

    def family(self) -> NegativeBinomial:
        return NegativeBinomial(self.weight, self.base, self.r_rate, self.m_rate)

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if self.family().m_decay < 1e-4:
            raise ValueError(
                "m_rate must exceed weight * ln(weight * base / r_rate) by at least 0.0001, "
                "or there is no such prior"
            )
        return self


class Rate(AttributeItem[Events]):
    label = "Rate of events"
    reading_type = Events
    requirement_fields = (
        FormField("upper", "Limit on events per unit"),
        UNIT._replace(label="Unit of exposure"),
    )
    takes_exposure = True
    own_figure = "rate"
    effort_field = "fixed_exposure"

    kind: Literal["rate"]
    upper: Positive
    fixed_exposure: Positive | None = None
    prior: RatePrior = RatePrior()

    def unusable(self, reading: Events) -> str | None:
        if reading.exposure and reading.events is not None:
            return None
        return "exposure is 0" if reading.exposure == 0 else super().unusable(reading)

    def requirement(self, content: float) -> str:
        return (
            f"At least {share_text(content)} of {self.subjects}s have a rate of events below "
            f"{amount_text(self.upper)} per {self.unit or 'unit of exposure'}."
        )

    def reading_text(self, reading: Events) -> str:
        exposure = amount_text(reading.exposure or 0, self.unit)
        return f"{counted(reading.events or 0, 'events')} in {exposure}"

    @property
    def effort_unit(self) -> str:
        return self.unit or "units"

    def axis(self, unit: str) -> Axis:
        return Axis(f"Events per {unit or 'unit of exposure'}")

    def own_value(self, standardised: Floats) -> Floats:
        return standardised * self.upper

    def conceded(self, number: int) -> Events:
        """An event, with no credit for the time that it took."""
        return _Conceded.model_construct(events=1, exposure=1e-15 / self.upper)

    def beyond_concession(self, reading: Events) -> Events | None:
        further = (reading.events or 0) - 1
        return self.conceded(0).model_copy(update={"events": further}) if further > 0 else None

    @property
    def effort_scale(self) -> float:
        return self.upper

    def failures(self, row: tuple[float, float]) -> float:
        return row[0]

    def effort_text(self, effort: float) -> str:
        return f"{effort / self.upper:.6g} {self.unit or 'of exposure'}"

    def family(self) -> NegativeBinomial:
        return self.prior.family()

    def row(self, readings: Sequence[Events]) -> tuple[float, float]:
        # An exact sum, so that the order of the records cannot change the seed.
        exposure = math.fsum(r.exposure or 0 for r in readings)
        return sum(r.events or 0 for r in readings), exposure * self.upper
