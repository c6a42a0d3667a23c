"""One person corrects a slip, and another approves or rejects that."""

from sqlalchemy import Connection, select

from suffice._errors import InvalidError, NotFoundError, quoted
from suffice.access._roles import Action, Key, Role
from suffice.audit._acts import CorrectionAsked, CorrectionReview
from suffice.audit._corrections import correctable_fields
from suffice.items._fields import parse
from suffice.items._measurement import Measurement, stored_measurement
from suffice.ledger._entries import Entry, decode_entry
from suffice.store._store import Store
from suffice.store._tables import entries, measurements
from suffice.studies.storing._study import Study, open_study
from suffice.studies.storing._writer import EntryReceipt, writing

m = measurements.c


class CorrectionReceipt(EntryReceipt):
    outcome: str


def _entry_of(connection: Connection, study: Study, id_: str) -> Entry | None:
    query = select(entries.c.entry).join(measurements).where(m.study_id == study.id, m.id == id_)
    raw = connection.scalar(query)
    return None if raw is None else decode_entry(raw)


def as_it_stands(store: Store, study: Study, id_: str) -> tuple[Entry, Measurement]:
    """A measurement's entry, and what it says after its corrections."""
    with store.database.read() as connection:
        entry = _entry_of(connection, study, id_) if id_.isprintable() else None
    if entry is None:
        raise NotFoundError(f"there is no measurement {quoted(id_)}")
    version = study.dossier.corrections.standing.get(id_)
    return entry, version.corrected if version else stored_measurement(study.plan, entry.body)


def correct(store: Store, caller: Key, study_key: str, document: object) -> CorrectionReceipt:
    """The entry repeats the original, so that the dossier needs no measurement to apply it."""
    study = open_study(store, caller, Action.RESOLVE, study_key)
    asked = parse(CorrectionAsked, document)
    with writing(store, study, caller.actor) as writer:
        original = _entry_of(writer.connection, study, asked.measurement)
        if original is None:
            message = f"there is no measurement {quoted(asked.measurement)}"
            raise InvalidError.at("measurement", message)
        body = asked.model_dump() | {
            "entry": original.index,
            "record": correctable_fields(stored_measurement(writer.study.plan, original.body)),
            "by_rig": original.actor.role == Role.RIG,
        }
        # What the log's JSON cannot hold must be refused by its field's name, before it is tried.
        writer.study.dossier.corrections.versions(writer.study.plan, body)
        index = writer.add("correction", body)
        outcome = writer.study.dossier.corrections.made[index].outcome
        return CorrectionReceipt(**dict(writer.receipt(index)), outcome=outcome)


def review_correction(
    store: Store, caller: Key, study_key: str, index: int, document: object
) -> CorrectionReceipt:
    study = open_study(store, caller, Action.RESOLVE, study_key)
    review = parse(CorrectionReview, document)
    with writing(store, study, caller.actor) as writer:
        body = review.model_dump(exclude_none=True) | {"correction": index}
        receipt = writer.receipt(writer.add("correction_review", body))
        outcome = writer.study.dossier.corrections.made[index].outcome
        return CorrectionReceipt(**dict(receipt), outcome=outcome)
