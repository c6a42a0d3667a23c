"""The readings of a log that is being verified. They wait on disk, to be taken a cell at a time."""

import pickle
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from suffice.audit._concession_order import Numbered, Sent
from suffice.items._measurement import Measurement
from suffice.items._plan import Cell

_MOST_WAITING = 20_000
_Row = tuple[int, str, str, bytes, tuple[str | None, str | None, int | None, int | None]]


class Readings:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 24)  # noqa: SIM115  See `close`.
        self._waiting: dict[tuple[str, ...], list[_Row]] = defaultdict(list)
        self._count = 0
        self._places: dict[tuple[str, ...], list[int]] = defaultdict(list)

    def add(self, index: int, measurement: Measurement, declared: int | None) -> None:
        cell, envelope, reading = measurement
        rest = (envelope.group, envelope.station, envelope.sequence, declared)
        row = (index, envelope.id, envelope.subject, pickle.dumps(reading.content()), rest)
        self._waiting[cell.item.key, cell.condition].append(row)
        self._count += 1
        if self._count % _MOST_WAITING == 0:
            self._file.seek(0, 2)
            for name, rows in self._waiting.items():
                self._places[name].append(self._file.tell())
                pickle.dump(rows, self._file)
            self._waiting.clear()

    def of(self, cell: Cell) -> list[Numbered]:
        """All that it is assessed on, in the order of the log."""
        validate = cell.item.reading_type.model_validate
        # Readings that are alike share one object, and so do a subject's names.
        parse = lru_cache(_MOST_WAITING)(lambda reading: validate(pickle.loads(reading)))
        return [
            Numbered(index, id_, Sent(sys.intern(subject), parse(reading), *rest))
            for index, id_, subject, reading, rest in self._rows(cell.item.source, cell.condition)
        ]

    def _rows(self, *name: str) -> Iterator[_Row]:
        for place in self._places.get(name, ()):
            self._file.seek(place)
            yield from pickle.load(self._file)  # Nothing but `add` has written to this file.
        yield from self._waiting.get(name, ())

    def close(self) -> None:
        self._file.close()
