"""Where a conceded result stands in the order of testing, which decides a fixed-size test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from suffice.items._item import Record

Place = tuple[int, int]
"""A log index, and a rank beside that entry: below 0 before it, and above 0 after it."""

_BEFORE = -(2**60)


@dataclass(frozen=True, slots=True)
class Sent(Record):
    """A record with what tells when it was taken."""

    station: str | None = field(default=None, compare=False)
    sequence: int | None = field(default=None, compare=False)
    declared: int | None = field(default=None, compare=False)
    """The index of the entry that declared its device test."""


class Numbered(NamedTuple):
    log_index: int
    id: str
    record: Record


class Conceded(NamedTuple):
    subject: str
    log_index: int
    measurement: str | None = None
    declared: int | None = None
    station: str | None = None
    sequence: int = 0

    def place(self, records: Sequence[Numbered]) -> Place:
        """Where its reading would have come in. Nothing after the concession can move that."""
        if self.measurement is not None:
            return next((r.log_index for r in records if r.id == self.measurement), 0), _BEFORE
        earlier = [
            (index, record)
            for index, _, record in records
            if index < self.log_index and isinstance(record, Sent)
        ]
        if (declared := self.declared) is not None:
            # Tests that were declared before it keep their lead, as when a tray is declared whole.
            later = (
                index
                for index, record in earlier
                if index > declared and (record.declared is None or record.declared >= declared)
            )
            return next(later, self.log_index), _BEFORE + declared
        own = [(i, r.sequence) for i, r in earlier if r.station == self.station and r.sequence]
        skipped = next((index for index, number in own if number > self.sequence), None)
        lower = [
            i for i, number in own if number < self.sequence and i < (skipped or self.log_index)
        ]
        return (lower[-1], self.sequence) if lower else (skipped or 0, _BEFORE + self.sequence)
