import sqlite3
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.access._keys import revoke_keys
from suffice.access._roles import Role
from suffice.ledger._entries import SERVICE
from suffice.store._key_file import create_key
from suffice.store._store import open_store
from suffice.store._tables import RECORDS, metadata
from suffice.studies.assessing._assessments import Supplementing
from suffice.studies.auditing._anchors import anchor_checkpoints
from tests.examples import DROP, FORCE, PROBLEMS, declaration, drop, force, met, plan, rating


def reopen(settings):
    with open_store(settings) as store:
        return str(store.signing_key.verifier)


def execute(store, statement):
    with store.database.write() as connection:
        connection.exec_driver_sql(statement)


def contents(store):
    with store.database.read() as connection:
        return {table.name: connection.execute(select(table)).all() for table in RECORDS}


@pytest.fixture
def full(service):
    """A store with a row in every table of records."""
    service.register(plan(FORCE, DROP | {"subjects": "participant"}, PROBLEMS))
    service.act("device-tests", **declaration(1))
    service.act("device-test-ends", id="T1", outcome="aborted")
    service.post([force(1, station="R", sequence=2), drop(1), met("A", "x"), met("B", "x")])
    service.admin.post("/api/v1/studies/s/problems", json=rating("x", "minor"))
    service.work()
    service.work(Supplementing)
    service.token(Role.RIG, name="Old rig")
    revoke_keys(service.store, SERVICE, "Old rig")
    anchor_checkpoints(service.store)
    execute(service.store, "INSERT INTO stamps VALUES (0, 1, 'a checkpoint', 'its stamp')")
    assert all(contents(service.store).values())
    return service.store


def test_the_migrations_make_the_tables_that_the_code_expects(store):
    with store.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_no_record_can_be_changed_or_removed(full):
    before = contents(full)
    for table in RECORDS:
        name, column = table.name, table.columns.keys()[-1]
        statements = [f"UPDATE {name} SET {column} = {column}", f"DELETE FROM {name}"]
        if full.settings.database_url:
            statements.append(f"TRUNCATE {name} CASCADE")
        for statement in statements:
            with pytest.raises(DBAPIError, match="append-only"):
                execute(full, statement)
    assert contents(full) == before


@pytest.mark.one_database
def test_an_outside_sqlite_client_cannot_replace_a_record(full):
    replacements = [f"REPLACE INTO {table.name} SELECT * FROM {table.name}" for table in RECORDS]
    replacements.append("REPLACE INTO logs (rowid, id, name, origin) VALUES (1, 99, 'new', 'new')")
    replacements.append("REPLACE INTO logs VALUES (99, 'registry', 'new')")
    with closing(sqlite3.connect(full.database.url.database)) as outside:
        for statement in replacements:
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                outside.execute(statement)


def test_commits_are_durable(store):
    postgres = store.settings.database_url
    with store.database.write() as connection:
        query = "SHOW synchronous_commit" if postgres else "PRAGMA synchronous"
        assert connection.exec_driver_sql(query).scalar() == ("on" if postgres else 2)


def test_a_missing_trigger_stops_the_start(store):
    on_table = " ON entries" if store.settings.database_url else ""
    execute(store, f"DROP TRIGGER entries_no_delete{on_table}")
    with pytest.raises(SetupError, match="entries_no_delete"):
        reopen(store.settings)


def test_a_newer_schema_stops_the_start(store):
    execute(store, "UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(SetupError, match="newer release"):
        reopen(store.settings)


def test_first_starts_at_once_agree_on_one_key(settings):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(reopen, [settings] * 4))) == 1


def test_the_signing_key_is_its_owners_alone_and_not_in_the_database(full):
    path = full.settings.home / "signing.key"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    seed = path.read_text().strip().split("+", 4)[4]
    assert seed not in repr(contents(full))
    path.chmod(0o640)
    with pytest.raises(SetupError, match="chmod 600"):
        reopen(full.settings)


def test_a_lost_or_exchanged_key_is_never_replaced_in_silence(store):
    path = store.settings.home / "signing.key"
    path.unlink()
    with pytest.raises(SetupError, match="is missing"):
        reopen(store.settings)
    create_key(path)
    with pytest.raises(SetupError, match="holds another key"):
        reopen(store.settings)


@pytest.mark.parametrize("url", ["nonsense", "mysql:///x", "sqlite://", "sqlite:///:memory:"])
def test_an_unsupported_database_is_named(tmp_path, url):
    with pytest.raises(SetupError, match="SUFFICE_DATABASE_URL"):
        reopen(Settings(home=tmp_path, database_url=url))
