"""The readings of a log that is being verified. They wait on disk, to be taken a cell at a time."""

import pickle
import sys
import tempfile
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain
from operator import itemgetter
from typing import Any

from pydantic_core import from_json, to_json

from suffice.audit._case import Case
from suffice.audit._concession_order import Numbered, Sent
from suffice.items._measurement import Measurement

_MOST_WAITING = 20_000
_MOST_SHARED = 1 << 17
_Row = tuple[int, str, str, bytes, str | None, str | None, int | None, int | None]
"""The log index, the id, the subject, the reading as JSON, and the other fields of `Sent`."""
_numbered = partial(tuple.__new__, Numbered)


class _Columns(Sequence[Numbered]):
    """Each is made as it is asked for. A list of them would take twice the memory."""

    def __init__(self) -> None:
        self._indexes = array("q")
        self._ids: list[str] = []
        """Those of each `extend`, a line each. No id holds a control character."""
        self._records: list[Sent] = []
        self._last_id = ""

    def extend(self, indexes: Iterable[int], ids: Sequence[str], records: Iterable[Sent]) -> None:
        self._indexes.extend(indexes)
        self._ids.append("\n".join(ids))
        self._records.extend(records)
        self._last_id = ids[-1]

    def __len__(self) -> int:
        return len(self._records)

    def __iter__(self) -> Iterator[Numbered]:
        ids = chain.from_iterable(some.split("\n") for some in self._ids)
        return map(_numbered, zip(self._indexes, ids, self._records, strict=True))

    def __reversed__(self) -> Iterator[Numbered]:
        return reversed(list(self))

    def __getitem__(self, place: Any) -> Any:
        if place == -1:
            return Numbered(self._indexes[-1], self._last_id, self._records[-1])
        return list(self)[place]


class Readings:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 22)  # noqa: SIM115  See `close`.
        self._waiting: dict[tuple[str, ...], list[_Row]] = defaultdict(list)
        self._count = 0
        self._places: dict[tuple[str, ...], list[int]] = defaultdict(list)

    def add(self, index: int, measurement: Measurement, declared: int | None) -> None:
        cell, e, _ = measurement
        reading = to_json(e.__pydantic_extra__)
        row = (index, e.id, e.subject, reading, e.group, e.station, e.sequence, declared)
        self._waiting[cell.item.key, cell.condition].append(row)
        self._count += 1
        if self._count % _MOST_WAITING == 0:
            self._file.seek(0, 2)
            for name, rows in self._waiting.items():
                self._places[name].append(self._file.tell())
                pickle.dump(rows, self._file)
            self._waiting.clear()

    def of(self, case: Case, covers: int = sys.maxsize) -> Sequence[Numbered]:
        """As they were sent, up to that entry. Records that are alike share one object."""
        cell, found = case.cell, _Columns()
        validate = cell.item.reading_type.model_validate
        parse = lru_cache(_MOST_WAITING)(lambda text: validate(from_json(text)))

        @lru_cache(_MOST_SHARED)
        def sent(subject: str, text: bytes, *rest: Any) -> Sent:
            return Sent(sys.intern(subject), parse(text), *rest)

        for rows in self._parts(cell.item.source, cell.condition):
            if rows := rows[: bisect_right(rows, covers, key=itemgetter(0))]:
                indexes, ids, *fields = zip(*rows, strict=True)
                # The last two serve only to place a concession.
                found.extend(indexes, ids, map(sent, *(fields if case.conceded else fields[:-2])))
        return found

    def _parts(self, *name: str) -> Iterator[list[_Row]]:
        for place in self._places.get(name, ()):
            self._file.seek(place)
            yield pickle.load(self._file)  # Nothing but `add` has written to this file.
        yield self._waiting.get(name, [])

    def close(self) -> None:
        self._file.close()
