"""Someone with the run of the database, or of an export, tries to lose a failure."""

import csv
import io
import json
import re
import zipfile
from multiprocessing.context import SpawnProcess
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from sqlalchemy import delete, insert, select, update

from suffice._errors import TamperedError, UnreadableError
from suffice.access._roles import Role
from suffice.audit import _hashing
from suffice.audit._archive import write_archive
from suffice.audit._verify import verify_export
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import canonical
from suffice.ledger._merkle import leaf_hash
from suffice.ledger._notes import SigningKey
from suffice.store._tables import assessments, entries, keys, measurements
from suffice.studies.auditing._anchors import anchor_checkpoints
from suffice.studies.auditing._integrity import check_integrity, run_integrity_job
from tests import naive_tree
from tests.examples import DROP, FORCE, SUS, declaration, drop, drops, force, plan

FAILURE = 4
"""Its index: after the plan, the prior and two passes. Five passes and an assessment follow."""


@pytest.fixture
def study(service):
    service.register(plan(DROP))
    receipt = service.post([drop(number, passed=number != 2) for number in range(8)]).text
    service.work()
    anchor_checkpoints(service.store)
    verifier = service.store.signing_key.verifier
    return SimpleNamespace(receipts=[("receipt", receipt)], key=verifier)


def without_triggers(store, *statements):
    """Drops the guards, makes the change, and puts them back so that only the change can show."""
    with store.database.write() as connection:
        run = connection.exec_driver_sql
        if store.settings.database_url:
            names = ("entries", "measurements", "assessments", "keys")
            off = [f"ALTER TABLE {name} DISABLE TRIGGER ALL" for name in names]
            on = [
                f"ALTER TABLE {name} ENABLE ALWAYS TRIGGER {name}_no_{action}"
                for name in names
                for action in ("update", "delete", "truncate")
            ]
        else:
            connection.commit()
            run("PRAGMA foreign_keys = OFF")
            triggers = run("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").all()
            off, on = [f"DROP TRIGGER {name}" for name, _ in triggers], [sql for _, sql in triggers]
        for statement in (*off, *statements, *on):
            (run if isinstance(statement, str) else connection.execute)(statement)


def at(table, index):
    of_study = table.c.log_id > 0 if table is entries else table.c.study_id > 0
    return of_study & (table.c.log_index == index)


def moved(index, to):
    return update(entries).where(at(entries, index)).values(log_index=to)


def changes(row):
    passing = row.entry.replace(b'"passed":false', b'"passed":true')
    return {
        "edited": (
            [update(entries).where(at(entries, FAILURE)).values(entry=passing)],
            "entry 4 does not match",
        ),
        "deleted": ([delete(entries).where(at(entries, FAILURE))], "entry 4 is missing"),
        "inserted": (
            [
                *(moved(i, i + 1) for i in range(10, 4, -1)),
                insert(entries).values({**row._mapping, "log_index": 5}),
            ],
            "entry 5 is missing or out of place",
        ),
        "reordered": (
            [moved(4, 99), moved(5, 4), moved(99, 5)],
            "entry 4 is missing or out of place",
        ),
        "cut tail": (
            [
                delete(t).where(at(t, i))
                for t in (assessments, measurements, entries)
                for i in range(4, 11)
            ],
            "entry 4 is missing: the log ends there",
        ),
        "edited row": (
            [
                update(measurements)
                .where(at(measurements, FAILURE))
                .values(reading='{"passed":true}')
            ],
            "entry 4: its row in the table measurements has another reading",
        ),
        "deleted row": (
            [delete(measurements).where(at(measurements, FAILURE))],
            "entry 4: its row in the table measurements is missing",
        ),
        "edited decision": (
            [update(assessments).where(at(assessments, 10)).values(covers=99)],
            "entry 10: its row in the table assessments has another covers",
        ),
        "raised role": ([update(keys).values(role="rig")], "table keys has another role"),
    }


@pytest.mark.parametrize("change", changes(SimpleNamespace(entry=b"", _mapping={})))
@pytest.mark.slow
def test_a_changed_database_is_caught_and_the_entry_named(service, study, change):
    assert [check.fault for check in check_integrity(service.store)] == [None, None]
    with service.store.database.read() as connection:
        row = connection.execute(select(entries).where(at(entries, FAILURE))).one()
    statements, words = changes(row)[change]
    without_triggers(service.store, *statements)
    [fault] = [check.fault for check in check_integrity(service.store) if check.fault]
    assert words in fault
    if change in ("edited", "deleted", "inserted", "reordered", "cut tail"):
        with pytest.raises(TamperedError, match=r"entry [45]"):
            verify_export(service.export(), study.key, study.receipts)


def test_the_job_raises_an_alarm_that_holds_a_pass_until_the_damage_is_undone(service, study):
    def seen():
        run_integrity_job(service.store.settings)
        status, metrics = service.status(), service.admin.get("/metrics").text
        health = service.client().get("/healthz").json()["status"]
        alarms = re.search(r"^suffice_integrity_alarms (\d+)", metrics, re.MULTILINE)[1]
        return status["decision"], status["integrity"]["alarm"], health, alarms

    def rename(subject):
        change = update(measurements).where(at(measurements, FAILURE)).values(subject=subject)
        without_triggers(service.store, change)

    assert seen() == ("pass", False, "ok", "0")
    rename("D0")
    assert seen() == ("held", True, "integrity alarm", "1")
    assert "Integrity alarm" in service.sign("conclude", 409)["detail"]
    assert service.post(drop(50)).status_code == 201
    rename("D2")
    service.work()
    assert seen() == ("pass", False, "ok", "0")


@pytest.mark.parametrize(
    ("index", "old", "new"),
    [
        (0, b'"kind":"proportion"', b'"kind":"hidden-value"'),
        (0, b'"format":1', b'"hidden-value'),
        (10, b'"retests":0', b'"retests":"hidden-value"'),
        (11, b'"meaning":"approval"', b'"hidden-value":"approval"'),
    ],
)
def test_an_entry_that_cannot_be_read_is_an_alarm_that_quotes_nothing(
    service, study, caplog, index, old, new
):
    service.sign("conclude")
    with service.store.database.read() as connection:
        entry = connection.scalar(select(entries.c.entry).where(at(entries, index)))
    assert old in entry
    damage = update(entries).where(at(entries, index)).values(entry=entry.replace(old, new))
    without_triggers(service.store, damage)
    service.store.remembered.clear()
    for path in ("/api/v1/studies/s", "/studies/s"):
        reply = service.admin.get(path)
        assert reply.status_code == 500
        assert "integrity alarm" in reply.text.lower()
        assert "hidden-value" not in reply.text
    assert f"entry {index} breaks the log's rules" in caplog.text


@pytest.mark.one_database
def test_a_dropped_trigger_is_an_alarm_of_its_own(service, study):
    with service.store.database.write() as connection:
        connection.exec_driver_sql("DROP TRIGGER entries_no_update")
    assert "entries_no_update" in check_integrity(service.store)[0].fault


def rewritten(service, change, key=None):
    """A whole export made anew from changed entries, and signed again with the real key."""
    documents = [json.loads(entry) for entry in service.entries()]
    change(documents)
    raw = [canonical(document | {"index": index}) for index, document in enumerate(documents)]
    origin = service.get("/studies/s/checkpoint").text.splitlines()[0]
    note = Checkpoint(origin, len(raw), naive_tree.root(raw)).signed(
        key or service.store.signing_key
    )
    path = service.store.settings.home / "forged.zip"
    path.write_bytes(
        b"".join(write_archive(note, lambda: [(e, leaf_hash(e)) for e in raw], (), []))
    )
    return path


@pytest.mark.one_database
def test_a_history_rewritten_with_the_real_key_is_caught_by_an_earlier_receipt(service, study):
    def all_passed(log):
        log[FAILURE]["body"]["passed"] = True
        del log[-1]["body"]["result"]["guarantee"]

    forged = rewritten(service, all_passed)
    assert verify_export(forged, study.key).checkpoint.size == 11
    with pytest.raises(TamperedError, match="does not match a signed checkpoint of 10 entries"):
        verify_export(forged, study.key, study.receipts)
    with pytest.raises(TamperedError, match="no signature by"):
        verify_export(
            rewritten(service, all_passed, SigningKey.generate(study.key.name)), study.key
        )


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("result", "fields", "words"),
    [
        ({"a": 0.99, "b": 0.01}, {"decision": "pass"}, "it has a = 0.9900"),
        ({"a": 0.99, "b": 0.01, "mcse": 0.3}, {}, "it has a = 0.9900"),
        ({}, {"decision": "pass"}, "it says pass"),
        ({"converged": False}, {"decision": "pass"}, "it says pass"),
        ({}, {"n": 30}, "it has n = 30"),
        ({"statistics": {"n": 4, "ppk": 2.5}}, {}, "its statistics is not"),
    ],
)
def test_replay_catches_a_forged_assessment(service, result, fields, words):
    service.register(plan(FORCE))
    service.settled([force(number, value) for number, value in enumerate([9.2, 10.1, 10.9, 9.8])])

    def forge(log):
        log[-1]["body"] |= fields | {"result": log[-1]["body"]["result"] | result}

    key, forged = service.store.signing_key.verifier, rewritten(service, forge)
    verify_export(forged, key)
    with pytest.raises(TamperedError, match=f"entry 6, an assessment of force .*{words}"):
        verify_export(forged, key, replay=True)


@pytest.mark.one_database
@pytest.mark.parametrize("forged", [{"converged": False, "a": 0.94}, {"mean": 92}])
def test_replay_catches_a_failure_that_was_talked_down(service, forged):
    service.register(plan(SUS | {"beta": 0.95, "min_n": 5}))
    service.settled([{"id": n, "item": "sus", "subject": n, "score": 30 + n} for n in range(6)])

    def forge(log):
        log[-1]["body"]["result"] |= forged

    with pytest.raises(TamperedError, match="is not what the entries give"):
        verify_export(rewritten(service, forge), service.store.signing_key.verifier, replay=True)


@pytest.mark.one_database
def test_replay_checks_a_decision_that_was_later_undone_and_allows_for_other_draws(service):
    service.register(plan(DROP, FORCE))
    service.settled(drops(4))
    service.settled([drop(9, False), *(force(n, 9.2 + n / 3) for n in range(5))])

    def other_draws(log):
        found = next(e["body"] for e in log[::-1] if e["body"].get("item") == "force")["result"]
        found["a"] += 2 * found["mcse"]

    key = service.store.signing_key.verifier
    assert verify_export(rewritten(service, other_draws), key, replay=True).replayed == 2
    with pytest.raises(TamperedError, match="entry 7, an assessment of drop"):
        verify_export(
            rewritten(service, lambda log: log[7]["body"].update(decision="pass")), key, replay=True
        )


@pytest.mark.one_database
def test_the_verifier_does_not_take_the_servers_word_for_holds_and_exclusions(service):
    service.register(plan(DROP))
    service.post([*drops(6), drop(6, None)])
    service.act("device-tests", **declaration(7))
    service.act("device-test-ends", id="T7", outcome="aborted")
    conceded = service.act("concessions", device_test="T7", reason="Lost")["index"]
    request = service.act("exclusions", measurements=["d6"], criterion="Dark")["index"]
    observer = service.client(service.token(Role.OBSERVER))
    observer.post(f"/api/v1/studies/s/reviews/{request}", json={"measurements": ["d0"]})
    service.work()
    signed = service.sign("abandon", reason="Redesign")["index"]
    key = service.store.signing_key.verifier

    for change, words in [
        (lambda log: log[conceded]["body"].update(counted=[]), "does not count the results"),
        (lambda log: log[request + 1]["actor"].update(role="engineer"), "only an observer"),
        (lambda log: log.insert(request + 2, log[request + 1]), "its one try"),
        (lambda log: log[signed]["body"].update(decision="pass"), "it signs pass"),
        (lambda log: log[2]["body"].update(subject="Z"), "signs another history"),
        (lambda log: log.append(log[2]), "the same id"),
        (lambda log: log.append(log[0]), "plan entry cannot stand here"),
        (lambda log: log[2].update(body={}), "entry 2 breaks"),
    ]:
        with pytest.raises(TamperedError, match=words):
            verify_export(rewritten(service, change), key)


@pytest.mark.one_database
@pytest.mark.slow
def test_a_long_log_is_hashed_in_another_process_to_the_same_end(service, study, monkeypatch):
    path = service.export()
    in_one_process = verify_export(path, study.key, replay=True)
    monkeypatch.setattr(_hashing, "LONG_LOG", 0)
    with monkeypatch.context() as only_there:
        only_there.setattr(_hashing, "Chain", None)
        assert verify_export(path, study.key, replay=True) == in_one_process
    with monkeypatch.context() as limited:
        limited.setattr(SpawnProcess, "start", Mock(side_effect=BlockingIOError))
        assert verify_export(path, study.key, replay=True) == in_one_process
    # The reader fails on this too, and meets it first.
    repacked(path, "entries.jsonl", lambda text: text.replace(b'"passed":false', b'"passed":"?"'))
    with pytest.raises(TamperedError, match="entry 4 does not match its hash"):
        verify_export(path, study.key)


@pytest.mark.one_database
def test_the_entries_that_are_read_must_be_those_that_were_hashed(service, study, monkeypatch):
    forged = rewritten(service, lambda log: log[FAILURE]["body"].update(subject="Z"))
    genuine, hashed = service.export(), _hashing._hashed
    own = Checkpoint.opened(service.get("/studies/s/checkpoint").text, service.store.keyring())
    monkeypatch.setattr(_hashing, "_hashed", lambda *_: hashed(genuine, own, []))
    with pytest.raises(TamperedError, match="changed while it was being verified"):
        verify_export(forged, study.key)


def repacked(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, content in (members | {name: change(members[name])}).items():
            archive.writestr(member, content)
    return path


@pytest.mark.one_database
def test_a_changed_export_is_caught(service, study):
    def last_lines_off(content):
        return b"".join(content.splitlines(keepends=True)[:-2])

    for name, change, words in [
        (
            "entries.jsonl",
            lambda text: text.replace(b'"passed":false', b'"passed":true'),
            "entry 4",
        ),
        ("entries.jsonl", last_lines_off, "entry 9 is missing"),
        ("entries.jsonl", lambda text: text + text, "entry 11 is past"),
        ("entries.jsonl", lambda _: b"", "entry 0 is missing"),
        ("entries.jsonl", lambda text: b"\xff" + text, "entry 0 cannot be read"),
        ("checkpoint", lambda text: text.replace(b"\n11\n", b"\n10\n"), "does not match the note"),
        (
            "measurements.csv",
            lambda text: text.replace(b"false", b"true"),
            "csv differs .* entry 4",
        ),
        ("measurements.csv", last_lines_off, "csv differs .* entry 8"),
        (
            "measurements.csv",
            lambda text: text.replace(b",,,,,,,\r\n", b"yes,,,,,,,\r\n"),
            "the exclusions",
        ),
    ]:
        with pytest.raises(TamperedError, match=words):
            verify_export(repacked(service.export(), name, change), study.key)
    path = service.export()
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(UnreadableError, match="as an export"):
        verify_export(path, study.key)


@pytest.mark.one_database
def test_the_exported_table_keeps_text_as_text_and_numbers_as_numbers(service):
    service.register(plan(FORCE | {"lower": -12}))
    service.post(force(1, -3.5, subject="=cmd|'x'", id="-1+1", context={"n": 1e20, "t": "a,\n\0"}))
    with zipfile.ZipFile(service.export()) as archive:
        [row] = csv.DictReader(io.StringIO(archive.read("measurements.csv").decode("utf-8-sig")))
    assert (row["subject"], row["id"], row["value"]) == ("'=cmd|'x'", "'-1+1", "-3.5")
    service.audit()


@pytest.mark.one_database
@pytest.mark.parametrize(
    ("fields", "guarantee", "words"),
    [
        ({"decision": "pass"}, {}, "do not meet the guarantee"),
        ({"decision": "pass"}, None, "do not meet the guarantee"),
        ({"decision": "pass"}, {"evidence": 21, "met": True}, "do not meet the guarantee"),
        ({}, {"bound": 0.99}, "its guarantee has bound = 0.99"),
    ],
)
def test_a_forged_guarantee_is_caught_even_without_replay(service, fields, guarantee, words):
    service.register(plan(DROP | {"min_n": 4}, guaranteed=True))
    assert service.settled(drops(4))["decision"] == "continue"

    def forge(log):
        log[-1]["body"] |= fields
        found = log[-1]["body"]["result"].pop("guarantee")
        if guarantee is not None:
            log[-1]["body"]["result"]["guarantee"] = found | guarantee

    for replay in (False, True):
        with pytest.raises(TamperedError, match=f"{words}|says pass, but the entries give"):
            verify_export(
                rewritten(service, forge), service.store.signing_key.verifier, replay=replay
            )


@pytest.mark.one_database
def test_a_pass_that_was_logged_before_there_was_a_guarantee_is_given_its_own(service):
    service.register(plan(DROP | {"min_n": 4}))
    headline = service.settled(drops(4))["headline"]
    older = rewritten(service, lambda log: log[-1]["body"]["result"].pop("guarantee"))
    found = verify_export(older, service.store.signing_key.verifier, replay=True)
    assert found.verdict.headline == headline
    assert "1 cell passed without the guarantee" in headline
