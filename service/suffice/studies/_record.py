"""Records measurements: all of a batch or none of it, and none of it twice."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from sqlalchemy import Connection, Row, bindparam, select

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
from suffice.studies._writing import Writer, writing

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
class Encoded:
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
        added = append_new(store, writer, new)
        checkpoint = writer.appender.checkpoint()

    indexes |= {record.id: index for record, index in zip(new, added, strict=True)}
    return Receipt(
        indexes=[indexes[record.id] for record in batch],
        stored=len(new),
        checkpoint=checkpoint.signed(store.signing_key),
    )


def append_new(store: Store, writer: Writer, new: Sequence[Encoded]) -> range:
    added = writer.appender.append("measurement", [record.body for record in new])
    logged = [Logged(r.measurement, r.digest, i) for r, i in zip(new, added, strict=True)]
    insert_measurement_rows(writer.connection, writer.study, logged, store.settings)
    return added


def stored_with_ids(
    connection: Connection, study: Study, ids: Sequence[str]
) -> dict[str, Row[Any]]:
    return {
        row.id: row
        for some in in_chunks(ids)
        for row in connection.execute(_WITH_IDS, {"study_id": study.id, "ids": some})
    }


def _encode(store: Store, study: Study, document: object) -> list[Encoded]:
    parsed = parse_measurements(study.plan, document, max_batch=store.settings.max_batch)
    return [Encoded.of(measurement) for measurement in parsed]


def _sort_out(
    connection: Connection, study: Study, batch: Sequence[Encoded]
) -> tuple[dict[str, int], list[Encoded]]:
    """The log indexes of the records that are stored already, and the records that are not."""
    stored = stored_with_ids(connection, study, [record.id for record in batch])
    digests = {id_: row.digest for id_, row in stored.items()}
    indexes = {id_: row.log_index for id_, row in stored.items()}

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
