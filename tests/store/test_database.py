import sqlite3
from contextlib import closing

import psycopg
import pytest
from sqlalchemy import Connection, make_url
from sqlalchemy.exc import OperationalError

from suffice._errors import SetupError
from suffice._settings import Settings
from suffice.store import _database, _schema
from suffice.store._database import Database
from suffice.store._store import open_store
from suffice.studies.upkeep._backups import back_up, restore
from tests.conftest import POSTGRES, Service
from tests.examples import DROP, drop, plan


def test_no_other_writer_starts_between_a_commit_and_its_checkpoint(tmp_path, monkeypatch):
    """SQLite's own lock is free by then, as the bare connection shows."""
    monkeypatch.setattr(_database, "_BUSY_SECONDS", 0)
    url, commit, tried = f"sqlite:///{tmp_path}/a.db", Connection.commit, []

    def commit_and_let_others_try(connection):
        monkeypatch.setattr(Connection, "commit", commit)
        commit(connection)
        with closing(sqlite3.connect(tmp_path / "a.db", timeout=0)) as bare:
            bare.execute("BEGIN IMMEDIATE")
        with pytest.raises(OperationalError, match="locked") as refused, other.write():
            pass
        tried.append(refused)

    with closing(Database(url)) as one, closing(Database(url)) as other:
        monkeypatch.setattr(Connection, "commit", commit_and_let_others_try)
        with one.write() as connection:
            connection.exec_driver_sql("CREATE TABLE t (x)")
        with other.write() as connection:
            connection.exec_driver_sql("INSERT INTO t VALUES (1)")
    assert len(tried) == 1


@pytest.mark.only_postgresql
def test_a_database_in_another_encoding_is_refused_and_can_be_moved(
    settings, tmp_path, monkeypatch
):
    name = make_url(settings.database_url).database
    with psycopg.connect(POSTGRES, autocommit=True) as server:
        server.execute(f"DROP DATABASE {name}")
        server.execute(f"CREATE DATABASE {name} ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(_schema, "check_encoding", lambda _: None)
        with open_store(settings) as store:
            Service(store).register(plan(DROP, title="Müller"))
    with pytest.raises(SetupError, match="encoding is LATIN1"), open_store(settings):
        pass
    back_up(settings, tmp_path / "move.zip")
    moved = restore(Settings(home=tmp_path / "new"), tmp_path / "move.zip")
    assert [check.fault for check in moved] == [None, None]


@pytest.mark.only_postgresql
def test_a_client_encoding_from_outside_turns_no_name_away(settings, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with open_store(settings) as store:
        service = Service(store)
        service.register(plan(DROP))
        assert service.post(drop(1, subject="Łukasz")).status_code == 201
