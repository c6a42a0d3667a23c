"""Each subject passes or not, once, and the share that passes must exceed `target`."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails
from scipy import special

from suffice._errors import InvalidError
from suffice.items._display import NO_OR_YES, FormField, Method, Table
from suffice.items._fields import Input, Name, PositiveCount, Prose, Share
from suffice.items._item import Reading, Record, Scope
from suffice.items._problems import Change
from suffice.items._result import FixedTest, Result
from suffice.items._tasks import OUTCOME_NAMES, Attempt, Task, TaskOutcome
from suffice.items._wording import share_text
from suffice.items.kinds._fixed_size import FIXED_TESTS
from suffice.items.kinds._guaranteed import GUARANTEE, GuaranteedItem
from suffice.stats._binomial_intervals import (
    METHODS,
    Level,
    Sided,
    coverage,
    interval,
    wilson_estimate,
)
from suffice.stats._proportion import proportion_posterior

INTERVAL_NAMES = {
    "adjusted_wald": "Adjusted Wald",
    "exact": "Exact",
    "score": "Score",
    "wald": "Wald",
    "anytime": "Anytime",
}
_METHOD = Method(
    "Pass or fail, and completion rates",
    "Each subject's first outcome counts, and the share that passes has a beta posterior. The "
    "adjusted Wald, exact, score and Wald intervals (Sauro and Lewis, 2005) assume a sample size "
    "that was fixed beforehand. The anytime interval does not.",
)


class Outcome(Reading):
    passed: bool | None = None
    outcome: TaskOutcome | None = None
    observed: Prose | None = None
    said: Prose | None = None
    problem: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _says_how_it_went(cls, fields: Any) -> Any:
        """With neither, the fault is that `passed` is missing."""
        if isinstance(fields, dict) and not {"passed", "outcome"} & set(fields):
            missing = InitErrorDetails(type="missing", loc=("passed",), input=fields)
            unknown = [
                InitErrorDetails(type="extra_forbidden", loc=(name,), input=value)
                for name, value in fields.items()
                if name not in cls.model_fields
            ]
            raise ValidationError.from_exception_data(cls.__name__, [missing, *unknown])
        return fields

    @model_validator(mode="after")
    def _says_it_once(self) -> Self:
        implied = {"success": True, "use_error": False}.get(self.outcome or "")
        if self.outcome and self.passed not in (None, implied):
            raise ValueError("outcome stands in place of passed; leave one of them out")
        return self

    @classmethod
    def columns(cls) -> list[str]:
        return ["passed"]

    def problem_names(self) -> list[str] | None:
        return [self.problem] if self.problem else None


class ProportionPrior(Input):
    """Beta(passes, failures)."""

    passes: float = Field(1.0, ge=0.01, le=1e6)
    failures: float = Field(1.0, ge=0.01, le=1e6)


class ProportionResult(Result):
    passes: int
    target: float
    estimate: float | None
    """Wilson's, which stays short of 0 and 1."""
    intervals: dict[str, tuple[float, float]]
    coverage: dict[str, float]
    """The exact chance that each interval holds a true proportion equal to the target."""
    advice: str

    def lines(self) -> list[str]:
        lines = [] if self.estimate is None else [f"Wilson's estimate: {self.estimate:.1%}."]
        for name, (low, high) in self.intervals.items():
            covers = f"coverage at the target {self.coverage[name]:.1%}"
            lines.append(f"  {name:14} {low:6.1%} to {high:6.1%}, {covers}")
        return [*lines, self.advice]


class Proportion(GuaranteedItem[Outcome]):
    label = "Pass or fail"
    reading_type = Outcome
    reading_form = "outcome"
    result_type = ProportionResult
    requirement_fields = (
        FormField("target", "Share that must pass (%)", "Else the condition's", is_percent=True),
        FormField("subjects", "Tested on", is_number=False, choices=("device", "participant")),
        FormField("critical", "A critical task", is_number=False, choices=NO_OR_YES),
        FormField("risk_id", "Its id in the risk analysis", is_number=False),
    )
    rule_fields = (
        *GuaranteedItem.rule_fields,
        FormField(
            "not_passed_from",
            "Mildest outcome that does not pass",
            "Automatic: a use error",
            is_number=False,
            choices=("", "close_call", "difficulty"),
        ),
    )
    methods = (_METHOD, GUARANTEE, FIXED_TESTS)
    samples = False
    failing = "did not pass"

    kind: Literal["proportion"]
    target: Share | None = None
    """By default the condition's content."""
    sided: Sided = "two"
    interval: Literal["adjusted_wald", "exact", "score", "wald"] = "adjusted_wald"
    """Whose lower bound decides, with `fixed_n`."""
    min_n: PositiveCount = 5
    prior: ProportionPrior = ProportionPrior()
    critical: bool | None = None
    risk_id: Name | None = None
    """In the use-related risk analysis."""
    not_passed_from: Literal["use_error", "close_call", "difficulty"] | None = None
    """The mildest outcome that counts as not passed. By default only a use error does."""

    @property
    def task(self) -> Task | None:
        stated = self.critical or self.risk_id or self.not_passed_from
        is_task = stated or self.subjects == "participant"
        return Task(bool(self.critical), self.risk_id) if is_task else None

    def attempt(self, reading: Outcome) -> Attempt | None:
        outcome = reading.outcome or ("success" if reading.passed else "use_error")
        return None if self.unusable(reading) else Attempt(outcome, reading.observed, reading.said)

    def unusable(self, reading: Outcome) -> str | None:
        return "passed is null" if reading.passed is None and reading.outcome is None else None

    def in_scope(self, events: Sequence[Record | Change]) -> Scope:
        """With `passed` filled in from `outcome`, as this plan reads it."""
        return Scope(
            [
                replace(record, reading=Outcome(passed=self.is_good(record.reading)))
                if isinstance(record.reading, Outcome) and record.reading.outcome
                else record
                for record in super().in_scope(events).records
            ]
        )

    def requirement(self, content: float) -> str:
        return f"Over {share_text(self.target or content)} of {self.subjects}s pass."

    def reading_text(self, reading: Outcome) -> str:
        if reading.outcome:
            return OUTCOME_NAMES[reading.outcome].lower()
        return "passed" if reading.passed else "did not pass"

    def details(self, result: Result) -> Table | None:
        r = self.full(result)
        if not r.estimate:
            return None
        at = "the target" if self.decides else share_text(r.target)
        return Table(
            "",
            [f"Interval at {share_text(self.confidence)}", "From", "To", f"Coverage at {at}"],
            [
                [label, *(f"{x:.1%}" for x in (*r.intervals[name], r.coverage[name]))]
                for name, label in INTERVAL_NAMES.items()
            ],
            f"Wilson's estimate is {r.estimate:.1%}. {r.advice}",
        )

    def conceded(self, number: int) -> Outcome:
        return Outcome(passed=False)

    def is_good(self, reading: Outcome) -> bool | None:
        if reading.outcome is None:
            return reading.passed
        order = list(OUTCOME_NAMES)
        return order.index(reading.outcome) < order.index(self.not_passed_from or "use_error")

    def bad_share(self, content: float) -> float:
        return 1 - (self.target or content)

    def failures_among(self, subjects: Sequence[Sequence[Outcome]]) -> int:
        return sum(not first.passed for first, *_ in subjects)

    def _fixed_size(self, content: float) -> float:
        n, target = self.fixed_n or 0, self.target or content
        fewest = bisect_right(range(n + 1), target, key=lambda passes: self.lower_bound(passes, n))
        return float(special.bdtrc(fewest - 1, n, target))

    def lower_bound(self, passes: int, n: int) -> float:
        return interval(self.interval, passes, n, Level(self.confidence, self.sided))[0]

    def _test(self, subjects: Sequence[Sequence[Outcome]], content: float) -> FixedTest | None:
        passes, n = sum(bool(first.passed) for first, *_ in subjects), len(subjects)
        low, name = (
            self.lower_bound(passes, n),
            self.interval.replace("_", " ").replace("wald", "Wald"),
        )
        return (
            FixedTest(
                passed=low > (self.target or content),
                summary=f"For {passes:,} of {n:,}, the {name} interval's lower bound is {low:.2%}.",
                figures={"n": n, "passes": passes, "low": low},
            )
            if self.sided != "upper"
            else None
        )

    def check_for(self, content: float) -> None:
        super().check_for(content)
        if self.fixed_n and (best := self.lower_bound(self.fixed_n, self.fixed_n)) <= (
            self.target or content
        ):
            message = f"could never pass: with no failure at all the lower bound is {best:.2%}"
            raise InvalidError.at("fixed_n", f"{message}; raise it, or change sided")

    def _summary(self, passes: int, n: int) -> str:
        low, high = interval("adjusted_wald", passes, n, Level(self.confidence, self.sided))
        span = f" ({share_text(self.confidence)} interval: {low:.0%} to {high:.0%})"
        return f"{passes:,} of {n:,} passed{'' if self.decides else span}"

    def result(self, subjects: Sequence[Sequence[Outcome]], *, content: float) -> Result:
        target = content if self.target is None else self.target
        passes = sum(bool(readings[0].passed) for readings in subjects)
        prior, n, level = self.prior, len(subjects), Level(self.confidence, self.sided)
        before = proportion_posterior(passes=prior.passes, failures=prior.failures, target=target)
        found = proportion_posterior(
            passes=prior.passes + passes,
            failures=prior.failures + (n - passes),
            target=target,
        )
        return ProportionResult(
            a=found.a,
            b=1 - found.a,
            prior_a=before.a,
            good_share=found.good_share,
            summary=self._summary(passes, n) if n else None,
            passes=passes,
            target=target,
            estimate=wilson_estimate(passes, n, level) if n else None,
            intervals={method: interval(method, passes, n, level) for method in METHODS},
            coverage={
                method: coverage(method, target, n, level) if n else 1.0 for method in METHODS
            },
            advice=_advice(passes, n),
        )


def _advice(passes: int, n: int) -> str:
    """The recommendations of Sauro and Lewis (2005), as they bear on this sample."""
    sentences = [
        "Report the adjusted Wald interval, or the exact one where coverage must never fall short."
    ]
    if n < 100:
        sentences.append("Do not use the Wald interval with under 100 subjects: it is too narrow.")
    if n and passes in (0, n):
        sentences.append(
            "As all outcomes are alike, Wilson's estimate is more credible than 0 or 1."
        )
    sentences.append("If the number of subjects was not fixed beforehand, only anytime holds.")
    return " ".join(sentences)
