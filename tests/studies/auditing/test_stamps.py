import json
import threading
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest

from suffice._errors import TamperedError
from suffice._settings import Settings
from suffice.audit._archive import write_archive
from suffice.audit._outside_time import TimeRule
from suffice.audit._verify import verify_export
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import SERVICE, canonical, time_text
from suffice.ledger._merkle import leaf_hash
from suffice.ledger._stamps import Stamp, StampError, certificates_in, stamp_request
from suffice.studies.auditing import _stamping
from suffice.studies.auditing._integrity import check_integrity
from suffice.studies.auditing._stamping import stamp_what_is_due, stamps_of
from suffice.studies.storing._study import load_study
from tests import naive_tree
from tests.authority import Authority, openssl, running_authority
from tests.examples import DROP, drop, plan
from tests.processes import eventually


@pytest.fixture
def authority(tmp_path):
    with running_authority(tmp_path) as running:
        yield running


@pytest.fixture
def settings(tmp_path, database_url, authority, monkeypatch):
    monkeypatch.setattr(_stamping, "_RETRY_SECONDS", 0)
    stamping = {"tsa_url": authority.url, "tsa_cert": authority.root}
    return Settings(home=tmp_path / "home", database_url=database_url, **stamping)


def stamps(service):
    with service.store.database.read() as connection:
        return stamps_of(connection, load_study(service.store, "s").log)


def sizes_once_due(service):
    stamp_what_is_due(service.store)
    return list(stamps(service))


def verify(service, authority, path, within=600, since=None):
    rule = TimeRule(certificates_in(authority.root.read_bytes()), timedelta(seconds=within), since)
    return verify_export(path, service.store.signing_key.verifier, time_rule=rule)


def test_a_study_is_stamped_when_registered_signed_due_and_exported(service, authority, tmp_path):
    service.register(plan(DROP))
    assert sizes_once_due(service) == [2]
    service.post(drop(1))
    assert sizes_once_due(service) == [2]
    service.sign("abandon", reason="Redesign")
    assert sizes_once_due(service) == [2, 4]
    service.post(drop(2))
    object.__setattr__(service.store.settings, "stamp_seconds", 0)
    assert sizes_once_due(service) == sizes_once_due(service) == [2, 4, 5]
    service.post(drop(3))
    service.store.signer.rotate(service.store.database, service.store.registry, SERVICE)
    assert verify(service, authority, service.export()).stamped.stamps == 4
    with zipfile.ZipFile(service.export()) as archive:
        archive.extractall(tmp_path)
    for size in (2, 4, 5, 6):
        checking = f"ts -verify -data stamps/{size}.checkpoint -in stamps/{size}.tsr"
        assert b"OK" in openssl(f"{checking} -CAfile root.pem", tmp_path)
    assert not any(check.fault for check in check_integrity(service.store))


def forged(service, change, stamped):
    """The whole history made anew and signed with the real key. `stamped` gives its stamps."""
    documents = [json.loads(entry) for entry in service.entries()]
    change(documents)
    raw, key = list(map(canonical, documents)), service.store.signing_key
    origin = service.get("/studies/s/checkpoint").text.splitlines()[0]

    def note(size):
        return Checkpoint(origin, size, naive_tree.root(raw[:size])).signed(key)

    rows, path = [(e, leaf_hash(e)) for e in raw], service.store.settings.home / "forged.zip"
    path.write_bytes(b"".join(write_archive(note(len(raw)), lambda: rows, (), [], stamped(note))))
    return path


@pytest.mark.slow
@pytest.mark.one_database
def test_a_rewritten_history_is_caught_whether_its_stamps_are_kept_dropped_or_made_anew(
    service, authority, tmp_path
):
    service.register(plan(DROP))
    sizes_once_due(service)
    service.post([drop(1), drop(2, False)])
    honest = verify(service, authority, service.export())
    kept, within = stamps(service), honest.stamped.longest_wait.total_seconds() + 0.1
    time.sleep(within + 1.5)  # A stamp gives whole seconds.
    (tmp_path / "own").mkdir()

    def anew(note, by=authority):
        return {n: Stamp(note(n), by.stamp(stamp_request(note(n))[0])) for n in kept}

    def all_passed(log):
        log[3]["body"]["passed"] = True

    for stamped, words in [
        (lambda _: kept, "does not match a signed checkpoint of 4"),
        (lambda note: {n: Stamp(note(n), kept[n].reply) for n in kept}, "of something else"),
        (lambda _: {}, "no time stamp covers entry 0"),
        (lambda _: {2: kept[2]}, "no time stamp covers entry 2"),
        (anew, "entry 0 is dated .* first stamped"),
        (lambda note: anew(note) | {2: kept[2]}, "entry 2 is dated .* first stamped"),
        (lambda note: anew(note, Authority(tmp_path / "own")), "not signed by an authority"),
    ]:
        with pytest.raises(TamperedError, match=words):
            verify(service, authority, forged(service, all_passed, stamped), within)
    assert verify(service, authority, service.export(), within).stamped == honest.stamped

    def dated(hours):
        moment = time_text(datetime.now(UTC) + timedelta(hours=hours))
        return forged(service, lambda log: log[3].update(time=moment), anew)

    for hours, words in ((1, "stamped before that"), (-1, "longest wait was 3,")):
        with pytest.raises(TamperedError, match=words):
            verify(service, authority, dated(hours))
    assert verify(service, authority, dated(-1), since=datetime.now(UTC)).stamped


@pytest.mark.one_database
def test_no_changed_byte_of_a_stamp_gives_another_time_or_a_crash(service, authority):
    service.register(plan(DROP))
    [size], trusted = sizes_once_due(service), certificates_in(authority.root.read_bytes())
    stamp = stamps(service)[size]
    times = set()
    for at in range(len(stamp.reply)):
        reply = bytearray(stamp.reply)
        reply[at] ^= 1
        with suppress(StampError):
            times.add(Stamp(stamp.checkpoint, bytes(reply)).time(trusted))
    assert times <= {stamp.time(trusted)}


def test_an_authority_that_is_away_or_wrong_shows_and_is_caught_up_with(
    service, authority, tmp_path
):
    service.register(plan(DROP))
    (tmp_path / "other").mkdir()
    old = authority.stamp(stamp_request(service.get("/studies/s/checkpoint").text)[0])
    wrong = [None, b"<html>", old, b"0" * 200_000]
    for authority.answer in [
        *(lambda _, r=r: r for r in wrong),
        Authority(tmp_path / "other").stamp,
    ]:
        assert sizes_once_due(service) == []
        health = service.admin.get("/healthz")
        assert (health.status_code, health.json()["time_stamps"]) == (200, "away")
    metrics = service.admin.get("/metrics").text
    assert "suffice_stamp_authority_away 1.0" in metrics
    assert "suffice_stamp_lag_seconds 0.0\n" not in metrics
    assert verify_export(service.export(), service.store.signing_key.verifier).stamps == 0
    authority.answer = authority.stamp
    assert sizes_once_due(service) == [2]
    assert service.admin.get("/healthz").json() == {"status": "ok", "time_stamps": "ok"}
    assert "suffice_stamp_lag_seconds 0.0\n" in service.admin.get("/metrics").text


def test_a_record_and_a_signature_do_not_wait_for_an_authority_that_hangs(service, authority):
    asked, released = threading.Event(), threading.Event()
    authority.answer = lambda request: (
        asked.set() or (released.wait(60) and authority.stamp(request))
    )
    service.register(plan(DROP))
    with ThreadPoolExecutor(1) as pool:
        stamping = pool.submit(stamp_what_is_due, service.store)
        assert asked.wait(60)
        assert service.post(drop(1)).status_code == 201
        service.sign("abandon", reason="Redesign")
        assert not stamping.done()
        released.set()


@pytest.mark.thorough
@pytest.mark.one_database
def test_a_real_server_stamps_by_itself_and_the_command_verifies(
    service, installation, authority, tmp_path
):
    installation.serve(workers=0, tsa_url=authority.url)
    service.register(plan(DROP))
    eventually(lambda: stamps(service))
    checking = ("verify", service.export(), "--key", service.store.signing_key.verifier)
    assert (
        "Time stamps verified: 1"
        in installation.run(*checking, "--tsa-cert", authority.root).stdout
    )
    assert "not verified: 1" in installation.run(*checking).stdout
    refused = installation.run(*checking, "--tsa-cert", tmp_path / "tsa.cnf")
    assert (refused.returncode, "holds no certificate" in refused.stderr) == (1, True)
