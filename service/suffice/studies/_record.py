"""Records measurements: all of a batch or none of it, and none of it twice."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from sqlalchemy import Connection, bindparam, select

from suffice._errors import ConflictError, Fault, quoted
from suffice.access._roles import Action, Key
from suffice.items._fields import Output
from suffice.items._measurement import Measurement, parse_measurements
from suffice.ledger._entries import canonical
from suffice.store._database import in_chunks
from suffice.store._store import Store
from suffice.store._tables import measurements
from suffice.studies._measurement_rows import Logged, insert_measurement_rows
from suffice.studies._study import Study, open_study
from suffice.studies._writing import writing

_WITH_IDS = select(measurements.c.id, measurements.c.digest, measurements.c.log_index).where(
    measurements.c.study_id == bindparam("study_id"),
    measurements.c.id.in_(bindparam("ids", expanding=True)),
)


class Receipt(Output):
    indexes: list[int]
    """Where each measurement stands in the log, in the order in which they were sent."""
    stored: int
    """How many of them were new."""
    checkpoint: str
    """Signed, and of a tree that holds them all."""


@dataclass(frozen=True)
class _Encoded:
    measurement: Measurement
    body: bytes
    digest: bytes

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        body = canonical(measurement.content())
        return cls(measurement, body, hashlib.sha256(body).digest())

    @property
    def id(self) -> str:
        return self.measurement.envelope.id


def record_measurements(store: Store, caller: Key, study_key: str, document: object) -> Receipt:
    study = open_study(store, caller, Action.RECORD, study_key)
    batch = _encode(store, study, document)
    with writing(store, study, caller.actor) as writer:
        if len(writer.study.dossier.amendments) > len(study.dossier.amendments):
            batch = _encode(store, writer.study, document)
        indexes, new = _sort_out(writer.connection, study, batch)
        added = writer.appender.append("measurement", [record.body for record in new])
        logged = [Logged(r.measurement, r.digest, i) for r, i in zip(new, added, strict=True)]
        insert_measurement_rows(writer.connection, writer.study, logged, store.settings)
        checkpoint = writer.appender.checkpoint()

    indexes |= {record.id: index for record, index in zip(new, added, strict=True)}
    return Receipt(
        indexes=[indexes[record.id] for record in batch],
        stored=len(new),
        checkpoint=checkpoint.signed(store.signing_key),
    )


def _encode(store: Store, study: Study, document: object) -> list[_Encoded]:
    parsed = parse_measurements(study.plan, document, max_batch=store.settings.max_batch)
    return [_Encoded.of(measurement) for measurement in parsed]


def _sort_out(
    connection: Connection, study: Study, batch: Sequence[_Encoded]
) -> tuple[dict[str, int], list[_Encoded]]:
    """The log indexes of the records that are stored already, and the records that are not."""
    digests: dict[str, bytes] = {}
    indexes: dict[str, int] = {}
    for ids in in_chunks([record.id for record in batch]):
        for row in connection.execute(_WITH_IDS, {"study_id": study.id, "ids": ids}):
            digests[row.id], indexes[row.id] = row.digest, row.log_index

    new, faults = [], []
    for position, record in enumerate(batch):
        if record.id not in digests:
            digests[record.id] = record.digest
            new.append(record)
        elif digests[record.id] != record.digest:
            where = f"log entry {indexes[record.id]}" if record.id in indexes else "this batch"
            message = (
                f"{quoted(record.id)} is in {where} with other content; a record never changes, "
                "so send a new reading under a new id"
            )
            faults.append(Fault(f"[{position}].id" if len(batch) > 1 else "id", message))
    if faults:
        raise ConflictError.of(faults)
    return indexes, new
