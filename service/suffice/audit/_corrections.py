"""Corrections of slips. The log keeps the original, and a correction says what stands for it."""

from typing import Any, Literal, NamedTuple

from pydantic import Field

from suffice._errors import ConflictError, Fault, ForbiddenError, InvalidError, NotFoundError
from suffice.audit._case import Numbered, Replacement
from suffice.audit._concession_order import Sent
from suffice.items._fields import Output, join_path, loose_key
from suffice.items._measurement import Measurement, parse_measurement
from suffice.items._plan import Plan
from suffice.ledger._entries import Entry

LABELS = ("subject", "condition", "group")
_MAY_APPROVE = ("admin", "engineer")


class Correction(Output):
    log_index: int
    time: str
    by: str
    reason: str
    measurement: str
    item: str
    condition: str
    subject: str
    """These three are as they stood before it."""
    to: dict[str, Any]
    was: dict[str, Any]
    change: str
    """In words."""
    outcome: Literal["pending", "approved", "rejected", "waived"] = "pending"
    """`waived`: it stands with no second person, as the plan allows."""
    reviewer: str | None = None
    review_reason: str | None = None
    positions: list[int] = Field(exclude=True)

    @property
    def stands(self) -> bool:
        return self.outcome in ("approved", "waived")


class _Version(NamedTuple):
    log_index: int
    original: Measurement
    corrected: Measurement


def correctable_fields(measurement: Measurement) -> dict[str, Any]:
    """With its item. This is the `record` of a correction's entry."""
    cell, envelope, reading = measurement
    labels = {"item": cell.item.key, "condition": cell.condition, "subject": envelope.subject}
    return labels | ({"group": envelope.group} if envelope.group else {}) | reading.content()


def numbered(log_index: int, measurement: Measurement) -> Numbered:
    envelope = measurement.envelope
    return Numbered(
        log_index, envelope.id, Sent(envelope.subject, measurement.reading, envelope.group)
    )


def _changed(plan: Plan, before: Measurement, to: dict[str, Any], *, by_rig: bool) -> Measurement:
    item, id_ = before.cell.item, {"id": before.envelope.id}
    if unknown := set(to) - {*LABELS, *item.reading_type.model_fields}:
        known = ", ".join([*item.reading_type.model_fields, *LABELS])
        raise InvalidError.at(f"to.{min(unknown)}", f"cannot be corrected; use one of {known}")
    if by_rig and (values := set(to) - set(LABELS)):
        raise ForbiddenError.at(
            f"to.{min(values)}",
            "was sent by a rig, so only its subject, condition and group can be corrected; "
            "propose to exclude it instead",
        )
    fields = correctable_fields(before)
    labels = {name: fields[name] for name in ("item", *LABELS) if name in fields}
    try:
        after = parse_measurement(plan, id_ | fields | to)
    except InvalidError as error:
        try:  # A reading may be given anew in its other form, as a score for ten answers.
            after = parse_measurement(plan, id_ | labels | to)
        except InvalidError:
            faults = [Fault(join_path("to", field), text) for field, text in error.faults]
            raise InvalidError.of(faults) from error
    if correctable_fields(after) == fields:
        raise InvalidError.at("to", "changes nothing")
    if after.reading != before.reading and (why := item.unusable(after.reading)):
        raise InvalidError.at("to", f"would make the reading unusable: {why}")
    return after


def _in_words(before: Measurement, after: Measurement) -> str:
    def texts(one: Measurement) -> dict[str, str]:
        item, reading = one.cell.item, one.reading
        labels = {name: correctable_fields(one).get(name, "none") for name in LABELS}
        return {"reading": item.any_reading_text(reading), **labels}

    old, new = texts(before), texts(after)
    if old["reading"] == new["reading"]:  # Then it differs in what its few words leave out.
        old |= {name: str(x) for name, x in vars(before.reading).items()}
        new |= {name: str(x) for name, x in vars(after.reading).items()}
    return "; ".join(
        f"{name} from {old[name]} to {new[name]}" for name in old if old[name] != new[name]
    )


class Corrections:
    def __init__(self) -> None:
        self.made: dict[int, Correction] = {}
        self.standing: dict[str, _Version] = {}
        """By the measurement's id."""
        self._proposed: dict[int, _Version] = {}

    def versions(
        self, plan: Plan, body: dict[str, Any]
    ) -> tuple[Measurement, Measurement, Measurement]:
        """The measurement as it was sent, as it stands, and as that correction would have it."""
        id_ = body["measurement"]
        original = parse_measurement(plan, body["record"] | {"id": id_})
        before = self.standing[id_].corrected if id_ in self.standing else original
        return original, before, _changed(plan, before, body["to"], by_rig=body["by_rig"])

    def propose(self, plan: Plan, entry: Entry) -> list[int]:
        """Returns the positions of the cells whose records it changes, as does `review`."""
        body, id_ = entry.body, entry.body["measurement"]
        if any(c.measurement == id_ for c in self.pending):
            raise ConflictError("a correction of it is waiting; approve or reject that one first")
        original, before, after = self.versions(plan, body)
        fields = correctable_fields(before)
        self._proposed[entry.index] = _Version(body["entry"], original, after)
        self.made[entry.index] = Correction(
            log_index=entry.index,
            time=entry.time,
            by=entry.actor.name,
            **{name: body[name] for name in ("reason", "measurement", "to")},
            **{name: fields[name] for name in ("item", "condition", "subject")},
            was={name: fields.get(name) for name in body["to"]},
            change=_in_words(before, after),
            positions=sorted({one.cell.position for one in (original, before, after)}),
        )
        return [] if plan.second_person else self._settle(entry.index, outcome="waived")

    def review(self, entry: Entry) -> list[int]:
        """Whoever proposed it may withdraw it, by rejecting it."""
        index, approve = entry.body["correction"], entry.body["approve"]
        if index not in self.made:
            raise NotFoundError(f"there is no correction {index}")
        if (made := self.made[index]).outcome != "pending":
            raise ConflictError(f"that correction is {made.outcome} already")
        if approve and loose_key(entry.actor.name) == loose_key(made.by):
            raise ForbiddenError("a correction must be approved by another person than its author")
        if entry.actor.role not in _MAY_APPROVE:
            raise ForbiddenError(f"the role {entry.actor.role} may not review a correction")
        return self._settle(
            index,
            outcome="approved" if approve else "rejected",
            reviewer=entry.actor.name,
            review_reason=entry.body.get("reason"),
        )

    def _settle(self, index: int, **how: str | None) -> list[int]:
        made = self.made[index] = self.made[index].model_copy(update=how)
        if not made.stands:
            return []
        self.standing[made.measurement] = self._proposed[index]
        return made.positions

    @property
    def pending(self) -> list[Correction]:
        return [made for made in self.made.values() if made.outcome == "pending"]

    def of_cell(self, position: int) -> tuple[Replacement, ...]:
        def here(index: int, one: Measurement) -> Numbered | None:
            return numbered(index, one) if one.cell.position == position else None

        return tuple(
            Replacement(id_, here(index, original), here(index, corrected))
            for id_, (index, original, corrected) in self.standing.items()
            if position in (original.cell.position, corrected.cell.position)
        )
