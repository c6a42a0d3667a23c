"""Lets one thread of one process at a time write to an SQLite file.

SQLite's own lock ends before the checkpoint that follows a commit. Up to 3.51.2, a checkpoint that
meets another connection's commit can lose committed pages (the WAL-reset bug, in section 11 of
sqlite.org/wal.html). This lock lasts through the checkpoint, so the two never meet.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy.exc import OperationalError


class OneWriter:
    """Between processes the lock is a transaction on a second database, which stays empty.

    That works wherever SQLite does, and ends with a process that is killed.
    """

    def __init__(self, database: str, *, patience: float) -> None:
        self._file, self._patience = f"{Path(database).resolve()}-lock", patience
        # SQLite makes a waiting writer sleep and poll. Threads that queue here wake at once.
        self._threads = threading.Lock()
        self._processes: sqlite3.Connection | None = None

    @contextmanager
    def turn(self) -> Iterator[None]:
        with self._threads:
            try:
                held = self._processes = self._processes or self._connect()
                held.execute("BEGIN IMMEDIATE")
            except sqlite3.Error as error:
                raise OperationalError(None, None, error) from error
            try:
                yield
            finally:
                held.rollback()

    def close(self) -> None:
        with self._threads:
            if self._processes:
                self._processes.close()
            self._processes = None

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            self._file, self._patience, isolation_level=None, check_same_thread=False
        )
        connection.execute("PRAGMA journal_mode = MEMORY")
        return connection
