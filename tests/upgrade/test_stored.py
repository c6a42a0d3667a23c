"""What an earlier release stored opens whole, and its hashes still verify."""

import json
import sqlite3
import zipfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from suffice._settings import Settings
from suffice.access._passwords import key_of_password
from suffice.audit._outside_time import TimeRule
from suffice.audit._verify import verify_export
from suffice.client._sender import Sender
from suffice.client._spool import Spool
from suffice.ledger._notes import VerifierKey
from suffice.ledger._stamps import certificates_in
from suffice.store._store import open_store
from suffice.studies.upkeep._backups import restore
from suffice.web._sentences import OF_A_STUDY, OF_THE_REGISTRY
from tests.conftest import Service
from tests.web.test_pages import crawl

STORED = sorted((Path(__file__).parent / "stored").glob("*.zip"))


@pytest.fixture(params=STORED, ids=lambda path: path.stem)
def stored(request, tmp_path):
    with zipfile.ZipFile(request.param) as archive:
        archive.extractall(tmp_path / "old")
    (tmp_path / "old/signing.key").chmod(0o600)
    return json.loads((tmp_path / "old/known.json").read_text()) | {"file": request.param}


def within(now, then):
    """`now`, less any field that has been added since."""
    if isinstance(then, dict):
        return {name: within(now[name], value) for name, value in then.items()}
    return (
        [within(*pair) for pair in zip(now, then, strict=True)] if isinstance(then, list) else now
    )


@pytest.mark.slow
def test_the_database_opens_and_takes_what_the_spool_still_holds(stored, database_url, tmp_path):
    settings = Settings(home=tmp_path / "old")
    if database_url:
        settings = Settings(home=tmp_path / "new", database_url=database_url)
        restore(settings, stored["file"])
    with open_store(settings) as store:
        service = Service(store)
        service.admin = service.client(stored["token"])
        assert within(service.status(), stored["status"]) == stored["status"]
        # 9 of 10 against a target of one half: 0.1 * 0.5 * 1.5^9 + 0.3 * 0.2 * 1.8^9 + ...
        [drop] = [cell for cell in service.status()["items"] if cell["item"] == "drop"]
        assert drop["result"]["guarantee"]["evidence"] == pytest.approx(21.41, abs=0.01)
        if password := stored.get("password"):
            assert key_of_password(store, "Bo", password).role == "quality"
        if not database_url:
            assert "Calibration" in crawl(service.admin, "/studies/s")["/studies/s/report"].text

        class Server:
            def ask(self, path, body, **_):
                return (
                    service.admin.post(f"/api/v1/studies/s{path}", content=body)
                    .raise_for_status()
                    .json()
                )

        sender = Sender(Spool(str(tmp_path / "old/spool.db"), "s"), Server())
        assert sender.flush(60)
        sender.stop()
        assert [cell["n"] for cell in service.assessed()["items"] if cell["item"] == "drop"] == [11]
        service.audit()
        assert verify_export(
            service.export(), VerifierKey.parse(stored["key"]), [("it", stored["receipt"])]
        ).vouched


@pytest.mark.slow
def test_the_export_verifies_and_replays_to_the_same_headline(stored, tmp_path):
    kept = [("it", stored["receipt"])]
    root = stored.get("authority", "").encode()  # It held for two days, and its stamps for good.
    rule = TimeRule(certificates_in(root), timedelta(minutes=10)) if root else None
    key = VerifierKey.parse(stored["key"])
    found = verify_export(tmp_path / "old/s.zip", key, kept, replay=True, time_rule=rule)
    assert bool(found.stamped) == bool(root)
    assert (found.verdict.headline, found.replayed >= 6) == (stored["status"]["headline"], True)


def test_some_stored_study_has_each_type_of_entry(tmp_path):
    types = set()
    for path in STORED:
        with zipfile.ZipFile(path) as archive:
            database = archive.extract("suffice.db", tmp_path / path.stem)
        with closing(sqlite3.connect(database)) as connection:
            types |= {name for [name] in connection.execute("SELECT type FROM entries")}
    assert {*OF_A_STUDY, *OF_THE_REGISTRY} - types == set()
