"""Keeps what a process has worked out from a log, for as long as what it rests on is the same."""

from collections.abc import Callable
from typing import TypeVar, cast

T = TypeVar("T")


def kept(memory: dict[str, object], name: str, *, basis: object, make: Callable[[], T]) -> T:
    """Threads may share `memory`: each gets what belongs to its own `basis`."""
    known = memory.get(name)
    if not (isinstance(known, tuple) and known[0] == basis):
        known = memory[name] = basis, make()
    return cast(T, known[1])
