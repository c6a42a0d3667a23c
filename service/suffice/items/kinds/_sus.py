"""Each participant's System Usability Scale score. The mean must exceed `target`."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, model_validator

from suffice._errors import Fault, quoted
from suffice.items._display import Fact, FormField, Method, Table
from suffice.items._fields import Confidence, Input, PositiveCount, Whole
from suffice.items._item import Reading, SubjectKind
from suffice.items._questionnaire import Questionnaire
from suffice.items._result import Result
from suffice.items._wording import amount_text
from suffice.items.kinds._sus_result import SusResult
from suffice.stats._sus.bayes import MeanPosterior, Prior
from suffice.stats._sus.labels import labels_of
from suffice.stats._sus.scoring import QUESTIONS, sus_score
from suffice.stats._sus.summary import summarise

_METHOD = Method(
    "System Usability Scale",
    "Scores are taken as normal, truncated to 0 to 100, and the probability is that their mean "
    "exceeds the target. The interval to report follows the rules of Clark and others, 2021.",
)


class Response(Reading):
    answers: list[JsonValue] | None = None
    """Checked by the item, which knows the questions' numbers."""
    score: Annotated[float, Field(ge=0, le=100)] | None = None

    @model_validator(mode="after")
    def _something_is_given(self) -> Self:
        if not self.model_fields_set:
            raise ValueError("give answers, or a score")
        return self


class SusPrior(Input):
    mu_mean: float = Field(Prior.mu_mean, ge=0, le=100)
    mu_sd: float = Field(Prior.mu_sd, ge=0.1, le=100)
    sigma_min: float = Field(Prior.sigma_min, ge=0.1)
    sigma_max: float = Field(Prior.sigma_max, le=100)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.sigma_max - self.sigma_min < 0.01:
            raise ValueError("sigma_min must be below sigma_max")
        return self


@lru_cache(maxsize=64)
def _prior_a(prior: Prior, target: float) -> float:
    return MeanPosterior(np.empty(0), prior).above(target)


class Sus(Questionnaire[Response]):
    label = "SUS score"
    reading_type = Response
    result_type = SusResult
    requirement_fields = (FormField("target", "Mean score to exceed", "68 if blank"),)
    methods = (_METHOD,)

    kind: Literal["sus"]
    target: float = Field(68.0, gt=0, lt=100)
    confidence: Confidence = 0.95
    wording: Literal["standard", "positive"] = "standard"
    omit_question: Annotated[Whole, Field(ge=1, le=10)] | None = None
    min_n: PositiveCount = 5
    subjects: SubjectKind = "participant"
    prior: SusPrior = SusPrior()

    @property
    def questions(self) -> list[int]:
        return [number for number in QUESTIONS if number != self.omit_question]

    @property
    def all_positive(self) -> bool:
        return self.wording == "positive"

    def faults(self, reading: Response) -> list[Fault]:
        if reading.answers is None:
            return []
        asked, given = len(self.questions), len(reading.answers)
        if given != asked:
            message = f"has {given} answers, but item {self.key} asks {asked} questions; send each"
            return [Fault("answers", message)]
        faults = [
            Fault(f"answers[{position}]", f"the answer to question {number} {_wrong(answer)}")
            for position, (number, answer) in enumerate(
                zip(self.questions, reading.answers, strict=True)
            )
            if isinstance(answer, bool) or answer not in (1, 2, 3, 4, 5)
        ]
        if (
            not faults
            and reading.score is not None
            and abs(reading.score - self.score_of(reading)) > 0.06
        ):
            message = (
                f"is {reading.score:g}, but the answers give {self.score_of(reading):g}; send one"
            )
            return [Fault("score", message)]
        return faults

    def unusable(self, reading: Response) -> str | None:
        lost = reading.answers is None and reading.score is None
        return "there are no answers and no score" if lost else None

    def requirement(self, content: float) -> str:
        return f"The mean SUS score is above {amount_text(self.target)}."

    def reading_text(self, reading: Response) -> str:
        answers = " ".join(map(str, self._answers(reading).values())) if reading.answers else None
        return f"score {self.score_of(reading):.4g}" + (f", from {answers}" if answers else "")

    def facts(self, result: Result) -> list[Fact]:
        return SusResult.facts(self.full(result))

    def details(self, result: Result) -> Table | None:
        return SusResult.table(self.full(result), self.confidence)

    def no_chance(
        self, subjects: Sequence[Sequence[Response]], *, content: float, a: float | None
    ) -> str | None:
        if a is None or a >= 0.001 or len(subjects) < self.fewest_to_give_up:
            return None
        mean = math.fsum(self.score_of(first) for first, *_ in subjects) / len(subjects)
        seen = f"the mean of {len(subjects):,} scores is {mean:.1f}"
        return seen if mean < self.target else None

    def conceded(self, number: int) -> Response:
        return Response(score=0.0)

    def is_good(self, reading: Response) -> bool:
        return self.score_of(reading) > self.target

    def _answers(self, reading: Response) -> dict[int, int]:
        given = [int(answer) for answer in reading.answers or () if isinstance(answer, int | float)]
        return dict(zip(self.questions, given, strict=True))

    def score_of(self, reading: Response) -> float:
        if reading.answers is None:
            return reading.score or 0.0
        return sus_score(self._answers(reading), all_positive=self.all_positive)

    @property
    def model_prior(self) -> Prior:
        return Prior(**self.prior.model_dump())

    def result(self, subjects: Sequence[Sequence[Response]], *, content: float) -> SusResult:
        prior = self.model_prior
        prior_a = _prior_a(prior, self.target)
        if not subjects:
            reason = "No participant has been recorded yet."
            return SusResult(
                a=prior_a, b=1 - prior_a, prior_a=prior_a, target=self.target, reason=reason
            )
        scores = np.array([self.score_of(first) for first, *_ in subjects])
        found = summarise(scores, target=self.target, confidence=self.confidence, prior=prior)
        low, high = found.intervals[found.method]
        answered = [self._answers(first) for first, *_ in subjects if first.answers is not None]
        return SusResult(
            a=found.a,
            b=1 - found.a,
            prior_a=prior_a,
            target=self.target,
            summary=f"mean {found.mean:.1f} ({low:.1f} to {high:.1f})",
            mean=found.mean,
            method=found.method,
            why=found.why,
            intervals=found.intervals,
            labels={"low": labels_of(low), "mean": labels_of(found.mean), "high": labels_of(high)},
            question_means={
                str(number): math.fsum(answers[number] for answers in answered) / len(answered)
                for number in (self.questions if answered else ())
            },
        )


def _wrong(answer: object) -> str:
    if answer is None or answer == "":
        return "is missing; ask for it, since it is never guessed"
    return f"should be 1 (strongly disagree) to 5 (strongly agree), not {quoted(answer)}"
