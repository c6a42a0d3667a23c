"""Rehashes every log, holds it against its checkpoints, and compares it with the tables."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, insert, select
from sqlalchemy.exc import IntegrityError

from suffice._errors import SetupError, TamperedError, blaming
from suffice._settings import Settings
from suffice.access._keys import key_row, revocation_row
from suffice.audit._chain import Chain, open_checkpoint
from suffice.audit._outside_time import OutsideTime
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Entry, utc_now
from suffice.ledger._notes import from_base64
from suffice.store._database import lock
from suffice.store._log import REGISTRY_ID, Log
from suffice.store._schema import check_triggers
from suffice.store._store import Store, open_store
from suffice.store._tables import anchors, entries, keys, logs, revocations
from suffice.store._working_tables import integrity_checks
from suffice.studies.auditing._rebuild import compare_rows, compare_tables
from suffice.studies.auditing._stamping import stamps_of
from suffice.studies.storing._study import Study

logger = logging.getLogger("suffice")


@dataclass(frozen=True)
class Checked:
    log: Log
    size: int
    fault: str | None


def _entries(connection: Connection, log: Log, chain: Chain) -> Iterator[Entry]:
    query = select(entries).where(entries.c.log_id == log.id).order_by(entries.c.log_index)
    with connection.execute(query.execution_options(yield_per=200)) as rows:
        for row in rows:
            entry = chain.add(row.entry, row.hashes)
            said = (entry.index, entry.type, entry.actor.name, entry.time)
            if said != (row.log_index, row.type, row.actor, row.time):
                raise TamperedError(f"entry {entry.index}: its row's columns differ from its text")
            yield entry
    chain.finish()


class _Check:
    """All in one snapshot, so that a write meanwhile cannot look like a fault."""

    def __init__(self, store: Store, connection: Connection, outside: Sequence[Checkpoint]) -> None:
        self._store, self._connection = store, connection
        self._signed: dict[str, list[Checkpoint]] = defaultdict(list)
        for checkpoint in outside:
            self._signed[checkpoint.origin].append(checkpoint)
        self._announced: dict[str, Log] = {}

    def run(self) -> list[Checked]:
        found = [self._checked(self._store.registry)]
        stored = [Log(*row) for row in self._connection.execute(select(logs).order_by(logs.c.id))]
        for log in dict.fromkeys([*self._announced.values(), *stored]):
            if log.id != REGISTRY_ID:
                found.append(self._checked(log))
        return found

    def _checked(self, log: Log) -> Checked:
        signed = self._signed.pop(log.origin, [])
        chain = Chain(log.name, log.origin, ())
        try:
            chain = Chain(log.name, log.origin, [*signed, *self._stamped(log)])
            logged = _entries(self._connection, log, chain)
            if log.id == REGISTRY_ID:
                self._check_registry(logged)
            else:
                compare_tables(self._connection, self._store.settings, log, logged)
        except (TamperedError, SetupError) as error:
            return Checked(log, chain.size, str(error))
        except IntegrityError:
            return Checked(log, chain.size, f"an entry up to {chain.size - 1} repeats another")
        return Checked(log, chain.size, None)

    def _stamped(self, log: Log) -> list[Checkpoint]:
        if not (stamps := stamps_of(self._connection, log)):
            return []
        keys = self._store.signer.ring(self._connection)
        return OutsideTime(list(stamps.values()), keys, None).checkpoints

    def _check_registry(self, logged: Iterator[Entry]) -> None:
        registry = self._store.registry
        self._keys = self._store.signer.ring(self._connection)
        expected: dict[Table, list[dict[str, Any]]] = {keys: [], revocations: [], anchors: []}
        for entry in logged:
            with blaming(entry.index):
                self._note(entry, expected)
        expected[logs] = [vars(log) for log in (registry, *self._announced.values())]
        for table, rows in expected.items():
            order = table.c.id if table is logs else table.c.log_index
            stored = self._connection.execute(select(table).order_by(order)).mappings()
            compare_rows(table, map(dict, stored), rows)
        known = {log.origin for log in self._announced.values()}
        if unknown := set(self._signed) - known:
            raise TamperedError(f"a checkpoint is of {min(unknown)}, which the registry lacks")
        check_triggers(self._connection)

    def _note(self, entry: Entry, expected: dict[Table, list[dict[str, Any]]]) -> None:
        body = entry.body
        if entry.type == "key_issued":
            expected[keys].append(key_row(entry))
        elif entry.type == "key_revoked":
            expected[revocations].append(revocation_row(entry))
        elif entry.type == "study":
            self._announced[body["key"]] = Log(
                entry.index, f"studies/{body['key']}", body["origin"]
            )
            # The root of a tree with one leaf is that leaf's hash.
            pinned = Checkpoint(body["origin"], 1, from_base64(body["plan_hash"]))
            self._signed[pinned.origin].append(pinned)
        elif entry.type == "checkpoint":
            anchored = open_checkpoint(body["checkpoint"], self._keys, f"entry {entry.index}")
            self._signed[anchored.origin].append(anchored)
            study_id = self._announced[body["study"]].id
            expected[anchors].append(
                {"study_id": study_id, "size": anchored.size, "log_index": entry.index}
            )


def check_integrity(store: Store, outside: Sequence[Checkpoint] = ()) -> list[Checked]:
    """`outside` are checkpoints that were kept elsewhere, as in receipts."""
    with store.database.read() as connection:
        return _Check(store, connection, outside).run()


def run_integrity_job(settings: Settings) -> None:
    """For a process of its own. An alarm stays until a later check finds nothing wrong."""
    with open_store(settings, as_it_is=True) as store:
        checked = utc_now()
        found = {check.log.id: check for check in check_integrity(store)}
        for check in found.values():
            if check.fault:
                logger.error("integrity alarm in %s: %s", check.log.name, check.fault)
        rows = [
            {"log_id": i, "checked": checked, "size": c.size, "fault": c.fault}
            for i, c in found.items()
        ]
        with store.database.write() as connection:
            lock(connection, REGISTRY_ID)
            connection.execute(delete(integrity_checks))
            connection.execute(insert(integrity_checks), rows)


def last_checks(store: Store, study: Study) -> dict[str, Row[Any] | None]:
    """Of the study's log and of the registry."""
    ids = {"study": study.id, "registry": REGISTRY_ID}
    query = select(integrity_checks).where(integrity_checks.c.log_id.in_(ids.values()))
    with store.database.read() as connection:
        found = {row.log_id: row for row in connection.execute(query)}
    return {name: found.get(log_id) for name, log_id in ids.items()}
