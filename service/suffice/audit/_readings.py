"""The readings of a log that is being verified. They wait on disk, to be taken a cell at a time."""

import pickle
import tempfile
from collections import defaultdict

from suffice.audit._concession_order import Numbered, Sent
from suffice.items._measurement import Measurement
from suffice.items._plan import Cell

_MOST_WAITING = 20_000
_Row = tuple[
    int, str, str, dict[str, object], tuple[str | None, str | None, int | None, int | None]
]


class Readings:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 24)  # noqa: SIM115  See `close`.
        self._waiting: dict[tuple[str, str], list[_Row]] = defaultdict(list)
        self._count = 0
        self._places: dict[tuple[str, str], list[int]] = defaultdict(list)

    def add(self, index: int, measurement: Measurement, declared: int | None) -> None:
        cell, envelope, reading = measurement
        rest = (envelope.group, envelope.station, envelope.sequence, declared)
        row = (index, envelope.id, envelope.subject, reading.content(), rest)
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
        name, rows = (cell.item.source, cell.condition), list[_Row]()
        for place in self._places.get(name, ()):
            self._file.seek(place)
            rows += pickle.load(self._file)  # Nothing but `add` has written to this file.
        parse = cell.item.reading_type.model_validate
        return [
            Numbered(index, id_, Sent(subject, parse(reading), *rest))
            for index, id_, subject, reading, rest in [*rows, *self._waiting.get(name, ())]
        ]

    def close(self) -> None:
        self._file.close()
