"""What must hold of the records: that they count, hold a pass, show tampering and come back."""

import base64
import hashlib
import json
import sqlite3
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from suffice._errors import SufficeError
from suffice.access._roles import Role
from suffice.audit._archive import write_archive
from suffice.audit._verify import verify_export
from suffice.ledger._checkpoint import Checkpoint
from suffice.store._store import DATABASE_FILE, open_store
from suffice.store._tables import RECORDS, entries
from suffice.studies.auditing._integrity import check_integrity
from suffice.studies.upkeep._backups import back_up, restore
from suffice.validation._checks import Finding, Requirements, close, same, says
from suffice.validation._items import analyzed, item
from suffice.validation._scratch import Scratch, drop, settings_in
from suffice.validation._statistics import FORCES

Findings = Iterator[Finding]

OF_RECORDS = Requirements[Scratch]()
_INTEGRITY = "The manual's page on integrity"


def _refusal(act: Callable[[], object]) -> str:
    try:
        act()
    except SufficeError as error:
        return str(error)
    return "It was accepted."


def _root(leaves: list[bytes]) -> bytes:
    """RFC 6962, section 2.1, as it is written there."""
    if len(leaves) == 1:
        return hashlib.sha256(b"\0" + leaves[0]).digest()
    left = 1 << (len(leaves) - 1).bit_length() - 1
    return hashlib.sha256(b"\1" + _root(leaves[:left]) + _root(leaves[left:])).digest()


def _members(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@OF_RECORDS.add(
    "R1", "A reading is stored once, never replaced, and not undone by a retest", _INTEGRITY
)
def _recording(scratch: Scratch) -> Findings:
    study = scratch.study(drop(1), drop(2, False))
    codes = [study.post("measurements", drop(2, passed)).status_code for passed in (False, True)]
    yield same(
        "The replies to the same reading again, and to another under its id", [200, 409], codes
    )
    study.do("measurements", drop(2, id="retest"))
    [cell] = study.status()["items"]
    found = [cell["n"], cell["result"]["passes"], cell["retests"]]
    yield same("Devices, passes and retests once a failure is retested", [2, 1, 1], found)


@OF_RECORDS.add(
    "R2",
    "The server's workers give what the engine gives with no server",
    "The same readings with no server",
)
def _workers(scratch: Scratch) -> Findings:
    records = [{"id": n, "item": "force", "subject": n, "value": v} for n, v in enumerate(FORCES)]
    study = scratch.study(*records, of=item("force", lower=8, upper=12))
    alone = analyzed("force", FORCES, lower=8, upper=12).result.a
    yield close("The probability", alone, study.status()["items"][0]["result"]["a"], 1e-9)


@OF_RECORDS.add("H1", "An unusable reading holds a pass until it is accounted for", _INTEGRITY)
def _unusable(scratch: Scratch) -> Findings:
    study = scratch.passing(drop(10, None))
    yield same("Nine passes and a lost reading", "held", study.decision())
    study.do("concessions", {"measurement": "d10", "reason": "The gauge gave nothing"})
    [cell] = study.status()["items"]
    yield close("Once conceded it counts as a failure", 1 - 12 / 2**11, cell["result"]["a"], 1e-9)
    yield same("The decision then", "pass", study.decision())


@OF_RECORDS.add("H2", "A gap in a rig's numbers holds a pass", _INTEGRITY)
def _gap(scratch: Scratch) -> Findings:
    study = scratch.passing(*(drop(10 + n, station="Rig", sequence=n) for n in (1, 3)))
    yield same("With numbers 1 and 3", "held", study.decision())
    study.do("measurements", drop(12, station="Rig", sequence=2))
    yield same("Once number 2 is in", "pass", study.decision())


@OF_RECORDS.add("H3", "A declared test with no result holds a pass", _INTEGRITY)
def _declared(scratch: Scratch) -> Findings:
    study = scratch.passing()
    study.do("device-tests", {"id": "T", "subject": "D10", "cells": [{"item": "drop"}]})
    yield same("While it is open", "held", study.decision())
    study.do("device-test-ends", {"id": "T", "outcome": "closed"})
    yield same("Closed with no result", "held", study.decision())
    study.do("measurements", drop(10, device_test="T"))
    yield same("With its result", "pass", study.decision())


@OF_RECORDS.add("H4", "A reading is excluded only by another person's blind review", _INTEGRITY)
def _exclusion(scratch: Scratch) -> Findings:
    study = scratch.passing(drop(10, None, context={"fixture": "loose"}))
    picked = {"measurements": ["d10"]}
    request = study.do("exclusions", picked | {"criterion": "The fixture was loose"}).json()[
        "index"
    ]
    study.post(f"reviews/{request}", picked, scratch.client("ENGINEER", Role.OBSERVER))
    yield same("After the proposer's review with a second token", "held", study.decision())
    study.do(f"reviews/{request}", picked, scratch.client("Observer", Role.OBSERVER))
    yield same("After an observer's", "pass", study.decision())


@OF_RECORDS.add("T1", "Triggers refuse to change or remove any record", _INTEGRITY)
def _triggers(scratch: Scratch) -> Findings:
    scratch.passing().status()
    database, allowed, tried = scratch.store.database, [], 0
    with database.read() as connection:
        filled = [table for table in RECORDS if connection.execute(select(table).limit(1)).first()]
    for table in filled:
        name, column = table.name, table.columns.keys()[-1]
        for statement in (f"UPDATE {name} SET {column} = {column}", f"DELETE FROM {name}"):
            tried += 1
            try:
                with database.write() as connection:
                    connection.exec_driver_sql(statement)
                    connection.rollback()
                allowed.append(statement)
            except DBAPIError as error:
                allowed += [statement] * ("append-only" not in str(error.orig))
    yield same(f"Of {tried} statements on {len(filled)} tables, those not refused", [], allowed)
    home = _altered_copy(scratch, "DROP TRIGGER entries_no_delete")
    yield says(
        "A start with a trigger gone",
        "entries_no_delete",
        _refusal(lambda: _faults(home, as_it_is=False)),
    )


def _altered_copy(scratch: Scratch, script: str) -> Path:
    file, home = scratch.new_path(), scratch.new_path()
    back_up(scratch.store.settings, file)
    restore(settings_in(home), file)
    with closing(sqlite3.connect(home / DATABASE_FILE)) as outsider:
        outsider.executescript(script)
    return home


def _faults(home: Path, *, as_it_is: bool = True) -> str:
    with open_store(settings_in(home), as_it_is=as_it_is) as store:
        return "; ".join(check.fault for check in check_integrity(store) if check.fault)


@OF_RECORDS.add("T2", "A reading that is changed in the database raises an alarm", _INTEGRITY)
def _changed_table(scratch: Scratch) -> Findings:
    scratch.study(drop(1, False)).status()
    change = "UPDATE measurements SET reading = replace(reading, 'false', 'true')"
    home = _altered_copy(scratch, f"DROP TRIGGER measurements_no_update; {change}")
    yield says("The integrity check of an altered copy", "has another reading", _faults(home))


@OF_RECORDS.add(
    "T3", "An export verifies with no server, and an altered one does not", "RFC 6962, section 2.1"
)
def _changed_export(scratch: Scratch) -> Findings:
    study, key = scratch.passing(drop(10, False)), scratch.store.signing_key.verifier
    members = _members(export := study.export())
    root = base64.b64encode(_root(members["entries.jsonl"].splitlines())).decode()
    yield same("The signed root", root, members["checkpoint"].decode().splitlines()[2])
    found = verify_export(export, key, [("receipt", study.receipt)], replay=True)
    yield same("The decision, recomputed", "pass", found.verdict.decision.value)
    members["entries.jsonl"] = members["entries.jsonl"].replace(b'"passed":false', b'"passed":true')
    with zipfile.ZipFile(altered := scratch.new_path(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    refusal = _refusal(lambda: verify_export(altered, key))
    yield says("With a failure made a pass", "does not match its hash", refusal)


@OF_RECORDS.add("T4", "A receipt shows up a history rewritten with the real key", _INTEGRITY)
def _rewritten(scratch: Scratch) -> Findings:
    study, key = scratch.study(drop(1), drop(2, False)), scratch.store.signing_key
    origin, size, *_ = json.loads(study.receipt)["checkpoint"].splitlines()
    logged = _members(study.export())["entries.jsonl"]
    forged = logged.replace(b'"passed":false', b'"passed":true').splitlines()[: int(size)]
    note = Checkpoint(origin, len(forged), _root(forged)).signed(key)
    rows = [(entry, _root([entry])) for entry in forged]
    (path := scratch.new_path()).write_bytes(b"".join(write_archive(note, lambda: rows, (), [])))
    refusal = _refusal(lambda: verify_export(path, key.verifier, [("receipt", study.receipt)]))
    yield says("The forgery against the receipt", "does not match a signed checkpoint", refusal)


@OF_RECORDS.add(
    "B1", "A backup restores every entry, and the key", "The database before the backup"
)
def _backup(scratch: Scratch) -> Findings:
    scratch.passing().status()
    query = select(entries.c.entry).order_by(entries.c.log_id, entries.c.log_index)
    with scratch.store.database.read() as connection:
        before = set(connection.scalars(query))
    file, settings = scratch.new_path(), settings_in(scratch.new_path())
    checks = back_up(scratch.store.settings, file) + restore(settings, file)
    yield same(
        "Faults in the backup and the restored copy", [], [c.fault for c in checks if c.fault]
    )
    with open_store(settings) as restored, restored.database.read() as connection:
        back = before & set(connection.scalars(query))
        key = str(restored.signing_key.verifier)
    yield same("Entries that came back byte for byte", len(before), len(back))
    yield same("The verifier key", str(scratch.store.signing_key.verifier), key)
    yield says("A restore over records", "holds records", _refusal(lambda: restore(settings, file)))
