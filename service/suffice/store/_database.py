"""Connections and transactions, alike on SQLite and PostgreSQL."""

import math
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

from sqlalchemy import URL, Column, Connection, Select, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DisconnectionError

from suffice._errors import SetupError
from suffice.store._one_writer import OneWriter
from suffice.store._statements import Query, begin

T = TypeVar("T")

_BUSY_SECONDS = 60
_FRESH_SECONDS = 2.0
_BRIEF = "; SET LOCAL idle_in_transaction_session_timeout = '15s'"
# "SUFF" as a number keeps these advisory locks apart from other programs'.
_OURS = 0x53554646
_LOCK = Query(f"SELECT pg_advisory_xact_lock({_OURS}, :number)")


class Database:
    def __init__(self, url: str | URL) -> None:
        self.url = _supported(url)
        self._sqlite = self.url.get_backend_name() == "sqlite"
        # Parameters are hidden because they are people's data, and errors end up in logs.
        # Transactions are begun here, each in one round trip, and never by the driver.
        self._engine = create_engine(
            self.url,
            pool_size=10,
            max_overflow=40,
            pool_use_lifo=True,
            hide_parameters=True,
            connect_args={} if self._sqlite else _postgres_options(self.url),
        )
        event.listen(self._engine, "connect", _set_up_sqlite if self._sqlite else _set_up_postgres)
        if not self._sqlite:
            event.listen(self._engine, "checkout", _refresh)
        file = self.url.database if self._sqlite else None
        self._writer = OneWriter(file, patience=_BUSY_SECONDS) if file else None

    def __str__(self) -> str:
        """With no password, wherever the URL has it."""
        return str(self.url.set(query={}))

    def glance(self) -> AbstractContextManager[Connection]:
        """For one query."""
        return self._engine.connect()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """All queries inside see one moment."""
        with self._engine.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self._sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    @contextmanager
    def write(self, *, brief: bool = False, locking: int | None = None) -> Iterator[Connection]:
        """Durably committed when the block ends, and rolled back if it raises.

        PostgreSQL ends a `brief` one whose process hangs, so that its locks do not stop the others.
        `locking` takes that `lock` in the same round trip.
        """
        turn = self._writer.turn() if self._writer else nullcontext()
        with turn, self._engine.connect() as connection:
            if self._sqlite:
                # A plain BEGIN fails, without waiting, when it turns from reading to writing.
                begin(connection, "BEGIN IMMEDIATE")
            else:
                # Each query must see what the previous holder of a `lock` committed.
                sql = "BEGIN ISOLATION LEVEL READ COMMITTED" + brief * _BRIEF
                if locking is not None:
                    sql += f"; SELECT pg_advisory_xact_lock({_OURS}, {locking % 2**31})"
                begin(connection, sql)
                connection.info["locked"] = (connection.get_transaction(), locking)
            yield connection
            connection.commit()

    def close(self) -> None:
        self._engine.dispose()
        if self._writer:
            self._writer.close()


def lock(connection: Connection, number: int) -> None:
    """Wait for the other writers that locked `number`. On SQLite there is one writer anyway."""
    held = connection.info.get("locked") == (connection.get_transaction(), number)
    if connection.dialect.name == "postgresql" and not held:
        _LOCK.rows(connection, number=number % 2**31)


def check_encoding(connection: Connection) -> None:
    """In any other, some well-formed record could not be stored."""
    if connection.dialect.name == "postgresql":
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise SetupError(
                f"the database's encoding is {encoding}, which cannot hold every name; make one "
                "with `createdb --encoding=UTF8 --locale=C --template=template0`, and move any "
                "records there with `suffice backup` and `suffice restore`"
            )


def last_with(query: Select[Any], column: Column[Any], value: Any, *, first: bool = False) -> Any:
    """The query's last row in the log among those with that value, as a scalar subquery.

    It is one look-up in the index on the column and `log_index`. With `=` in place of the range,
    PostgreSQL may walk through the whole log in order instead.
    """
    order = [key if first else key.desc() for key in (column, column.table.c.log_index)]
    return query.where(column.between(value, value)).order_by(*order).limit(1).scalar_subquery()


def in_chunks(values: Sequence[T]) -> Iterator[Sequence[T]]:
    """Few enough for one `IN` on any build of SQLite."""
    return (values[start : start + 900] for start in range(0, len(values), 900))


def _supported(url: str | URL) -> URL:
    cure = "SUFFICE_DATABASE_URL should be like sqlite:///FILE or postgresql://USER@HOST/DATABASE"
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError) as error:
        raise SetupError(cure) from error
    if parsed.get_backend_name() in ("postgresql", "postgres"):
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() != "sqlite" or parsed.database in (None, "", ":memory:"):
        raise SetupError(cure)
    return parsed.set(drivername="sqlite")


def _set_up_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # The driver must not begin transactions of its own.
    connection.execute(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000}")
    _use_write_ahead_log(connection)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(
        "PRAGMA fullfsync = ON"
    )  # On macOS, a plain fsync stops at the disk's cache.
    connection.execute("PRAGMA cache_size = -8000")  # In KiB.
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA recursive_triggers = ON")


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Two processes that switch a new file at once get an error that ignores the busy timeout."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.05)


def _postgres_options(url: URL) -> dict[str, Any]:
    """A server that has vanished is given up on within a minute, unless the URL says otherwise."""
    options = {"connect_timeout": 10, "keepalives_idle": 20, "keepalives_interval": 10}
    options |= {"keepalives_count": 3, "tcp_user_timeout": 50_000}
    chosen = {name: value for name, value in options.items() if name not in url.query}
    return chosen | {"client_encoding": "UTF8"}  # Whatever the role or PGCLIENTENCODING says.


def _set_up_postgres(connection: Any, _record: object) -> None:
    """A receipt promises a durable commit, whatever the server's default is."""
    connection.rollback()
    connection.autocommit = True
    connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false)"
        " WHERE current_setting('synchronous_commit') = 'off'"
    )
    # The statistics never know of a new study, and a plan made for its id would read all its rows.
    connection.execute(
        "SET plan_cache_mode = force_generic_plan; SET enable_seqscan = off;"
        " SET enable_sort = off; SET jit = off"
    )


def _refresh(connection: Any, record: Any, _proxy: object) -> None:
    """Drops plans that were made for smaller tables. That also finds a connection that was cut
    while it lay in the pool, which is then replaced with no request failing.
    """
    if time.monotonic() - record.info.get("refreshed", -math.inf) > _FRESH_SECONDS:
        record.info["refreshed"] = time.monotonic()
        try:
            connection.execute("DISCARD PLANS", prepare=False)
        except connection.Error as error:
            raise DisconnectionError from error
