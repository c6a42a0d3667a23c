"""The export: a zip file that is written and read as a stream. See docs/log-format.md."""

import csv
import io
import json
import math
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Any

from suffice.ledger._entries import Entry, decode_entry
from suffice.ledger._stamps import Stamp

CHECKPOINT, ENTRIES, LEAVES, TABLE = "checkpoint", "entries.jsonl", "leaves.txt", "measurements.csv"

HANDOVERS = "handovers.json"
STAMPED, STAMP = "stamps/{}.checkpoint", "stamps/{}.tsr"
_FIELDS = (
    *("id", "item", "condition", "subject", "value", "successes", "trials", "events", "exposure"),
    *("passed", "problems", "answers", "score", "unit", "measured_at", "station", "sequence"),
    *("device_test", "group", "context"),
)
FIRST_COLUMNS = ("log_index", "time", "recorded_by", *_FIELDS, "excluded")
_FURTHER = ("outcome", "observed", "said", "problem", "lot", "equipment", "operator")
"""Not every export has these."""
COLUMNS = (*FIRST_COLUMNS, *_FURTHER)
EXCLUDED = COLUMNS.index("excluded")
_PLACES = {name: COLUMNS.index(name) for name in (*_FIELDS, *_FURTHER)}
_BLANKS = ("",) * (len(_PLACES) + 1)
_CHUNK_BYTES = 1 << 18


def spreadsheet_cell(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run this as a formula. The apostrophe keeps it text.
        return f"'{value}" if value and value[0] in "=+-@\t\r'" else value
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return repr(value)  # As JSON has it, in a tenth of the time.
    return "" if value is None else json.dumps(value, ensure_ascii=False)


def table_row(entry: Entry, *, excluded: bool) -> list[str]:
    row = [str(entry.index), entry.time, spreadsheet_cell(entry.actor.name), *_BLANKS]
    for name, value in entry.body.items():
        if place := _PLACES.get(name):
            row[place] = spreadsheet_cell(value)
    row[EXCLUDED] = "yes" * excluded
    return row


def _table(entries: Iterable[bytes], excluded: Collection[str]) -> Iterator[bytes]:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(COLUMNS)
    yield buffer.getvalue().encode("utf-8-sig")  # Excel needs the mark to read UTF-8.
    for raw in entries:
        try:
            entry = decode_entry(raw)
        except ValueError:  # The export of a damaged log must still reach the verifier.
            continue
        if entry.type == "measurement":
            buffer.seek(0)
            buffer.truncate()
            writer.writerow(table_row(entry, excluded=entry.body.get("id") in excluded))
            yield buffer.getvalue().encode()


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self.waiting = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.waiting += data
        return len(data)

    def drain(self) -> bytes:
        data, self.waiting = bytes(self.waiting), bytearray()
        return data


def write_archive(
    checkpoint: str,
    rows: Callable[[], Iterable[tuple[bytes, bytes]]],
    excluded: Collection[str],
    handovers: list[str],
    stamps: Mapping[int, Stamp] | None = None,
) -> Iterator[bytes]:
    """`rows` gives each entry with its leaf hash, afresh each time that it is called."""
    members: dict[str, Iterable[bytes]] = {
        CHECKPOINT: [checkpoint.encode()],
        ENTRIES: (entry + b"\n" for entry, _ in rows()),
        LEAVES: (leaf.hex().encode() + b"\n" for _, leaf in rows()),
        TABLE: _table((entry for entry, _ in rows()), excluded),
    }
    if handovers:
        members[HANDOVERS] = [json.dumps(handovers).encode()]
    for size, stamp in (stamps or {}).items():
        members[STAMPED.format(size)] = [stamp.checkpoint.encode()]
        members[STAMP.format(size)] = [stamp.reply]
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, lines in members.items():
            with io.BufferedWriter(
                archive.open(name, "w", force_zip64=True), _CHUNK_BYTES
            ) as member:
                for line in lines:
                    member.write(line)
                    if pipe.waiting:
                        yield pipe.drain()
    yield pipe.drain()
