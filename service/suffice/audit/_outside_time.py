"""Holds the time that each entry states against the time stamps. See docs/time-stamps.md.

A stamp that is kept pins the entries before it. One that is dropped, or made anew after a
rewrite, leaves entries that no authority saw until long after the time that they state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from cryptography import x509

from suffice._errors import TamperedError, blaming
from suffice.audit._chain import open_checkpoint
from suffice.ledger._entries import Entry, time_text
from suffice.ledger._keyring import Keyring
from suffice.ledger._stamps import Stamp, StampError

_CLOCKS_MAY_DIFFER = timedelta(minutes=5)


@dataclass(frozen=True)
class TimeRule:
    """The auditor's. None of it comes from the export, which is in doubt."""

    trusted: Sequence[x509.Certificate]
    within: timedelta
    since: datetime | None = None
    """When stamping began. An older entry is taken to be of then."""


@dataclass(frozen=True)
class Stamped:
    stamps: int
    first: datetime
    last: datetime
    longest_wait: timedelta


def _moment(moment: datetime) -> str:
    return time_text(moment)[:19] + "Z"


class OutsideTime:
    def __init__(self, stamps: Sequence[Stamp], keys: Keyring, rule: TimeRule | None) -> None:
        self._rule, self._longest_wait = rule, timedelta()
        self.checkpoints, seen = [], []
        for stamp in stamps:
            checkpoint = open_checkpoint(stamp.checkpoint, keys, "a stamped checkpoint")
            try:
                seen.append((checkpoint.size, stamp.time(rule.trusted if rule else ())))
            except StampError as error:
                raise TamperedError(f"the stamp of {checkpoint.size} entries: {error}") from error
            self.checkpoints.append(checkpoint)
        self._times = [time for _, time in seen]
        # From the largest tree down, each with the earliest time at which it is known to exist.
        self._ahead: list[tuple[int, datetime]] = []
        for size, time in sorted(seen, reverse=True):
            self._ahead.append((size, min(time, self._ahead[-1][1]) if self._ahead else time))
        self._fault: str | None = None

    def add(self, entry: Entry) -> None:
        if self._rule is None:
            return
        while self._ahead and self._ahead[-1][0] <= entry.index:
            self._ahead.pop()
        if not self._ahead:
            self._fault = self._fault or (
                f"no time stamp covers entry {entry.index} or those after it: either stamps were "
                "dropped, or no authority answered; in that case export again once one does"
            )
            return
        with blaming(entry.index):
            stated, stamped = datetime.fromisoformat(entry.time), self._ahead[-1][1]
            if stated - stamped > _CLOCKS_MAY_DIFFER:
                self._fault = self._fault or (
                    f"entry {entry.index} is dated {_moment(stated)}, but was stamped before "
                    f"that, at {_moment(stamped)}: the server's clock was wrong"
                )
            wait = stamped - max(stated, self._rule.since or stated)
        self._longest_wait = max(self._longest_wait, wait)
        if wait > self._rule.within:
            self._fault = self._fault or (
                f"entry {entry.index} is dated {_moment(stated)}, but was first stamped at "
                f"{_moment(stamped)}, and could have been written at any time up to then: either "
                "the log was rewritten, or no authority answered"
            )

    def finish(self) -> Stamped | None:
        """Its faults come last, since a log that does not match a stamp says more."""
        if self._fault:
            waited = f". The longest wait was {self._longest_wait.total_seconds():,.0f} s"
            late = self._rule is not None and self._longest_wait > self._rule.within
            raise TamperedError(self._fault + waited * late)
        if self._rule is None:
            return None
        return Stamped(len(self._times), min(self._times), max(self._times), self._longest_wait)
