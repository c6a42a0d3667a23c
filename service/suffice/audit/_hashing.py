"""Checks an export's bytes: each entry against the checkpoints, and the table against the entries.

That needs nothing of what the entries mean, so for a long log it runs beside the reading of them.
"""

import csv
import hashlib
import io
import multiprocessing
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, NamedTuple, cast

from suffice._errors import TamperedError, blaming
from suffice.audit._archive import (
    COLUMNS,
    ENTRIES,
    EXCLUDED,
    FIRST_COLUMNS,
    LEAVES,
    TABLE,
    table_row,
)
from suffice.audit._chain import Chain
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Entry

_LONGEST_LINE = 1 << 27
_BLOCK = 1 << 18
LONG_LOG = 50_000
"""Entries. For fewer, another process takes longer to start than it saves."""


class Lines:
    """Of a member of the archive, with a digest of all that has been read."""

    def __init__(self, member: IO[bytes]) -> None:
        self._member, self.read = member, hashlib.sha256()

    def __iter__(self) -> Iterator[bytes]:
        buffered = io.BufferedReader(self._member, _BLOCK)  # type: ignore[type-var]
        while block := buffered.read(_BLOCK) + buffered.readline(_LONGEST_LINE):
            self.read.update(block)
            yield from block.removesuffix(b"\n").split(b"\n")


class Hashed(NamedTuple):
    digest: bytes
    """Of the entries that were checked, since a file can change between two readings."""
    before_signatures: dict[int, Checkpoint | None]
    table_fault: str | None
    marked: set[str]
    """The measurements that the table says are excluded."""

    def check_table(self, excluded: set[str]) -> None:
        if self.table_fault or self.marked != excluded:
            where = self.table_fault or "the exclusions"
            raise TamperedError(f"{TABLE} differs from the log at {where}")


@contextmanager
def hashing(
    path: Path, own: Checkpoint, others: Sequence[Checkpoint]
) -> Iterator[Callable[[], Hashed]]:
    """Yields what waits for the outcome, and raises its fault."""
    run = partial(_hashed, path, own, others)
    with ExitStack() as stack:
        beside = None
        if own.size >= LONG_LOG:
            with suppress(OSError):  # No process can be started.
                beside = stack.enter_context(_beside(run))
        if beside is None:
            found = run()
            yield lambda: found
        else:
            yield lambda: beside() or run()


@contextmanager
def _beside(run: Callable[[], Hashed]) -> Iterator[Callable[[], Hashed | None]]:
    """The outcome is None if anything went wrong there. To learn what, run it again here."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=_send, args=(run, theirs), daemon=True)

    def outcome() -> Hashed | None:
        with suppress(EOFError, OSError):
            return cast(Hashed, ours.recv())
        return None

    with ours:
        with theirs:
            process.start()
        try:
            yield outcome
        finally:
            process.kill()
            process.join()


def _send(run: Callable[[], Hashed], pipe: Connection) -> None:
    with suppress(Exception, KeyboardInterrupt):
        pipe.send(run())


def _hashed(path: Path, own: Checkpoint, others: Sequence[Checkpoint]) -> Hashed:
    chain = Chain("studies/" + own.origin.rpartition("/")[2], own.origin, [own, *others])
    before_signatures = {}
    with zipfile.ZipFile(path) as archive:
        lines, leaves = Lines(archive.open(ENTRIES)), iter(Lines(archive.open(LEAVES)))
        table = _TableCheck(archive.open(TABLE))
        for index, raw in enumerate(lines):
            if index == own.size:
                raise TamperedError(
                    f"entry {index} is past the export's checkpoint, so is not signed"
                )
            try:
                leaf = bytes.fromhex(next(leaves, b"").decode())
            except ValueError:
                leaf = b""
            entry = chain.add(raw, leaf)
            if entry.type == "measurement":
                table.expect(entry)
            elif entry.type == "signature":
                before_signatures[index] = chain.before_signature
        chain.finish()
        return Hashed(lines.read.digest(), before_signatures, table.fault(), table.marked)


class _TableCheck:
    """People read the CSV, so it must say what the entries say. Its faults are reported last."""

    def __init__(self, member: IO[bytes]) -> None:
        csv.field_size_limit(_LONGEST_LINE)
        text = io.TextIOWrapper(member, "utf-8-sig", errors="replace", newline="")
        self._rows = csv.reader(text)
        self.marked: set[str] = set()
        header = tuple(self._next())
        self._fault = None if header in (COLUMNS, FIRST_COLUMNS) else "its header"
        self._absent = [""] * (len(COLUMNS) - len(header))

    def _next(self) -> list[str]:
        try:
            return next(self._rows, [])
        except csv.Error:
            return []

    def expect(self, entry: Entry) -> None:
        row = self._next()
        marked = row[EXCLUDED : EXCLUDED + 1] == ["yes"]
        if self._fault is None and row + self._absent != table_row(entry, excluded=marked):
            self._fault = f"entry {entry.index}"
        elif marked:
            with blaming(entry.index):
                self.marked.add(entry.body["id"])

    def fault(self) -> str | None:
        return self._fault or ("its end" if self._next() else None)
