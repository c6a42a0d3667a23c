"""Checks an export with nothing but a verifier key: no server and no database."""

import gc
import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from suffice._errors import TamperedError, UnreadableError, blaming
from suffice.audit._archive import (
    CHECKPOINT,
    ENTRIES,
    HANDOVERS,
    LEAVES,
    STAMP,
    STAMPED,
    TABLE,
)
from suffice.audit._chain import checkpoints_in, open_checkpoint
from suffice.audit._hashing import Lines, hashing
from suffice.audit._outside_time import OutsideTime, Stamped, TimeRule
from suffice.audit._reader import StudyReader
from suffice.audit._readings import Readings
from suffice.audit._replay import Replay
from suffice.audit._verdict import Verdict
from suffice.ledger._checkpoint import Checkpoint
from suffice.ledger._entries import Entry, decode_entry
from suffice.ledger._keyring import Keyring
from suffice.ledger._notes import VerifierKey
from suffice.ledger._stamps import LARGEST_REPLY, Stamp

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
            lines = Lines(archive.open(ENTRIES))
            with closing(Readings()) as readings, _collecting_seldom():
                return _verify(path, lines, keys, checkpoint, kept, time, readings, replay=replay)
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


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Python would look through a large cell's records for cycles again and again."""
    before = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)


class _Read(NamedTuple):
    reader: StudyReader
    replayer: Replay
    signatures: list[Entry]


def _read(lines: Iterable[bytes], time: OutsideTime, readings: Readings, *, replay: bool) -> _Read:
    entries, signatures = map(decode_entry, lines), []
    plan_entry = next(entries)
    with blaming(0):
        reader = StudyReader(plan_entry, readings)
    replayer = Replay(plan_entry, readings, reader.declared, in_full=replay)
    time.add(plan_entry)
    for entry in entries:
        time.add(entry)
        try:
            found = reader.add(entry)
        except Exception:
            with blaming(entry.index):  # Only here, since it would take a tenth of an entry's time.
                raise
        if entry.type != "measurement":
            replayer.add(entry, found)
            signatures += [entry] * (entry.type == "signature")
    return _Read(reader, replayer, signatures)


def _verify(
    path: Path,
    lines: Lines,
    keys: Keyring,
    checkpoint: Checkpoint,
    earlier: Sequence[Checkpoint],
    time: OutsideTime,
    readings: Readings,
    *,
    replay: bool,
) -> Verified:
    with hashing(path, checkpoint, [*earlier, *time.checkpoints]) as outcome:
        try:
            signed = islice(lines, checkpoint.size)
            reader, replayer, signatures = _read(signed, time, readings, replay=replay)
        except Exception:
            outcome()  # Its fault comes first: what an altered log means is no matter.
            raise
        hashed = outcome()
    if hashed.digest != lines.read.digest():
        raise TamperedError(f"{path} changed while it was being verified")
    for entry in signatures:
        with blaming(entry.index):
            stated = open_checkpoint(entry.body["checkpoint"], keys, f"entry {entry.index}")
        if stated != hashed.before_signatures[entry.index]:
            raise TamperedError(f"entry {entry.index} signs another history than the one before it")
    reader.finish()
    hashed.check_table(set().union(*reader.dossier.excluded.values()))
    with blaming(checkpoint.size - 1):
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
