"""What a kind must supply to be simulated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from suffice.items._display import DESCRIPTIVE
from suffice.items._fields import Output
from suffice.items._item import Reading
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._stop_rule import Decision
from suffice.planning._request import MOST_SUBJECTS, Described
from suffice.stats._arrays import Floats
from suffice.stats._guarantee.counts import fewest_subjects

Data = Any
"""An array with a row for each subject."""
Subjects = Sequence[Sequence[Any]]

PER_CENT = " (%)"
"""Ends the label of a question whose answer a form must divide by 100."""
RISKS = {"superlative": 0.1, "borderline": 1.0, "bad": 2.0}
"""The bad share of each standard factory, as a multiple of what the requirement allows."""


class Run(NamedTuple):
    n: int
    decision: Decision
    """`continue` if it had not stopped by the horizon."""
    holds: bool
    """Whether the requirement really held."""
    spent: float
    """The measurements until then, or the effort in the family's units."""


@dataclass(frozen=True)
class Factory:
    """What produces the simulated data, in numbers that do not depend on the item's scale."""

    numbers: tuple[float, ...]
    holds: bool | None
    """None where that depends on the run."""
    about: str = field(compare=False)


class FixedDesign(Output):
    devices: int
    effort: float | None = None
    test: str
    size: float
    """The largest chance that a bad factory passes."""
    power: float
    """The chance that a superlative one does."""


class Simulator(ABC):
    usual_horizon: ClassVar[int] = 300
    share_of_runs: ClassVar[float] = 1.0

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.item: Any = cell.item
        self.rule = cell.item.stop_rule

    @property
    def horizon(self) -> int:
        """With the guarantee, at least half as many again as it takes with no failure."""
        if not self.rule.guaranteed:
            return self.usual_horizon
        [fewest, *_] = self.item.fewest(self.cell.content, self.item.needed)
        return int(min(max(self.usual_horizon, 100 * math.ceil(0.015 * fewest)), MOST_SUBJECTS))

    def problem(self) -> Hashable:
        """Equal for cells that differ only by scale, or only in name."""
        nameless = self.item.model_dump_json(
            exclude={*DESCRIPTIVE, "key", "conditions", "unit", "subjects"}
        )
        return nameless, self.cell.content

    @abstractmethod
    def factories(self) -> dict[str, Factory]:
        """The standard ones, the best first."""

    @abstractmethod
    def questions(self) -> dict[str, str]:
        """What a form asks for to describe a factory: `effort`, and the fields of `Described`."""

    @abstractmethod
    def described(self, described: Described) -> Factory:
        """Raises ValueError for what cannot be."""

    def effort(self, asked: float | None) -> float | None:
        """Of each device, in the family's units, where the kind has one."""
        if asked is not None:
            raise ValueError("its kind has one reading of each subject")
        return None

    def efforts(self) -> list[float]:
        """To compare."""
        return []

    @abstractmethod
    def priors(self) -> list[dict[str, float]]:
        """Changes to the prior, to compare."""

    def fixed_design(self, power: float) -> FixedDesign | None:
        return None

    @abstractmethod
    def draw(
        self, rng: np.random.Generator, factory: Factory, count: int, effort: float | None
    ) -> Data: ...

    @abstractmethod
    def looks(
        self, rng: np.random.Generator, data: Data, first: int
    ) -> Iterable[tuple[int, Result]]:
        """The result at each size from `first` on, but for any at which nothing can happen."""

    @abstractmethod
    def futures(
        self, rng: np.random.Generator, subjects: Subjects, count: int
    ) -> Callable[[], Data]:
        """Gives the subjects so far and more, up to `count`, from a new draw each time."""

    def reading(self, row: Any) -> Reading:
        """For the kinds that have a fixed-size test."""
        raise NotImplementedError

    def holds(self, factory: Factory, data: Data, n: int) -> bool:
        return bool(factory.holds)

    def spent(self, data: Data, n: int) -> float:
        return n

    def guarantee_met(self, data: Data) -> NDArray[np.bool_]:
        """After each subject in turn, for the kinds that have one."""
        raise NotImplementedError

    def _counting(self, failed: NDArray[np.bool_], needed: float) -> NDArray[np.bool_]:
        allowed = self.item.failing_share(self.item.bad_share(self.cell.content))
        sizes, failures = np.arange(1, failed.shape[-1] + 1), np.cumsum(failed, axis=-1)
        return np.asarray(sizes >= _fewest(len(sizes), allowed, needed)[failures])

    def looks_for_failure(
        self, rng: np.random.Generator, data: Data, first: int
    ) -> Iterable[tuple[int, Result]]:
        """As `looks`, at sizes where nothing can pass."""
        return self.looks(rng, data, first)

    def _decisions(
        self, rng: np.random.Generator, data: Data, first: int
    ) -> Iterator[tuple[int, Decision]]:
        if self.rule.fixed:
            yield from ((n, self.rule.decide(result, n)) for n, result in self._one_look(data))
            return
        met = self.guarantee_met(data) if self.rule.guaranteed else np.ones(len(data), dtype=bool)
        first = max(first, self.rule.min_n)
        opens = first + int(np.argmax(np.append(met[first - 1 :], True)))
        early = self.looks_for_failure(rng, data[: opens - 1], first) if self.rule.beta < 1 else ()
        # Without the guarantee, a probability that would pass decides as one of a half does.
        rule, undecided = replace(self.rule, guaranteed=False), result_with(0.5)
        for n, result in chain(early, self.looks(rng, data, opens)):
            decision = rule.decide(result, n)
            yield (
                n,
                decision
                if met[n - 1] or decision is not Decision.PASS
                else rule.decide(undecided, n),
            )

    def stop(self, rng: np.random.Generator, data: Data, first: int = 1) -> tuple[int, Decision]:
        """Where the item's own rule stops on this data."""
        for n, decision in self._decisions(rng, data, first):
            if decision is not Decision.CONTINUE:
                return n, decision
        reached = self.rule.max_n is not None and len(data) >= self.rule.max_n
        return len(data), Decision.INCONCLUSIVE if reached else Decision.CONTINUE

    def _one_look(self, data: Data) -> list[tuple[int, Result]]:
        test = self.item.fixed_test(
            [[self.reading(row)] for row in data], content=self.cell.content
        )
        return [(len(data), Result(a=0, b=0, prior_a=0, fixed_test=test))]


@lru_cache(maxsize=64)
def _fewest(most_failures: int, allowed: float, needed: float) -> Floats:
    return fewest_subjects(np.arange(most_failures + 1), allowed, needed)


def result_with(a: float, mcse: float = 0.0) -> Result:
    return Result(a=a, b=1 - a, prior_a=0, mcse=mcse)


def rounded(*numbers: float) -> tuple[float, ...]:
    """So that two scales that differ by rounding alone make one problem."""
    return tuple(float(f"{number:.9g}") + 0.0 for number in numbers)
