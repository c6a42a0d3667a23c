"""A requirement, what its check finds, and the running of it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Finding:
    check: str
    expected: str
    observed: str
    passed: bool


def close(check: str, expected: float, observed: float, within: float) -> Finding:
    passed = math.isfinite(observed) and abs(observed - expected) <= within
    return Finding(check, f"{expected:.6g} ± {within:.2g}", f"{observed:.6g}", bool(passed))


def same(check: str, expected: object, observed: object) -> Finding:
    return Finding(check, _text(expected), _text(observed), bool(expected == observed))


def says(check: str, expected: str, observed: str) -> Finding:
    return Finding(check, f"a message with “{expected}”", observed, expected in observed)


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value)) or "none"
    return {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)


@dataclass(frozen=True)
class Outcome:
    number: str
    statement: str
    source: str
    findings: list[Finding]

    @property
    def passed(self) -> bool:
        return bool(self.findings) and all(finding.passed for finding in self.findings)


@dataclass(frozen=True)
class Requirement(Generic[T]):
    number: str
    """Buyers cite it, so it is never given to another requirement."""
    statement: str
    source: str
    """Of the expected values."""
    check: Callable[[T], Iterator[Finding]]

    def run(self, subject: Callable[[], T]) -> Outcome:
        """Whatever goes wrong, even in setting up, fails this requirement and no more."""
        findings: list[Finding] = []
        try:
            for finding in self.check(subject()):
                findings.append(finding)
        except Exception as error:
            stopped = f"{type(error).__name__}: {error}"[:500]
            findings.append(Finding("The check runs to its end", "yes", stopped, False))
        return Outcome(self.number, self.statement, self.source, findings)


class Requirements(list[Requirement[T]]):
    def add(
        self, number: str, statement: str, source: str
    ) -> Callable[[Callable[[T], Iterator[Finding]]], None]:
        return lambda check: self.append(Requirement(number, statement, source, check))
