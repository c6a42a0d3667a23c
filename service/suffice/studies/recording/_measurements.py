"""Records measurements: all of a batch or none of it, and none of it twice."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple, Self

from sqlalchemy import Connection

from suffice._errors import ConflictError, Fault, ForbiddenError, InvalidError, quoted
from suffice.access._roles import Action, Key
from suffice.items._fields import Output
from suffice.items._measurement import Measurement, parse_measurements
from suffice.ledger._entries import canonical
from suffice.store._statements import Query
from suffice.store._store import Store
from suffice.studies.storing._measurement_rows import Logged, insert_measurement_rows
from suffice.studies.storing._study import Study, last_seen, load_study
from suffice.studies.storing._writer import Writer, writing

_WITH_IDS = Query(
    "SELECT id, digest, log_index FROM measurements WHERE study_id = :study AND id IN :ids"
)


class Receipt(Output):
    indexes: list[int]
    """Where each measurement stands in the log, in the order in which they were sent."""
    stored: int
    """How many of them were new."""
    checkpoint: str
    """Signed, and of a tree that holds them all."""


class Stored(NamedTuple):
    digest: bytes
    log_index: int


class Encoded(NamedTuple):
    measurement: Measurement
    body: bytes
    digest: bytes
    id: str

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        body = canonical(measurement.content())
        return cls(measurement, body, hashlib.sha256(body).digest(), measurement.envelope.id)


def record_measurements(store: Store, caller: Key, study_key: str, document: object) -> Receipt:
    caller.require(Action.RECORD, study_key)
    study = last_seen(store, study_key)
    try:
        batch = _encode(store, study, document)
    except InvalidError:  # It may suit an amendment that this process has not seen yet.
        study = load_study(store, study_key)
        batch = _encode(store, study, document)
    with writing(store, study, caller.actor) as writer:
        if len(writer.study.dossier.amendments) > len(study.dossier.amendments):
            batch = _encode(store, writer.study, document)
        indexes, new = _sort_out(writer.connection, study, batch)
        added = append_new(store, writer, new)
        checkpoint = writer.appender.checkpoint()
    if writer.study is not study:
        load_study(store, study_key)

    indexes |= {record.id: index for record, index in zip(new, added, strict=True)}
    return Receipt(
        indexes=[indexes[record.id] for record in batch],
        stored=len(new),
        checkpoint=checkpoint.signed(store.signing_key),
    )


def append_new(store: Store, writer: Writer, new: Sequence[Encoded]) -> range:
    if station := writer.appender.actor.station:
        _check_station(station, new)
    added = writer.appender.append("measurement", [record.body for record in new])
    logged = [Logged(r.measurement, r.digest, i) for r, i in zip(new, added, strict=True)]
    insert_measurement_rows(writer.connection, writer.study, logged, store.settings)
    return added


def _check_station(station: str, new: Sequence[Encoded]) -> None:
    for record in new:
        if (named := record.measurement.envelope.station) != station:
            raise ForbiddenError.at(
                "station",
                f"this key is tied to {quoted(station)}, but {quoted(record.id)} names "
                f"{quoted(named) if named else 'no station'}; name the key's, or use another key",
            )


def stored_with_ids(connection: Connection, study: Study, ids: Sequence[str]) -> dict[str, Stored]:
    return {id_: Stored(*row) for id_, *row in _WITH_IDS.rows(connection, study=study.id, ids=ids)}


def with_conditions(study: Study, sent: object) -> object:
    """A rig that never had to name its condition goes on when an amendment adds another."""
    if isinstance(sent, list):
        return [with_conditions(study, one) for one in sent]
    if not (isinstance(sent, dict) and isinstance(item := sent.get("item"), str)):
        return sent
    condition = sent.get("condition")
    return sent | {
        "condition": study.dossier.sole_conditions.get(item) if condition is None else condition
    }


def _encode(store: Store, study: Study, document: object) -> list[Encoded]:
    if study.dossier.amendments:
        document = with_conditions(study, document)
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
