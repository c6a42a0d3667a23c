"""What a rig tells of its spool: a refused record that it gives up, and the receipts it holds."""

from typing import Annotated

from pydantic import Field, JsonValue, StringConstraints
from sqlalchemy import Connection, select

from suffice._errors import InvalidError
from suffice.access._roles import Action, Key
from suffice.doubts._refused import identity_of
from suffice.items._fields import Input, Name, Output, Prose, parse
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import body_of
from suffice.ledger._merkle import root_of
from suffice.ledger._notes import from_base64
from suffice.store._log import Log, size_of, subtree_hashes
from suffice.store._store import Store
from suffice.store._tables import entries
from suffice.studies.storing._study import open_study
from suffice.studies.storing._writer import EntryReceipt, Writer, writing


class Dismissal(Input):
    id: Annotated[str, StringConstraints(min_length=1, max_length=200)]
    """The record's."""
    reason: Prose
    measurement: dict[str, JsonValue] | None = None
    """As it was sent, if the record was one."""


class Receipts(Input):
    checkpoints: list[Annotated[str, StringConstraints(max_length=2000)]] = Field(max_length=200)
    station: Name | None = None


class ReceiptsChecked(Output):
    lost: list[int]
    """The places in the list of those that the log no longer matches."""
    foreign: list[int]
    """Of those from another installation."""


def _logged(writer: Writer, entry_type: str, body: dict[str, object]) -> EntryReceipt:
    """Once, however often it is sent."""
    query = select(entries.c.log_index, entries.c.entry).where(
        entries.c.log_id == writer.study.id, entries.c.type == entry_type
    )
    for index, entry in writer.connection.execute(query).all():
        if body_of(entry) == body:
            return writer.receipt(index, is_new=False)
    return writer.receipt(writer.add(entry_type, body))


def dismiss(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    """That frees the rig, not the study: a dismissed reading is a doubt until it is answered."""
    study = open_study(store, caller, Action.RECORD, study_key)
    dismissal = parse(Dismissal, document)
    body = dismissal.model_dump(include={"id", "reason"})
    if dismissal.measurement is not None:
        body["reading"] = identity_of(study.plan, dismissal.measurement)
    with writing(store, study, caller.actor) as writer:
        return _logged(writer, "dismissal", body)


def _unsigned(place: int, note: str) -> Checkpoint:
    """A restored server may not know the key that signed it. A false one can only raise a doubt."""
    try:
        origin, size, root, *_ = note.splitlines()
        if int(size) < 1:
            raise ValueError
        return Checkpoint(origin, int(size), from_base64(root))
    except ValueError as error:
        raise InvalidError.at(f"checkpoints[{place}]", "is not a checkpoint") from error


def _matches(connection: Connection, log: Log, kept: Checkpoint) -> bool:
    return kept.size <= size_of(connection, log) and kept.root == root_of(
        subtree_hashes(connection, log, range(kept.size))
    )


def check_rig_receipts(
    store: Store, caller: Key, study_key: str, document: object
) -> ReceiptsChecked:
    """A promise that the log has not kept is logged, before the rig hears of it."""
    study = open_study(store, caller, Action.RECORD, study_key)
    receipts = parse(Receipts, document)
    kept = [_unsigned(*numbered) for numbered in enumerate(receipts.checkpoints)]
    ours = [place for place, one in enumerate(kept) if one.origin == study.log.origin]
    with store.database.read() as connection:
        lost = [place for place in ours if not _matches(connection, study.log, kept[place])]
    if lost:
        largest = receipts.checkpoints[max(lost, key=lambda place: kept[place].size)]
        with writing(store, study, caller.actor) as writer:
            _logged(writer, "loss", {"checkpoint": largest, "station": receipts.station})
    return ReceiptsChecked(lost=lost, foreign=sorted(set(range(len(kept))) - set(ours)))
