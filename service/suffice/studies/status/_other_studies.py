"""Other studies of the same product or devices, so that starting again hides nothing."""

from sqlalchemy import Connection, select

from suffice.access._roles import Key
from suffice.audit._verdict import State
from suffice.items._fields import Output, loose_key
from suffice.items._stop_rule import Decision
from suffice.store._store import Store
from suffice.store._tables import studies
from suffice.studies.status._change_marks import change_marks
from suffice.studies.status._shared_devices import shared_devices
from suffice.studies.status._study_list import line_of
from suffice.studies.storing._study import Study

_DEVICES_SHOWN = 20


class RelatedStudy(Output):
    key: str | None
    """None where the viewer's key does not reach it. That it exists is shown all the same."""
    created: str
    state: State
    decision: Decision
    shared_devices: int
    some_shared_devices: list[str]

    @property
    def note(self) -> str:
        name = f", {self.key}," if self.key else ""
        note = f"Another study of this product{name} is {self.state}, at {self.decision}."
        if self.shared_devices:
            some = ", ".join(self.some_shared_devices[:5])
            note += f" Devices seen there too: {self.shared_devices:,}, such as {some}."
        return note


def with_others(headline: str, others: list[RelatedStudy]) -> str:
    if not others:
        return headline
    failed = sum(other.decision is Decision.FAIL for other in others)
    abandoned = sum(other.state == "abandoned" for other in others)
    sharing = sum(other.shared_devices > 0 for other in others)
    return (
        f"{headline} Other studies of this product: {len(others)} ({failed} failed, "
        f"{abandoned} abandoned, {sharing} with devices in common)."
    )


def related_studies(
    connection: Connection, store: Store, study: Study, viewer: Key | None
) -> list[RelatedStudy]:
    """Two products may use the same serial numbers, so devices count only where one names none."""
    product = loose_key(study.plan.product or "")
    query = select(studies).where(studies.c.id != study.id).order_by(studies.c.id)
    named = [(row, loose_key(row.product or "")) for row in connection.execute(query)]
    others = [
        (row, theirs) for row, theirs in named if not (product and theirs) or theirs == product
    ]
    if not others:
        return []
    marks = change_marks(connection)
    sizes = {mark.study_id: mark.last_index + 1 for mark in marks.values()}
    shared = shared_devices(connection, study, sizes, [row.id for row, _ in others])
    related = []
    for row, theirs in others:
        both = shared[row.id]
        if not (both or (product and theirs)):
            continue
        line = line_of(connection, store, row.key, marks[row.key])  # None if its log is damaged.
        related.append(
            RelatedStudy(
                key=row.key if viewer is None or viewer.reaches(row.key) else None,
                created=row.created,
                state=line.verdict.state if line else "open",
                decision=line.verdict.decision if line else Decision.HELD,
                shared_devices=len(both),
                some_shared_devices=list(both[:_DEVICES_SHOWN]),
            )
        )
    return related
