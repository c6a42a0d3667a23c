"""Statements that every record runs, without SQLAlchemy's cost for each call and each row.

They go to the driver, within the transaction of a SQLAlchemy connection, and raise its errors.
"""

import json
import re
from functools import cache
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Table
from sqlalchemy.exc import DBAPIError

_ROWS_A_STATEMENT = 50  # Of the widest table, that is under the 999 values that any SQLite takes.


class _Cursor:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.sqlite = connection.dialect.name == "sqlite"

    def __enter__(self) -> Any:
        """One is kept for each connection, since psycopg sets a new one up slowly."""
        pooled = self._connection.connection
        if "cursor" not in pooled.info:
            pooled.info["cursor"] = pooled.cursor()
        return pooled.info["cursor"]

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        of_driver = self._connection.dialect.loaded_dbapi.Error
        if isinstance(error, of_driver):
            if getattr(self._connection.connection.driver_connection, "broken", False):
                self._connection.invalidate()
            raise DBAPIError.instance(None, None, error, of_driver) from error


class Query:
    """SQL that both databases take, with `:name` for a value and `IN :name` for any list."""

    def __init__(self, sql: str) -> None:
        self._lists = re.findall(r"IN :(\w+)", sql)
        self._sqlite = re.sub(r"IN (:\w+)", r"IN (SELECT value FROM json_each(\1))", sql)
        self._postgresql = re.sub(r":(\w+)", r"%(\1)s", re.sub(r"IN (:\w+)", r"= ANY(\1)", sql))

    def rows(self, connection: Connection, **values: Any) -> list[Any]:
        driver = _Cursor(connection)
        for name in self._lists:
            if not (listed := list(values[name])):
                return []
            values[name] = json.dumps(listed, ensure_ascii=False) if driver.sqlite else listed
        with driver as cursor:
            cursor.execute(self._sqlite if driver.sqlite else self._postgresql, values)
            return list(cursor.fetchall())


@cache
def _into(table: Table) -> str:
    return f"{table.name} ({', '.join(json.dumps(column.name) for column in table.c)})"


@cache
def _insert(table: Table, mark: str, rows: int) -> str:
    row = f"({', '.join([mark] * len(table.c))})"
    return f"INSERT INTO {_into(table)} VALUES {', '.join([row] * rows)}"


def insert_rows(connection: Connection, table: Table, rows: list[tuple[Any, ...]]) -> None:
    """Each has a value for every column, in the table's order."""
    driver = _Cursor(connection)
    with driver as cursor:
        if not driver.sqlite and len(rows) >= _ROWS_A_STATEMENT:
            with cursor.copy(f"COPY {_into(table)} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
            return
        for start in range(0, len(rows), _ROWS_A_STATEMENT):
            some = rows[start : start + _ROWS_A_STATEMENT]
            sql = _insert(table, "?" if driver.sqlite else "%s", len(some))
            cursor.execute(sql, tuple(chain.from_iterable(some)))
