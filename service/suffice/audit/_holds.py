"""What is unaccounted for, and what it takes to account for it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from suffice._errors import ConflictError
from suffice.audit._acts import Concession, GapReview
from suffice.audit._dossier import Dossier
from suffice.audit._signing import protocol_holds
from suffice.items._item import Reading
from suffice.items._status import Hold


class Flagged(NamedTuple):
    """A measurement that was unusable under the plan in force when it came in."""

    position: int
    id: str
    subject: str
    reading: Reading


class Awaited(NamedTuple):
    """A cell of a device test that is open, or that has no result there."""

    position: int
    device_test: str
    subject: str
    outcome: str | None


@dataclass(frozen=True)
class LooseEnds:
    """The server finds these in its tables, and the verifier in the entries."""

    unusable: list[Flagged]
    awaited: list[Awaited]
    missing: dict[str, list[range]]
    """The sequence numbers under each station's highest that have not come in."""


def without(numbers: range, taken: Iterable[range]) -> list[range]:
    left, start = [], numbers.start
    for other in sorted(taken, key=lambda r: r.start):
        left.append(range(start, min(other.start, numbers.stop)))
        start = max(start, other.stop)
    return [part for part in [*left, range(start, numbers.stop)] if part]


def holds_of(dossier: Dossier, ends: LooseEnds) -> list[Hold]:
    return [
        *_gaps(dossier, ends),
        *_device_tests(dossier, ends),
        *_unusable(dossier, ends),
        *_corrections(dossier),
        *protocol_holds(dossier),
    ]


def _unusable(dossier: Dossier, ends: LooseEnds) -> Iterator[Hold]:
    for position, id_, subject, reading in ends.unusable:
        if version := dossier.corrections.standing.get(id_):
            _, envelope, reading = version.corrected
            position, subject = version.corrected.cell.position, envelope.subject
        cell = dossier.plan.cells[position]
        settled = id_ in dossier.conceded_measurements or id_ in dossier.excluded.get(position, ())
        if not settled and (reason := cell.item.unusable(reading)):
            message = f"measurement {id_} of {subject} is unusable: {reason}"
            yield Hold.on(cell, "unusable", message, subject=subject, measurement=id_)


def _corrections(dossier: Dossier) -> Iterator[Hold]:
    for made in dossier.corrections.pending:
        message = f"a correction for {made.subject} waits for a second person: {made.change}"
        named = {"subject": made.subject, "correction": made.log_index}
        for position in made.positions:
            yield Hold.on(dossier.plan.cells[position], "correction", message, **named)


def _device_tests(dossier: Dossier, ends: LooseEnds) -> Iterator[Hold]:
    for position, test, subject, outcome in sorted(ends.awaited):
        if (test, position) in dossier.conceded_results:
            continue
        overdue = outcome is None and test in dossier.overdue
        state = f"was {outcome} without its result" if outcome else "is open"
        yield Hold.on(
            dossier.plan.cells[position],
            "missing_result" if outcome else "open_test",
            f"device test {test} of {subject} {state}{' and overdue' if overdue else ''}",
            subject=subject,
            device_test=test,
            overdue=overdue,
        )


def _gaps(dossier: Dossier, ends: LooseEnds) -> Iterator[Hold]:
    for station, gaps in sorted(ends.missing.items()):
        for gap in gaps:
            for part in without(gap, dossier.accounted.get(station, ())):
                first, last = part[0], part[-1]
                numbers = f"number {first}" if first == last else f"numbers {first} to {last}"
                message = f"station {station} has not sent {numbers} of its sequence"
                yield Hold(kind="gap", message=message, station=station, first=first, last=last)


def _in_a_gap(holds: Sequence[Hold], station: str, first: int, last: int) -> bool:
    return any(
        hold.station == station and (hold.first or 0) <= first <= last <= (hold.last or 0)
        for hold in holds
    )


def check_gap_review(review: GapReview, holds: Sequence[Hold]) -> None:
    if not _in_a_gap(holds, review.station, review.first, review.last):
        raise ConflictError("those numbers are not all within one gap; see the status's holds")


def counted_by(
    concession: Concession, dossier: Dossier, holds: Sequence[Hold]
) -> list[dict[str, str]]:
    """The bad results that a concession adds: an item, a condition and a subject for each."""
    station, number, plan = concession.station, concession.sequence or 0, dossier.plan
    named = plan.cell(concession.item, concession.condition) if concession.item else None
    if station is not None and named is not None and _in_a_gap(holds, station, number, number):
        cell = plan.source_of(named)
        subject = f"unknown, number {number} of {station}"
        return [{"item": cell.item.key, "condition": cell.condition, "subject": subject}]
    counted = [
        hold.model_dump(include={"item", "condition", "subject"})
        for hold in holds
        if hold.kind in ("unusable", "missing_result")
        and (hold.measurement, hold.device_test) == (concession.measurement, concession.device_test)
        and (named is None or (hold.item, hold.condition) == (named.item.key, named.condition))
    ]
    if not counted:
        raise ConflictError(
            "no hold of that kind stands; see the status's holds, and end an open device test first"
        )
    return counted
