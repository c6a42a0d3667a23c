"""Reads a log: its pages, its checkpoint and its proofs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import ColumnElement, select

from suffice._errors import ConflictError, InvalidError, TamperedError
from suffice.audit._chain import checkpoints_in
from suffice.items._fields import Output
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import time_text
from suffice.ledger._merkle import root_of
from suffice.ledger._notes import to_base64
from suffice.ledger._proofs import consistency_proof, inclusion_proof
from suffice.store._log import Log, checkpoint_of, size_of, subtree_hashes
from suffice.store._store import Store
from suffice.store._tables import device_test_ends, device_tests, entries, measurements

_PAGE_BYTES = 16_000_000


class LogEntry(Output):
    index: int
    entry: str
    """The exact text that was hashed."""


class LogPage(Output):
    size: int
    """Of the whole log."""
    entries: list[LogEntry]
    next: int | None
    """The `start` of the next page, if there is one."""


class Proof(Output):
    hashes: list[str]
    checkpoint: str
    """Signed, of the tree that the proof leads to."""


@dataclass(frozen=True)
class LogFilter:
    type: str | None = None
    actor: str | None = None
    subject: str | None = None
    since: datetime | None = None
    until: datetime | None = None

    def conditions(self, log: Log) -> list[ColumnElement[bool]]:
        if any(text and not text.isprintable() for text in (self.type, self.actor, self.subject)):
            raise InvalidError.at("", "a filter must not hold control characters")
        e, found = entries.c, []
        if self.type is not None:
            found.append(e.type == self.type)
        if self.actor is not None:
            found.append(e.actor == self.actor)
        if self.since is not None:
            found.append(e.time >= _bound(self.since))
        if self.until is not None:
            found.append(e.time < _bound(self.until))
        if self.subject is not None:
            m, test = measurements.c, device_tests.c
            measured = select(m.log_index).where(m.study_id == log.id, m.subject == self.subject)
            tests = select(test.log_index).where(
                test.study_id == log.id, test.subject == self.subject
            )
            ends = tests.join(device_test_ends).with_only_columns(device_test_ends.c.log_index)
            found.append(e.log_index.in_(measured.union_all(tests, ends)))
        return found


def _bound(moment: datetime) -> str:
    """A time with no offset is in UTC. The years are clipped so that converting cannot overflow."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return time_text(
        min(max(aware, datetime(1970, 1, 1, tzinfo=UTC)), datetime(9000, 1, 1, tzinfo=UTC))
    )


def log_page(
    store: Store, log: Log, wanted: LogFilter, *, start: int, limit: int, backwards: bool = False
) -> LogPage:
    """Ends early, after at least one entry, where the entries are very large."""
    e = entries.c
    query = select(e.log_index, e.entry).where(e.log_id == log.id, *wanted.conditions(log))
    query = query.where(e.log_index <= start if backwards else e.log_index >= start)
    query = query.order_by(e.log_index.desc() if backwards else e.log_index).limit(limit + 1)
    page: list[LogEntry] = []
    length, following = 0, None
    with store.database.read() as connection:
        size = size_of(connection, log)
        with connection.execute(query.execution_options(yield_per=100)) as rows:
            for index, entry in rows:
                if len(page) == limit or length > _PAGE_BYTES:
                    following = index
                    break
                page.append(LogEntry(index=index, entry=entry.decode(errors="replace")))
                length += len(entry)
    return LogPage(size=size, entries=page, next=following)


def signed_checkpoint(store: Store, log: Log) -> str:
    with store.database.read() as connection:
        return checkpoint_of(connection, log).signed(store.signing_key)


def checkpoint_at(store: Store, log: Log, size: int) -> str:
    return _proof(store, log, size, lambda _: []).checkpoint


def check_receipts(store: Store, log: Log, text: str) -> int:
    """Returns how many entries they vouch for. Raises ConflictError if the log differs."""
    try:
        kept = set(checkpoints_in(text, store.keyring(), "the text"))
    except TamperedError as error:
        raise InvalidError(str(error)) from error
    with store.database.read() as connection:
        size = size_of(connection, log)
        for checkpoint in sorted(kept, key=lambda checkpoint: checkpoint.size):
            if checkpoint.origin != log.origin:
                raise InvalidError(f"a checkpoint is of {checkpoint.origin}, not of this study")
            if checkpoint.size > size or checkpoint.root != root_of(
                subtree_hashes(connection, log, range(checkpoint.size))
            ):
                raise ConflictError(
                    f"the log does not match a checkpoint of {checkpoint.size:,} entries that this "
                    "server signed, so it was changed or cut short"
                )
    return max(checkpoint.size for checkpoint in kept)


def prove_inclusion(store: Store, log: Log, *, index: int, size: int | None) -> Proof:
    return _proof(store, log, size, lambda size: inclusion_proof(index=index, size=size))


def prove_consistency(store: Store, log: Log, *, old_size: int, size: int | None) -> Proof:
    return _proof(
        store, log, size, lambda size: consistency_proof(old_size=old_size, new_size=size)
    )


def _proof(store: Store, log: Log, size: int | None, nodes: Callable[[int], list[range]]) -> Proof:
    with store.database.read() as connection:
        whole = size_of(connection, log)
        size = whole if size is None else size
        if size > whole:
            raise InvalidError.at("size", f"the log has {whole} entries, not {size}")
        try:
            wanted = [*nodes(size), range(size)]
        except ValueError as error:
            raise InvalidError.at("", str(error)) from error
        *hashes, root = (root_of(subtree_hashes(connection, log, leaves)) for leaves in wanted)
    checkpoint = Checkpoint(log.origin, size, root).signed(store.signing_key)
    return Proof(hashes=list(map(to_base64, hashes)), checkpoint=checkpoint)
