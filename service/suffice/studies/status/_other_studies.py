"""The other studies of the same product, so that starting again hides nothing."""

from sqlalchemy import Connection, func, select

from suffice.access._roles import Key
from suffice.audit._verdict import State
from suffice.items._fields import Output, loose_key
from suffice.items._stop_rule import Decision
from suffice.store._store import Store
from suffice.store._tables import devices, studies
from suffice.studies.status._verdict import judged
from suffice.studies.storing._study import Study, study_in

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
    product = study.plan.product
    if product is None:
        return []
    others = select(studies).where(studies.c.id != study.id, studies.c.product.is_not(None))
    related = []
    for row in connection.execute(others.order_by(studies.c.id)).all():
        if loose_key(row.product) != loose_key(product):
            continue
        other, there = study_in(connection, store, row.key), devices.alias()
        shared = select(devices.c.key, func.count().over()).where(devices.c.study_id == study.id)
        shared = shared.join(there, (there.c.study_id == other.id) & (there.c.key == devices.c.key))
        found = connection.execute(shared.order_by(devices.c.key).limit(_DEVICES_SHOWN)).all()
        verdict = judged(connection, other).verdict
        related.append(
            RelatedStudy(
                key=row.key if viewer is None or viewer.reaches(row.key) else None,
                created=row.created,
                state=verdict.state,
                decision=verdict.decision,
                shared_devices=found[0][1] if found else 0,
                some_shared_devices=[key for key, _ in found],
            )
        )
    return related
