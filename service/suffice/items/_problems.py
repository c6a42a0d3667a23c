"""A study's usability problems: their names, and the changes that researchers make to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from suffice.items._fields import Input, Key, Name, Prose, loose_key


class Describe(Input):
    action: Literal["describe"]
    problem: Name
    description: Prose | None = None
    severity: Name | None = None
    root_cause: Prose | None = None
    harm: Prose | None = None
    mitigation: Prose | None = None
    residual_risk: Prose | None = None
    tasks: list[Key] | None = Field(None, max_length=2000)
    explains: list[Name] | None = Field(None, max_length=2000)
    """The ids of tasks' measurements that it accounts for, besides those that name it."""
    reason: Prose | None = None

    @property
    def stated(self) -> dict[str, Any]:
        return self.model_dump(exclude={"action", "problem", "reason"}, exclude_none=True)


class Merge(Input):
    action: Literal["merge"]
    problems: list[Name] = Field(min_length=1)
    into: Name
    severity: Name | None = None
    reason: Prose


class Split(Input):
    action: Literal["split"]
    problem: Name
    into: dict[Name, Annotated[list[Name], Field(min_length=1)]] = Field(min_length=2)
    """Each part, with the participants who met it."""
    reason: Prose


Change = Describe | Merge | Split
CHANGE: TypeAdapter[Change] = TypeAdapter(Annotated[Change, Field(discriminator="action")])


@dataclass(frozen=True)
class Problem:
    name: str
    description: str | None = None
    severity: str | None = None
    root_cause: str | None = None
    harm: str | None = None
    mitigation: str | None = None
    residual_risk: str | None = None
    tasks: Sequence[str] = ()
    explains: Sequence[str] = ()


class Catalogue:
    """Made by replaying records and changes in the order of the log.

    What a change does never depends on the records, so a cell can replay its own records alone.
    """

    def __init__(self) -> None:
        self.problems: dict[str, Problem] = {}
        self.met: dict[str, set[tuple[int, str]]] = {}
        """For each problem, the (cell, participant) pairs that met it."""
        self._merged_into: dict[str, str] = {}

    def key_of(self, name: str) -> str:
        key = loose_key(name)
        return self._merged_into.get(key, key)

    def _add(self, name: str) -> str:
        key = self.key_of(name)
        self.problems.setdefault(key, Problem(name))
        self.met.setdefault(key, set())
        return key

    def observe(self, participant: str, names: Iterable[str], cell: int = 0) -> None:
        for name in names:
            self.met[self._add(name)].add((cell, participant))

    def apply(self, change: Change) -> None:
        if isinstance(change, Describe):
            key = self._add(change.problem)
            self.problems[key] = replace(self.problems[key], **change.stated)
        elif isinstance(change, Merge):
            self._merge(change)
        else:
            self._split(change)

    def _merge(self, change: Merge) -> None:
        """Later records under an old name count toward the merged problem."""
        target = self._add(change.into)
        for key in {self._add(name) for name in change.problems} - {target}:
            gone, kept = self.problems.pop(key), self.problems[target]
            self.problems[target] = replace(
                kept, tasks=[*kept.tasks, *gone.tasks], explains=[*kept.explains, *gone.explains]
            )
            self.met[target] |= self.met.pop(key)
            older = [old for old, new in self._merged_into.items() if new == key]
            self._merged_into |= dict.fromkeys([key, *older], target)
        self.problems[target] = replace(self.problems[target], severity=change.severity)

    def _split(self, change: Split) -> None:
        """The names that were merged into the problem are free again, so this undoes a merge."""
        key = self._add(change.problem)
        whole, met = self.problems.pop(key), self.met.pop(key)
        self._merged_into = {old: new for old, new in self._merged_into.items() if new != key}
        for name, participants in change.into.items():
            part, named = self._add(name), set(participants)
            self.problems[part] = replace(whole, name=name)
            self.met[part] = {pair for pair in met if pair[1] in named}
