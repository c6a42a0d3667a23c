"""A measured value that must lie within limits, such as a force."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from suffice._errors import InvalidError, quoted
from suffice.items._display import UNIT, YES_OR_NO, FormField, Table
from suffice.items._fields import NOT_FINITE
from suffice.items._item import Reading
from suffice.items._result import FixedTest, Result
from suffice.items._statistics import Sample, Statistics
from suffice.items._wording import amount_text, share_text
from suffice.items.kinds import _normal_evidence
from suffice.items.kinds._guaranteed import Evidence
from suffice.items.kinds._mixture import Axis, MixtureItem, MixturePrior, MixtureResult
from suffice.stats._arrays import Floats
from suffice.stats._guarantee.normal import COUNTED_PART
from suffice.stats._k_factor import k_factor, tolerance_factor
from suffice.stats._mixture.student import Student

Limit = Annotated[float, Field(ge=-1e100, le=1e100)]


def _value(value: Any) -> float | str | None:
    if value is None or (isinstance(value, str) and NOT_FINITE.fullmatch(value)):
        return value
    if type(value) in (int, float) and abs(value) <= 1.7976931348623157e308:
        return float(value)
    raise ValueError(
        f'should be a number without quotes, or "nan", "inf" or null for an unusable reading, '
        f"not {quoted(value)}"
    )


class Value(Reading):
    value: Annotated[
        float | str | None, PlainValidator(_value, json_schema_input_type=float | str | None)
    ]


class ContinuousPrior(MixturePrior):
    tau_shape: float = Field(Student.tau_shape, ge=0.1, le=1e4)
    tau_scale: float = Field(Student.tau_scale, ge=1e-6, le=1e9)
    mu_centre: Limit | None = None
    mu_weight: float = Field(Student.mu_weight, ge=1e-6, le=1e4)
    m_weight: float = Field(Student.m_weight, ge=0.01, le=1e3)
    m_rate: float = Field(Student.m_rate, ge=1e-3, le=1e3)


class ContinuousResult(MixtureResult):
    statistics: Statistics | None = None
    """In the item's unit."""
    log_statistics: Statistics | None = None
    """Of the natural logarithms, on a log scale."""


class Continuous(MixtureItem[Value]):
    label = "Measured value"
    reading_type = Value
    result_type = ContinuousResult
    failing = "are outside the limits"
    rule_fields = (
        *MixtureItem.rule_fields,
        FormField(
            "normal",
            "The values are normal",
            "If not, it takes more devices",
            False,
            choices=YES_OR_NO,
        ),
        FormField(
            "k",
            "Factor k at a fixed size",
            "tolerance_interval is the one that standards print",
            False,
            choices=("", "two_sided", "tolerance_interval"),
        ),
    )
    requirement_fields = (
        FormField("lower", "Lower limit"),
        FormField("upper", "Upper limit"),
        UNIT,
        FormField("nominal", "Typical value", "Needed with one limit"),
        FormField(
            "scale", "Scale", "Linear if a value can be 0 or less", False,
            choices=("", "log", "linear"),
        ),
    )  # fmt: skip

    kind: Literal["continuous"]
    lower: Limit | None = None
    upper: Limit | None = None
    nominal: Limit | None = None
    scale: Literal["log", "linear"] = "log"
    normal: bool = True
    """Whether the guarantee may take the values to be normal on that scale."""
    k: Literal["two_sided", "tolerance_interval"] = "two_sided"
    """The factor of the k test with two limits. With one limit they are the same."""
    prior: ContinuousPrior = ContinuousPrior()

    @model_validator(mode="before")
    @classmethod
    def _linear_unless_positive(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        limits = [fields.get("lower"), fields.get("upper")]
        if any(isinstance(limit, int | float) and limit <= 0 for limit in limits):
            return {"scale": "linear", **fields}
        return fields

    @model_validator(mode="after")
    def _limits_make_sense(self) -> Self:
        lower = -math.inf if self.lower is None else self.lower
        upper = math.inf if self.upper is None else self.upper
        if self.lower is None and self.upper is None:
            raise ValueError("give lower, upper or both")
        if lower >= upper:
            raise ValueError(f"lower ({lower}) must be below upper ({upper}); correct them")
        if self.nominal is None and None in (self.lower, self.upper):
            raise ValueError("an item with one limit needs nominal, the typical value expected")
        if self.nominal is not None and not lower < self.nominal < upper:
            raise ValueError(f"nominal ({self.nominal}) must lie strictly within the limits")
        named = {"lower": self.lower, "upper": self.upper, "nominal": self.nominal}
        for name, value in (named | {"prior.mu_centre": self.prior.mu_centre}).items():
            if self.scale == "log" and value is not None and value <= 0:
                raise ValueError(f'a log scale cannot take {name} = {value}; set scale = "linear"')
        centre, h = self._centre_and_h()
        if h <= 1e-12 * max(abs(centre), 1e-100):
            raise ValueError("the limits, or the limit and nominal, are too close to tell apart")
        if abs(self.family().mu_centre) > 1e3:
            raise ValueError("prior.mu_centre is too far from the limits; give it in their unit")
        return self

    def _on_scale(self, value: float) -> float:
        return math.log(value) if self.scale == "log" else value

    def _centre_and_h(self) -> tuple[float, float]:
        limits = [self._on_scale(limit) for limit in (self.lower, self.upper) if limit is not None]
        centre = sum(limits) / 2 if len(limits) == 2 else self._on_scale(cast(float, self.nominal))
        return centre, abs(limits[0] - centre)

    def _standardised(self, value: float) -> float:
        centre, h = self._centre_and_h()
        return (self._on_scale(value) - centre) / h

    def unusable(self, reading: Value) -> str | None:
        value = reading.value
        if value is None or isinstance(value, str):
            return f"value is {value or 'null'}"
        if value <= 0 and self.scale == "log":
            return f"value is {value:g}, which a log scale cannot take"
        return None

    def requirement(self, content: float) -> str:
        if self.lower is None:
            limits = f"at most {amount_text(cast(float, self.upper), self.unit)}"
        elif self.upper is None:
            limits = f"at least {amount_text(self.lower, self.unit)}"
        else:
            limits = f"from {amount_text(self.lower)} to {amount_text(self.upper, self.unit)}"
        return f"At least {share_text(content)} of {self.subjects}s measure {limits}."

    def reading_text(self, reading: Value) -> str:
        return amount_text(cast(float, reading.value), self.unit)

    def reading_remark(self, reading: Value) -> str | None:
        return None if self.is_good(reading) else "outside the limits"

    @property
    def kind_text(self) -> str:
        return f"{self.label}, on a {self.scale} scale"

    def axis(self, unit: str) -> Axis:
        label = f"Value ({unit})" if unit else "Value"
        return Axis(f"{label}, on a log scale", "log") if self.scale == "log" else Axis(label)

    def standardised_normal(self, mean: float, sd: float) -> tuple[float, float]:
        """On a log scale, of the log-normal with that mean and standard deviation."""
        centre, h = self._centre_and_h()
        if self.scale == "log":
            variance = math.log1p((sd / mean) ** 2)
            mean, sd = math.log(mean) - variance / 2, math.sqrt(variance)
        return (mean - centre) / h, sd / h

    def own_value(self, standardised: Floats) -> Floats:
        centre, h = self._centre_and_h()
        on_scale = centre + h * standardised
        return np.exp(np.clip(on_scale, -700, 700)) if self.scale == "log" else on_scale

    def conceded(self, number: int) -> Value:
        """NaN tells the family that the value is outside the limits, no one knows where."""
        return Value.model_construct(value=math.nan)

    def is_good(self, reading: Value) -> bool:
        value = cast(float, reading.value)
        return (self.lower is None or value >= self.lower) and (
            self.upper is None or value <= self.upper
        )

    def factor(self, n: int, content: float) -> float:
        two_sided = None not in (self.lower, self.upper)
        if two_sided and self.k == "tolerance_interval":
            return tolerance_factor(n, content, self.confidence)
        return k_factor(n, content, self.confidence, two_sided=two_sided)

    @property
    def rule_text(self) -> str:
        printed = self.fixed_n is not None and self.k == "tolerance_interval"
        return super().rule_text + ", with the tolerance-interval factor" * printed

    def sample(self, subjects: Sequence[Sequence[Value]]) -> Sample | None:
        values = np.array([first.value for first, *_ in subjects], dtype=np.float64)
        if not len(values := values[~np.isnan(values)]):
            return None
        is_log = self.scale == "log"
        return Sample(values, self.lower, self.upper, is_log, self.unit, self.confidence)

    def result(self, subjects: Sequence[Sequence[Value]], *, content: float) -> Result:
        found, sample = super().result(subjects, content=content), self.sample(subjects)
        return ContinuousResult(
            **dict(found),
            statistics=sample.statistics if sample else None,
            log_statistics=sample.on_scale if sample and sample.is_log else None,
        )

    def figures(
        self, subjects: Sequence[Sequence[Value]], content: float
    ) -> tuple[list[Table], list[str]]:
        if (sample := self.sample(subjects)) is None:
            return [], []
        table = sample.table(content)
        if lost := len(subjects) - len(sample.values):
            note = f"{table.note} They leave out {lost:,} counted as failed, with no value."
            table = table._replace(note=note)
        remark = sample.normality_remark(guarantee_assumes_it=self.normal)
        return [table], [remark] if remark else []

    def lot_figures(self, subjects: Sequence[Sequence[Value]]) -> dict[str, str]:
        s = cast(Sample, self.sample(subjects)).statistics
        figures = {"Mean": s.mean, "s": s.sd, "Minimum": s.min, "Maximum": s.max}
        shown = {name: "n/a" if x is None else f"{x:.6g}" for name, x in figures.items()}
        return {"n": f"{s.n:,}", **shown, "Outside": f"{s.outside:,}"}

    def _test(self, subjects: Sequence[Sequence[Value]], content: float) -> FixedTest | None:
        values = np.array([self._on_scale(cast(float, first.value)) for first, *_ in subjects])
        if np.isnan(values).any():
            return FixedTest(
                passed=False, summary="The k test cannot pass with a value counted as failed."
            )
        if len(values) < 2:
            return None
        k = self.factor(len(values), content)
        centre, h = self._centre_and_h()
        standardised = np.clip((values - centre) / h, -1e100, 1e100)
        mean, s = float(standardised.mean()), float(standardised.std(ddof=1))
        family = self.family()
        low, high = np.clip(self.own_value(np.array([mean - k * s, mean + k * s])), -1e300, 1e300)
        is_log = self.scale == "log"
        form = "exp(mean {} k s) is {:.6g}" if is_log else "mean {} k s is {:.6g}"
        bounds = [form.format("-", low)] if self.lower is not None else []
        bounds += [form.format("+", high)] if self.upper is not None else []
        of = "The values' natural logarithms" if is_log else "The values"
        by_hand = f"{of} have mean {centre + h * mean:.7g} and s {h * s:.6g}."
        return FixedTest(
            passed=family.lower < mean - k * s and mean + k * s < family.upper,
            summary=f"The k test on {len(values):,}, with k = {k:.4f}: {' and '.join(bounds)}. "
            + by_hand,
            figures={"n": len(values), "k": k, "low": low, "high": high},
        )

    def failures_among(self, subjects: Sequence[Sequence[Value]]) -> int:
        return sum(not self.is_good(first) for first, *_ in subjects)

    def _distances(self, subjects: Sequence[Sequence[Value]]) -> list[Floats]:
        """Of each value inside each limit."""
        values = np.array([self._on_scale(cast(float, first.value)) for first, *_ in subjects])
        return [
            side * (np.clip(values, -1e200, 1e200) - self._on_scale(limit))
            for side, limit in ((1, self.lower), (-1, self.upper))
            if limit is not None
        ]

    def evidence(self, subjects: Sequence[Sequence[Value]]) -> Evidence:
        counting = super().evidence(subjects)
        return (
            _normal_evidence.joined(self._distances(subjects), counting)
            if self.normal
            else counting
        )

    def best_evidence(
        self, subjects: Sequence[Sequence[Value]], size: int, content: float
    ) -> float:
        counting = super().best_evidence(subjects, size, content)
        if not self.normal:
            return counting
        # No values do better than ones that are all alike, and none make up for a conceded one.
        alike = [np.nan if np.isnan(d).any() else 1.0 for d in self._distances(subjects)]
        ideal = [np.full(min(size, 10_000), distance) for distance in alike]
        return _normal_evidence.joined(ideal, lambda _: counting)(self.bad_share(content))

    @property
    def _assuming(self) -> str:
        normal = self.normal or self.fixed_n is not None
        return f", provided that the values are normal on a {self.scale} scale" * normal

    def rule_tables(self, content: float) -> list[Table]:
        if self.fixed_n is not None and self.fixed_n > 1:
            of = "natural logarithms of values and limits" if self.scale == "log" else "values"
            note = f"It passes when the mean lies more than k s inside each limit. Use the {of}."
            row = ["k", f"{self.factor(self.fixed_n, content):.4f}"]
            return [Table("The k test", ["Tested", f"{self.fixed_n:,}"], [row], note)]
        if not (self.guaranteed and self.normal):
            return super().rule_tables(content)
        limits = 2 - (None in (self.lower, self.upper))
        return [
            _normal_evidence.k_table(self.bad_share(content), self.needed, limits, self.scale),
            self._counting_table(content, self.needed / COUNTED_PART, "Either table is enough."),
        ]

    def check_for(self, content: float) -> None:
        super().check_for(content)
        if self.fixed_n == 1:
            raise InvalidError.at(
                "fixed_n", "should be at least 2, since the k test needs a spread"
            )

    def family(self) -> Student:
        mu_centre = self.prior.mu_centre
        return Student(
            lower=-math.inf if self.lower is None else -1.0,
            upper=math.inf if self.upper is None else 1.0,
            tau_shape=self.prior.tau_shape,
            tau_scale=self.prior.tau_scale,
            mu_centre=0.0 if mu_centre is None else self._standardised(mu_centre),
            mu_weight=self.prior.mu_weight,
            m_weight=self.prior.m_weight,
            m_rate=self.prior.m_rate,
        )

    def row(self, readings: Sequence[Value]) -> float:
        return self._standardised(cast(float, readings[0].value))
