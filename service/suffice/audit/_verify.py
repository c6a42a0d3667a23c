"""Checks an export with nothing but a verifier key: no server and no database."""

import csv
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from suffice._errors import TamperedError, UnreadableError, blaming
from suffice.audit._archive import (
    CHECKPOINT,
    COLUMNS,
    ENTRIES,
    EXCLUDED,
    FIRST_COLUMNS,
    HANDOVERS,
    LEAVES,
    STAMP,
    STAMPED,
    TABLE,
    table_row,
)
from suffice.audit._chain import Chain, checkpoints_in, open_checkpoint
from suffice.audit._outside_time import OutsideTime, Stamped, TimeRule
from suffice.audit._reader import StudyReader
from suffice.audit._readings import Readings
from suffice.audit._replay import Replay
from suffice.audit._verdict import Verdict
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Entry
from suffice.ledger._keyring import Keyring
from suffice.ledger._notes import VerifierKey
from suffice.ledger._stamps import LARGEST_REPLY, Stamp

_LONGEST_LINE = 1 << 27
_STAMP_NAME = re.compile(STAMP.replace(".", r"\.").format(r"(\d+)"))


@dataclass(frozen=True)
class Verified:
    checkpoint: Checkpoint
    verdict: Verdict
    replayed: int | None
    vouched: int
    """The entries that the earlier checkpoints cover."""
    stamps: int
    stamped: Stamped | None
    """What the stamps prove, if there was a rule to hold them to."""


def verify_export(
    path: Path,
    key: VerifierKey,
    earlier: Sequence[tuple[str, str]] = (),
    *,
    replay: bool = False,
    time_rule: TimeRule | None = None,
) -> Verified:
    """`earlier` has the name and the text of each file of checkpoints or receipts that was kept."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(archive.namelist())
            sizes = {found[1] for name in names if (found := _STAMP_NAME.fullmatch(name))}
            members = [CHECKPOINT, ENTRIES, LEAVES, TABLE]
            members += [name.format(size) for size in sizes for name in (STAMPED, STAMP)]
            if names not in (sorted(members), sorted([*members, HANDOVERS])):
                raise UnreadableError(f"{path} is not an export: it holds {', '.join(names[:9])}")
            keys = _keyring(archive, key)
            note = archive.open(CHECKPOINT).read(10_000).decode(errors="replace")
            checkpoint = open_checkpoint(note, keys.since(key), "the export's checkpoint")
            kept = [found for name, text in earlier for found in checkpoints_in(text, keys, name)]
            time = OutsideTime([_stamp(archive, size) for size in sorted(sizes)], keys, time_rule)
            with closing(Readings()) as readings:
                return _verify(archive, keys, checkpoint, kept, time, readings, replay=replay)
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise UnreadableError(f"cannot read {path} as an export: {error}") from error


def _stamp(archive: zipfile.ZipFile, size: str) -> Stamp:
    note = archive.open(STAMPED.format(size)).read(10_000).decode(errors="replace")
    return Stamp(note, archive.open(STAMP.format(size)).read(LARGEST_REPLY))


def _keyring(archive: zipfile.ZipFile, trusted: VerifierKey) -> Keyring:
    if HANDOVERS not in archive.namelist():
        return Keyring((trusted,))
    try:
        return Keyring.around(trusted, json.loads(archive.open(HANDOVERS).read(1_000_000)))
    except (ValueError, TypeError, AttributeError) as error:
        raise TamperedError(f"{HANDOVERS}: {error}") from error


def _lines(member: IO[bytes]) -> Iterator[bytes]:
    buffered = io.BufferedReader(member, 1 << 18)  # type: ignore[type-var]
    while line := buffered.readline(_LONGEST_LINE):
        yield line.removesuffix(b"\n")


def _entries(archive: zipfile.ZipFile, chain: Chain, signed: int) -> Iterator[Entry]:
    leaves = _lines(archive.open(LEAVES))
    for raw in _lines(archive.open(ENTRIES)):
        if chain.size == signed:
            raise TamperedError(f"entry {signed} is past the export's checkpoint, so is not signed")
        try:
            leaf = bytes.fromhex(next(leaves, b"").decode())
        except ValueError:
            leaf = b""
        yield chain.add(raw, leaf)
    chain.finish()


def _verify(
    archive: zipfile.ZipFile,
    key: Keyring,
    checkpoint: Checkpoint,
    earlier: Sequence[Checkpoint],
    time: OutsideTime,
    readings: Readings,
    *,
    replay: bool,
) -> Verified:
    name = "studies/" + checkpoint.origin.rpartition("/")[2]
    chain = Chain(name, checkpoint.origin, [checkpoint, *earlier, *time.checkpoints])
    entries = _entries(archive, chain, checkpoint.size)
    plan_entry, table = next(entries), _TableCheck(archive.open(TABLE))
    with blaming(0):
        reader = StudyReader(plan_entry, readings)
    replayer = Replay(plan_entry, readings, reader.declared, in_full=replay)
    time.add(plan_entry)
    for entry in entries:
        time.add(entry)
        with blaming(entry.index):
            found = reader.add(entry)
            if entry.type == "measurement":
                table.expect(entry)
            elif entry.type == "signature":
                _check_signed(entry, key, chain.before_signature)
        replayer.add(entry, found)
    if reader.has_repeated_id():
        raise TamperedError("two measurements have the same id")
    table.finish(set().union(*reader.dossier.excluded.values()))
    with blaming(chain.size - 1):
        verdict, _ = reader.verdict()
        replayed = replayer.run()
        return Verified(
            checkpoint,
            verdict,
            replayed if replay else None,
            max((kept.size for kept in earlier), default=0),
            len(time.checkpoints),
            time.finish(),
        )


def _check_signed(entry: Entry, key: Keyring, before: Checkpoint | None) -> None:
    if open_checkpoint(entry.body["checkpoint"], key, f"entry {entry.index}") != before:
        raise TamperedError(f"entry {entry.index} signs another history than the one before it")


class _TableCheck:
    """People read the CSV, so it must say what the entries say. Its faults are reported last."""

    def __init__(self, member: IO[bytes]) -> None:
        csv.field_size_limit(_LONGEST_LINE)
        text = io.TextIOWrapper(member, "utf-8-sig", errors="replace", newline="")
        self._rows = csv.reader(text)
        self._marked: list[str] = []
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
            self._marked.append(entry.body["id"])

    def finish(self, excluded: set[str]) -> None:
        fault = self._fault or ("its end" if self._next() else None)
        if fault or set(self._marked) != excluded:
            raise TamperedError(f"{TABLE} differs from the log at {fault or 'the exclusions'}")
