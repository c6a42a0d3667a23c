"""What every kind of item has, and what a kind must supply."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeVar

from pydantic import Field, model_validator

from suffice._errors import Fault
from suffice.items._display import RULE_FIELDS, Fact, FormField, Method, ReadingForm, Table
from suffice.items._fields import Input, Key, Name, PositiveCount, Prose, Title, loose_key
from suffice.items._problems import Change
from suffice.items._result import FixedTest, Guarantee, Result
from suffice.items._statistics import Sample
from suffice.items._stop_rule import StopRule
from suffice.items._tasks import Attempt, Task
from suffice.items._wording import share_text

SubjectKind = Literal["device", "participant"]


class Reading(Input):
    """The fields of a measurement that belong to its kind. Null means that the rig got none."""

    is_conceded: ClassVar[bool] = False
    """It stands for a result that was lost, where its numbers alone would not show that."""

    @classmethod
    def columns(cls) -> list[str]:
        """The fields that a file or a form must give."""
        return list(cls.model_fields)

    def content(self) -> dict[str, Any]:
        fields, given = self.__dict__, self.__pydantic_fields_set__
        return (
            fields.copy()
            if len(given) == len(fields)
            else {n: fields[n] for n in fields if n in given}
        )

    def problem_names(self) -> list[str] | None:
        """The usability problems that it names, if it is of that sort and was not lost."""
        return None

    def problem_keys(self) -> set[str]:
        return set(map(loose_key, self.problem_names() or ()))


@dataclass(frozen=True, slots=True)
class Record:
    subject: str
    reading: Reading
    group: str | None = None


@dataclass(frozen=True)
class Scope:
    records: list[Record]
    unsettled: str | None = None
    """Why it is not yet known which records belong, if it is not."""
    warnings: Sequence[str] = ()


class PriorOrigin(NamedTuple):
    study: str
    item: str | None
    condition: str | None


R = TypeVar("R", bound=Reading)


class Item(Input, Generic[R]):
    label: ClassVar[str]
    """What pages call the kind."""
    reading_type: ClassVar[type[Reading]]
    reading_form: ClassVar[ReadingForm] = "numbers"
    result_type: ClassVar[type[Result]]
    requirement_fields: ClassVar[tuple[FormField, ...]]
    rule_fields: ClassVar[tuple[FormField, ...]] = RULE_FIELDS
    """Those that can mostly be left as they are."""
    proposed: ClassVar[Mapping[str, float]] = {}
    """What the form fills in for a new item. A plan's own defaults never change."""
    methods: ClassVar[tuple[Method, ...]]
    samples: ClassVar[bool] = True
    """Whether an assessment is too slow to be made within a request."""
    takes_exposure: ClassVar[bool] = False
    """Whether a subject's effort is an amount in the item's unit, and not a number of readings."""
    adds_up: ClassVar[bool] = False
    """Whether all of a subject's readings count. Otherwise the first does; the rest are retests."""
    subject_limit: ClassVar[str] = "max_subjects"
    """The setting that limits the subjects of a cell."""

    key: Key
    kind: str
    title: Title | None = None
    requirement_id: Name | None = None
    method: Prose | None = None
    rationale: Prose | None = None
    conditions: list[Key] | None = Field(None, min_length=1)
    alpha: float = Field(0.95, ge=0.5, le=0.9999)
    beta: float = Field(1.0, ge=0.5, le=1.0)
    min_n: PositiveCount = 1
    max_n: PositiveCount | None = None
    unit: Name | None = None
    subjects: SubjectKind = "device"
    decides: bool = True
    """If not, it is estimated and reported, and is no part of the study's decision."""

    @model_validator(mode="after")
    def _sizes_in_order(self) -> Self:
        if self.max_n is not None and self.max_n < self.min_n:
            raise ValueError(f"max_n ({self.max_n}) is below min_n ({self.min_n}); change one")
        return self

    @property
    def stop_rule(self) -> StopRule:
        return StopRule(alpha=self.alpha, beta=self.beta, min_n=self.min_n, max_n=self.max_n)

    @property
    def rule_text(self) -> str:
        parts = [f"Pass above {share_text(self.alpha)}"]
        parts += [f"fail below {share_text(round(1 - self.beta, 9))}"] if self.beta < 1 else []
        parts += [f"at least {self.min_n:,} {self.subjects}s"] if self.min_n > 1 else []
        parts += [f"inconclusive at {self.max_n:,}"] if self.max_n else []
        return "; ".join(parts)

    def asks(self, content: float) -> str:
        """What the plan asks of it: its requirement, unless it decides nothing."""
        return self.requirement(content) if self.decides else "None: it is estimated and reported."

    @property
    def source(self) -> str:
        """The key of the item to which its records are sent."""
        return self.key

    @property
    def counts_every_subject(self) -> bool:
        return True

    @property
    def tests_further(self) -> bool:
        """Whether `further_efforts` can name a subject."""
        return False

    def sequential_rules(self) -> dict[str, Self]:
        """Itself under the paper's rule and under the guaranteed one, where the kind has both."""
        return {}

    def under_guarantee(self) -> Self:
        """As it stands in a plan that is `guaranteed`."""
        return self

    @property
    def tracks_problems(self) -> bool:
        """Whether changes to the study's usability problems bear on its result."""
        return self.reading_form == "problems"

    @property
    def task(self) -> Task | None:
        """Where it is something that participants are asked to do."""
        return None

    @property
    def is_of_participants(self) -> bool:
        return self.subjects == "participant" or self.task is not None or self.tracks_problems

    def attempt(self, reading: R) -> Attempt | None:
        """What a usable reading of a `task` says."""
        return None

    @property
    def effort_unit(self) -> str | None:
        """Where a subject can be tested for longer or shorter."""
        return None

    @property
    def kind_text(self) -> str:
        return self.label

    @property
    def prior_origin(self) -> PriorOrigin | None:
        """The earlier study from which the server is to take its prior."""
        return None

    def prior_from(self, earlier: Result, log_index: int) -> dict[str, Any]:
        """What an item with a `prior_origin` keeps, as its prior's `carried`, of that result."""
        raise NotImplementedError

    def full(self, result: Result) -> Any:
        """A result that was read back from the log, as the kind's own type."""
        if isinstance(result, self.result_type):
            return result
        return self.result_type.model_validate(result.model_dump())

    def facts(self, result: Result) -> list[Fact]:
        """What a page says of a result, beyond what every kind has."""
        return []

    def details(self, result: Result) -> Table | None:
        return None

    def sample(self, subjects: Sequence[Sequence[R]]) -> Sample | None:
        """Where the readings are measured values, and there is one."""
        return None

    def figures(
        self, subjects: Sequence[Sequence[R]], content: float
    ) -> tuple[list[Table], list[str]]:
        """Statistics that describe the readings and decide nothing, and remarks on them."""
        return [], []

    def lot_figures(self, subjects: Sequence[Sequence[R]]) -> dict[str, str]:
        """For one lot's row of a table, by heading."""
        good = [self.is_good(first) for first, *_ in subjects]
        figures = {"n": f"{len(subjects):,}"}
        if self.adds_up:
            for name in self.reading_type.columns():
                amounts = [getattr(one, name) for readings in subjects for one in readings]
                if all(isinstance(amount, int | float) for amount in amounts):
                    figures[name.capitalize()] = f"{sum(amounts):,.10g}"
        return figures if None in good else figures | {"Not good": f"{good.count(False):,}"}

    def technical_facts(self, result: Result) -> list[Fact]:
        """What a page keeps behind "Details"."""
        return []

    def reading_remark(self, reading: R) -> str | None:
        """What should stand out beside a usable reading."""
        return None

    def faults(self, reading: R) -> list[Fault]:
        """What is wrong with a reading's form that only the item can know."""
        return []

    def in_scope(self, events: Sequence[Record | Change]) -> Scope:
        """The records that the item is about, from all that the log holds for its cell."""
        return Scope([event for event in events if isinstance(event, Record)])

    def fixed_test(self, subjects: Sequence[Sequence[R]], *, content: float) -> FixedTest | None:
        """Where the kind has one. Here the order of the subjects and their readings matters."""
        return None

    def guarantee(self, subjects: Sequence[Sequence[R]], *, content: float) -> Guarantee | None:
        """Where the kind has one. It takes no sampler, and nor do the next four."""
        return None

    def meets_guarantee(self, subjects: Sequence[Sequence[R]], *, content: float) -> bool:
        return False

    def no_chance(
        self, subjects: Sequence[Sequence[R]], *, content: float, a: float | None
    ) -> str | None:
        """Why more testing is all but sure to be wasted. `a` is None where it is not known yet."""
        return None

    def first_effort(self, content: float) -> float | None:
        """For a new subject, in trials or in the item's unit."""
        return None

    def further_efforts(self, subjects: Sequence[Sequence[R]], content: float) -> dict[int, float]:
        """For the subjects that should be tested further, by their places."""
        return {}

    @property
    def fewest_to_give_up(self) -> int:
        """Up to 10, so that a fail rule with such a `min_n` gets to decide first."""
        return min(max(self.min_n, 3), 10)

    @property
    def most_subjects(self) -> int | None:
        return self.max_n

    def risk_text(self, content: float) -> str:
        """How often a pass is wrong, as a sentence."""
        return "How often this rule passes wrongly has no proven bound. Simulate the plan to see."

    def good_share(self, content: float) -> float:
        """The share of subjects that must be good."""
        return content

    def rule_tables(self, content: float) -> list[Table]:
        """With which a reviewer can apply its guarantee by hand."""
        return []

    def check_for(self, content: float) -> None:
        """Refuses a rule that could never pass under a condition with that content."""

    def supplement(self, result: Result) -> dict[str, object]:
        """The slow fields of a result that `wants_supplement`."""
        return {}

    def unusable(self, reading: R) -> str | None:
        """Why a well-formed reading cannot enter the likelihood, if it cannot."""
        for name, value in reading.__dict__.items():
            if value is None:
                return f"{name} is null"
        return None

    def any_reading_text(self, reading: R) -> str:
        """In a few words, or why it cannot be used."""
        return self.unusable(reading) or self.reading_text(reading)

    @abstractmethod
    def requirement(self, content: float) -> str:
        """What must hold, as a sentence."""

    @abstractmethod
    def reading_text(self, reading: R) -> str:
        """A usable reading in a few words."""

    @abstractmethod
    def conceded(self, number: int) -> R:
        """What stands for the cell's `number`th result that was conceded."""

    def beyond_concession(self, reading: R) -> R | None:
        """What an unusable reading is known to hold against the subject, over what is conceded."""
        return None

    def is_good(self, reading: R) -> bool | None:
        """Where one reading can say. A retest that says otherwise gets a warning."""
        return None

    @abstractmethod
    def result(self, subjects: Sequence[Sequence[R]], *, content: float) -> Result:
        """From each subject's counted readings. The order of either must not matter."""
