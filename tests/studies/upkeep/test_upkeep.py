"""Backups, moving house, a new signing key, and what a running server tells of itself."""

import json
import logging
import subprocess
import threading
import zipfile
from contextlib import suppress

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import make_url, select

from suffice._errors import SetupError, TamperedError, UnreadableError
from suffice._settings import Settings
from suffice.audit._verify import verify_export
from suffice.cli._logging import _Formatter
from suffice.ledger._entries import SERVICE
from suffice.ledger._keyring import handover
from suffice.ledger._notes import SigningKey
from suffice.store import _signer
from suffice.store._store import open_store
from suffice.store._tables import entries
from suffice.studies.auditing._anchors import anchor_checkpoints
from suffice.studies.upkeep._backups import back_up, restore
from tests import examples as e
from tests.conftest import Service, new_postgres_database
from tests.processes import Installation
from tests.upgrade.make_stored import fill


def hashes_in(settings):
    with open_store(settings) as store, store.database.read() as connection:
        return connection.execute(select(entries).order_by(*entries.primary_key)).all()


@pytest.mark.one_database
def test_a_backup_of_a_live_home_restores_with_every_record_acknowledged_before_it(
    service, installation, tmp_path
):
    service.register(e.plan(e.DROP))
    receipt, stop = service.post(e.drops(50)).text, threading.Event()

    def write():
        for number in range(50, 5000):
            if not stop.wait(0.02):
                service.post(e.drop(number))

    writer = threading.Thread(target=write)
    writer.start()
    made = installation.run("backup", tmp_path / "backup.zip")
    stop.set()
    writer.join()
    assert (made.returncode, (tmp_path / "backup.zip").stat().st_mode & 0o777) == (0, 0o600), (
        made.stderr
    )
    restored = Installation(home=tmp_path / "new").run("restore", tmp_path / "backup.zip")
    assert "entries match their hashes and tables" in restored.stdout, restored.stderr
    with open_store(Settings(home=tmp_path / "new")) as store:
        again = Service(store)
        assert (
            again.client(service.admin_token)
            .post("/api/v1/studies/s/measurements", json=e.drop("x"))
            .is_success
        )
        key = service.store.signing_key.verifier
        assert verify_export(again.export(), key, [("receipt", receipt)]).vouched == 52


@pytest.mark.slow
def test_every_hash_survives_a_move_to_the_other_database(service, settings, tmp_path):
    fill(service)
    anchor_checkpoints(service.store)
    assert not any(check.fault for check in back_up(settings, tmp_path / "backup.zip"))
    with new_postgres_database() as url:
        moved = Settings(home=tmp_path / "new", database_url=None if settings.database_url else url)
        assert not any(check.fault for check in restore(moved, tmp_path / "backup.zip"))
        assert hashes_in(moved) == hashes_in(settings)
        with open_store(moved) as store:
            assert Service(store).status() == service.status()


def test_neither_a_backup_nor_a_restore_replaces_anything(store, settings, tmp_path):
    back_up(settings, file := tmp_path / "backup.zip")
    with pytest.raises(SetupError, match="exists already"):
        back_up(settings, file)
    with pytest.raises(SetupError, match="holds records already"):
        restore(settings, file)
    (tmp_path / "cut.zip").write_bytes(file.read_bytes()[:-200])
    with pytest.raises(UnreadableError, match="not a whole backup"):
        restore(Settings(home=tmp_path / "new"), tmp_path / "cut.zip")
    assert list((tmp_path / "new").iterdir()) == []


@pytest.mark.only_postgresql
def test_pg_dump_and_the_key_restore_a_database_with_its_triggers(
    service, settings, tmp_path, postgres_programs
):
    service.register(e.plan(e.DROP))
    service.settled(e.drops(5))
    dump = tmp_path / "dump"
    subprocess.run(
        [postgres_programs / "pg_dump", "-Fc", "-f", dump, settings.database_url], check=True
    )
    with new_postgres_database() as url:
        subprocess.run(
            [postgres_programs / "pg_restore", "--single-transaction", "-d", url, dump], check=True
        )
        assert make_url(url) != make_url(settings.database_url)
        assert hashes_in(settings.model_copy(update={"database_url": url})) == hashes_in(settings)


def test_after_a_rotation_either_key_verifies_the_export_and_the_old_receipts(
    service, installation
):
    service.register(e.plan(e.DROP))
    receipts, old = [("receipt", service.post(e.drops(5)).text)], service.store.signing_key
    service.work()
    service.sign("conclude")
    anchor_checkpoints(service.store)
    before = service.export().read_bytes()
    rotated = installation.run("rotate-signing-key")
    assert service.client().get("/readyz").is_success  # A running server takes the new key up.
    new = service.store.signing_key.verifier
    assert rotated.stdout.strip() == service.get("/verifier-key").text != str(old.verifier)
    for key in (old.verifier, new):
        assert verify_export(service.export(), key, receipts).vouched == 7
    service.audit()

    # Whoever trusts the new key does not take an export from the old one, which may be stolen.
    with zipfile.ZipFile(service.export()) as archive:
        notes = archive.read("handovers.json")
    stranger = SigningKey.generate(new.name)
    for claimed, trusted in ((notes, new), (json.dumps([handover(stranger, old)]), new)):
        service.export().write_bytes(before)
        path = service.store.settings.home / "s.zip"
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr("handovers.json", claimed)
        with pytest.raises(TamperedError, match="no signature by"):
            verify_export(path, trusted)


def test_a_rotation_that_is_cut_short_is_finished_by_the_next_start(store, settings, monkeypatch):
    def power_cut(*_):
        raise KeyboardInterrupt

    old = store.signing_key.verifier
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr(_signer, "move_key", power_cut)
        store.signer.rotate(store.database, store.registry, SERVICE)
    with open_store(settings) as again:
        assert again.keyring().keys == (old, again.signing_key.verifier)
    assert [path.name for path in settings.home.glob("signing*")] == ["signing.key"]


def test_a_server_is_not_ready_once_another_has_moved_the_schema_on(service):
    with service.store.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    assert [service.client().get(path).status_code for path in ("/readyz", "/healthz")] == [
        503,
        200,
    ]


def test_the_metrics_follow_the_records_and_the_work(service):
    def metrics():
        families = text_string_to_metric_families(service.admin.get("/metrics").text)
        return {s.name.removeprefix("suffice_"): s.value for f in families for s in f.samples}

    service.register(e.plan(e.DROP, e.FORCE))
    service.post(e.drops(3))
    now = metrics()
    assert (now["measurements_total"], now["stale_cells"], now["integrity_alarms"]) == (3, 1, 0)
    assert 0 < now["assessment_lag_seconds"] < metrics()["assessment_lag_seconds"]
    service.settled(e.drop(9))
    assert [
        metrics()[name] for name in ("measurements_total", "stale_cells", "assessment_lag_seconds")
    ] == [4, 0, 0]


@pytest.mark.one_database
def test_the_servers_output_is_json_with_no_secret_and_it_stops_cleanly(
    service, installation, tmp_path
):
    with (tmp_path / "log").open("w") as log:
        server = installation.serve(stderr=log, log_level="debug")
        client = installation.client(server, service.admin_token)
        client.get(f"{server.url}/sign-in?token={service.admin_token}")
        client.post("/studies/private-name/measurements", json=e.drop(1))
        server.process.terminate()
        assert server.process.wait() == 0
    text = (tmp_path / "log").read_text()
    lines = list(map(json.loads, text.splitlines()))
    assert [(line["route"], line["status"]) for line in lines if "route" in line] == [
        ("/sign-in", 303),
        ("/api/v1/studies/{study}/measurements", 404),
    ]
    assert lines[-1]["message"] == "the server has stopped"
    assert not any(secret in text for secret in (service.admin_token, "private-name"))

    key = service.store.signing_key.secret_text()
    quoted = f"{service.admin_token} postgresql://me:hunter2@db/x whsec_c2VjcmV0 {key}"
    shown = _Formatter(as_json=True).format(logging.makeLogRecord({"msg": quoted}))
    assert (
        json.loads(shown)["message"]
        == "suffice_*** postgresql://me:***@db/x whsec_*** PRIVATE+KEY+***"
    )
