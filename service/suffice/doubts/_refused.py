"""Readings that were turned away and have not come since."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from suffice._errors import SufficeError
from suffice.doubts._doubt import Doubt, some_of
from suffice.doubts._files import sketch_of
from suffice.items._fields import LARGEST_EXACT, tidy
from suffice.items._measurement import Envelope, same_unit
from suffice.items._plan import Plan
from suffice.items._wording import counted
from suffice.ledger._entries import Entry, canonical

CHECK = "refused"

_MOST_LISTED = 10_000
_NAMES = ("id", "subject", "station")
_ID = re.compile(rb'"id"\s*:\s*"?([^",}\\]{1,200})')
_TABLE = re.compile(rb"[\r\n][^\r\n]*\d|^PK|^\xd0\xcf")


class Arrival(NamedTuple):
    id: str
    item: str
    condition: str
    subject: str
    reading: str
    """As canonical JSON."""


def what_was_refused(plan: Plan, body: bytes) -> dict[str, Any]:
    """The fields of a `refusal` entry by which its readings are known if they come again."""
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        if body.lstrip()[:1] in (b"[", b"{") and b'"item"' in body:
            document = [
                {"id": id_.decode(errors="replace"), "item": None} for id_ in _ID.findall(body)
            ]
        else:
            return {"lines": sketch_of(body)} if _TABLE.search(body[:10_000]) else {}
    if isinstance(document, dict) and "phases" in document:
        return {"lines": sketch_of(body)}
    sent = document if isinstance(document, list) else [document]
    readings = [
        identity_of(plan, one)
        for one in sent[:_MOST_LISTED]
        if isinstance(one, dict) and ("item" in one or ("subject" in one and "cells" not in one))
    ]
    return {"readings": readings} if readings else {}


def identity_of(plan: Plan, sent: Mapping[str, Any]) -> dict[str, Any]:
    """As much as can be made out. The reading is kept only if it need not change to be taken."""
    found: dict[str, Any] = {}
    for name in _NAMES:
        if type(value := sent.get(name)) in (str, int):
            with suppress(ValueError):
                found[name] = tidy(str(value)[:200].encode(errors="replace").decode())
    if type(number := sent.get("sequence")) is int and 0 < number <= LARGEST_EXACT:
        found["sequence"] = number
    with suppress(SufficeError, ValueError, TypeError):
        item = plan.item(sent.get("item", ""))
        found |= {"item": item.source} | ({"adds_up": True} if item.adds_up else {})
        if isinstance(condition := sent.get("condition"), str) and condition in plan.conditions:
            found["condition"] = condition
        own = {name: x for name, x in sent.items() if name not in Envelope.model_fields}
        reading = item.reading_type.model_validate(own)
        if not item.faults(reading) and same_unit(
            sent.get("unit") or item.unit or "", item.unit or ""
        ):
            found["reading"] = canonical(reading.content()).decode()
    return found


class _Missing(NamedTuple):
    log_index: int
    sent: Mapping[str, Any]


class Refused:
    def __init__(self) -> None:
        self._readings: dict[str, _Missing] = {}
        self._by_name: dict[tuple[str, str], tuple[str, ...]] = {}
        """The keys of `_readings`, by their id and by their subject."""
        self._files: dict[str, _Missing] = {}
        self._unread: int | None = None
        """A body that was too large to look at, until something else arrives."""
        self._unlogged: int | None = None

    def copy(self) -> "Refused":
        other = Refused()
        vars(other).update(
            {k: dict(v) if isinstance(v, dict) else v for k, v in vars(self).items()}
        )
        return other

    @property
    def is_waiting(self) -> bool:
        return bool(self._readings) or self._unread is not None

    def refusal(self, entry: Entry, imports: Sequence[Entry]) -> None:
        body = entry.body
        for sent in body.get("readings", ()):
            self.missing(entry.index, sent)
        if "lines" in body and all(one.body["sha256"] != body["sha256"] for one in imports):
            self._files.setdefault(body["sha256"], _Missing(entry.index, body))
        if body.get("unread"):
            self._unread = entry.index
        if body.get("at_limit"):
            self._unlogged = entry.index

    def missing(self, index: int, sent: Mapping[str, Any]) -> None:
        """The same reading refused again, or dismissed, is no news."""
        key = ascii((sent["id"], sent.get("reading")) if "id" in sent else sorted(sent.items()))
        if key not in self._readings:
            self._readings[key] = _Missing(index, sent)
            for name in [(field, sent[field]) for field in ("id", "subject") if field in sent]:
                self._by_name[name] = (*self._by_name.get(name, ())[-_MOST_LISTED:], key)

    def arrival(self, arrived: Arrival) -> None:
        """It makes up for one that had its id or its subject, unless that said something else."""
        self._unread = None
        for name in (("id", arrived.id), ("subject", arrived.subject)):
            fields = ("reading",) if name[0] == "id" else ("reading", "item", "condition")
            for key in filter(self._readings.__contains__, self._by_name.get(name, ())):
                sent = self._readings[key].sent
                if all(sent.get(field) in (None, getattr(arrived, field)) for field in fields):
                    del self._readings[key]
                    if sent.get("adds_up"):  # There each record counts, so each must come.
                        return

    def imported(self, entry: Entry) -> None:
        lines = set(entry.body.get("lines", ()))
        self._unread = None
        for digest, (_, refusal) in list(self._files.items()):
            alike = 2 * len(lines.intersection(refusal["lines"])) >= len(refusal["lines"])
            if alike or digest == entry.body["sha256"]:
                del self._files[digest]

    def _unaccounted(self, accounted: Mapping[str, Sequence[range]]) -> list[_Missing]:
        """A number that was conceded, or whose gap was reviewed, has had its answer."""
        return [
            one
            for one in self._readings.values()
            if not any(
                one.sent.get("sequence", 0) in r
                for r in accounted.get(one.sent.get("station", ""), ())
            )
        ]

    def ids(self) -> list[str]:
        return [one.sent["id"] for one in self._readings.values() if "id" in one.sent]

    def doubts(self, accounted: Mapping[str, Sequence[range]]) -> Iterator[Doubt]:
        readings, parts = self._unaccounted(accounted), []
        if readings:
            subjects = list(dict.fromkeys(filter(None, (r.sent.get("subject") for r in readings))))
            whose = f" (of {some_of(subjects)})" if subjects else ""
            parts.append(counted(len(readings), "readings") + whose)
        parts += [counted(len(self._files), "files")] * bool(self._files)
        parts += ["a body that was too large to read"] * (self._unread is not None)
        parts += ["perhaps more than the log lists"] * (self._unlogged is not None)
        indexes = [one.log_index for one in (*readings, *self._files.values())]
        if indexes := sorted({*indexes, *filter(None, (self._unread, self._unlogged))}):
            yield Doubt.of(
                CHECK,
                f"turned away and not sent again: {', and '.join(parts)}; see log "
                f"{'entries' if indexes[1:] else 'entry'} {some_of(list(map(str, indexes)))} for "
                "why, then mend and send what was refused",
                indexes[-1],
            )
