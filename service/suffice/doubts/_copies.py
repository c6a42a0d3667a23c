"""The same evidence twice: within a cell, or under two conditions.

A cell's records are parted into deliveries: each file, and each station's series of names. Two
that agree more than honest ones could are taken for copies.
"""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from suffice._errors import quoted
from suffice.doubts._doubt import Doubt
from suffice.doubts._names import subject_key
from suffice.doubts._sample import Sample, Seen
from suffice.items._plan import Cell
from suffice.stats._arrays import Floats
from suffice.stats._coincidence import (
    log_chance_of_overlap,
    log_chances_again,
    log_chances_of_counts,
    log_orders,
)

CHECK = "same_evidence"

_NO_DIGITS = str.maketrans("", "", "0123456789")
_UNLIKELY, _IN_ORDER = math.log(1e-7), math.log(1e-10)
_FEWEST = 5
_MOST_COMPARED, _MOST_PRINTED = 30, 10
_HEADS = (12, 24, 48, 96)
_RUN, _RUN_LEVELS = 24, 16


class _Delivery:
    def __init__(self, sample: Sample, name: str, records: Sequence[Seen]) -> None:
        self._sample, self.name, self.records = sample, name, records
        self.is_file = name.startswith("the file")
        self.newest = records[-1].log_index

    @cached_property
    def _is_everything(self) -> bool:
        """All the cell's records, with one name for each subject."""
        names = self._sample.by_subject
        whole = len(self.records) == len(self._sample.firsts)
        return whole and len(set(map(subject_key, names))) == len(names)

    @cached_property
    def by_subject(self) -> dict[str, list[Seen]]:
        if self._is_everything:
            return {subject_key(name): own for name, own in self._sample.by_subject.items()}
        found: dict[str, list[Seen]] = {}
        for record in self.records:
            found.setdefault(subject_key(record.subject), []).append(record)
        return found

    @cached_property
    def _totals(self) -> Floats:
        if self._is_everything:
            return self._sample.subject_totals
        return np.array([self._sample.totals(own) for own in self.by_subject.values()])

    @cached_property
    def figures(self) -> Floats:
        """A number for each subject, which is the same for the same readings."""
        firsts = [own[0].reading for own in self.by_subject.values()]
        if self._sample.gauged:
            return np.array([vars(reading)["value"] + 0.0 for reading in firsts])  # Never -0.0.
        if self._sample.counting:
            texts = [f"{failures:.0f} {effort:.9g}" for failures, effort in self._totals]
        else:
            texts = list(map(self._sample.cell.item.reading_text, firsts))
        return np.array([int(_digest(text.encode()), 16) for text in texts], dtype=float)

    def log_chances(self, size: int | None = None) -> Floats:
        """That each of the first so many subjects would give its figure again."""
        sample = self._sample
        if not sample.counting:
            return log_chances_again(self.figures[:size], measured=bool(sample.gauged))
        # Efforts are planned, and a device that always fails does so again.
        (failures, at_the_limit), risk = self._totals[:size].T, sample.counting.risk
        own = log_chances_of_counts(failures, np.round(at_the_limit / risk) if risk else None)
        return np.maximum(own, log_chances_again(failures, measured=False))

    @cached_property
    def tells_in_any_order(self) -> bool:
        """Whether no honest sample would hold just the same figures."""
        arranged = self._totals[:, 0] if self._sample.counting else self.figures
        return bool(self.log_chances().sum() + log_orders(arranged) < _UNLIKELY)

    def fingerprints(self) -> Iterator[tuple[bytes, int]]:
        if self.log_chances().sum() >= _IN_ORDER:
            return
        if self.tells_in_any_order:
            yield b"sorted" + np.sort(self.figures).astype("<f8").tobytes(), self.newest
        else:
            named = sorted(zip(self.by_subject, self.figures.tolist(), strict=True))
            yield b"named" + ascii(named).encode(), self.newest
        owners = list(self.by_subject.values())
        for size in (size for size in _HEADS if size <= len(owners)):
            if self.log_chances(size).sum() < _IN_ORDER:
                head = self.figures[:size].astype("<f8").tobytes()
                yield b"head" + head, owners[size - 1][0].log_index
                return


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _deliveries(sample: Sample, most: int) -> list[_Delivery]:
    """The newest, of those that are large enough to tell."""
    if "deliveries" not in sample.shared:
        series = {subject: subject.translate(_NO_DIGITS) for subject in sample.by_subject}
        parts: dict[tuple[str | None, ...], list[Seen]] = defaultdict(list)
        for record in sample.firsts:
            key = (record.file,) if record.file else (record.station, series[record.subject])
            parts[key].append(record)
        sample.shared["deliveries"] = [
            _Delivery(sample, _name(key, records[0]), records)
            for key, records in parts.items()
            if len(records) >= _FEWEST
        ]
    return list(sample.shared["deliveries"][-most:])


def _name(key: tuple[str | None, ...], first: Seen) -> str:
    if len(key) == 1:
        return f"the file {quoted(key[0])}"
    return f"the records {f'of {key[0]} ' if key[0] else ''}that begin with {first.subject}"


def _is_telling(sample: Sample) -> bool:
    """Passes and failures are too alike, and the same devices may well fail each time."""
    return sample.cell.item.reading_form != "outcome" and len(sample.firsts) >= _FEWEST


def copies(sample: Sample) -> Iterator[Doubt]:
    if not _is_telling(sample):
        return
    cure = "check whether the same results were sent twice"
    for first, second in combinations(_deliveries(sample, _MOST_COMPARED), 2):
        if count := _repeated_trials(sample, first, second) or _shared(sample, first, second):
            message = f"{second.name} and {first.name} have {count:,} results in common; {cure}"
            yield sample.doubt(CHECK, message, _newest_shared(first, second))
    if sample.counting and (twice := _sent_twice(sample)):
        message = f"{len(twice):,} devices each have the same result twice over; {cure}"
        yield sample.doubt(CHECK, message, max(record.log_index for record in twice))
    if sample.gauged and (places := _repeated_run(sample.values)):
        earlier, later = (sample.firsts[place] for place in places)
        message = (
            f"the {_RUN} readings up to {later.subject} repeat those up to {earlier.subject}, in "
            f"the same order; {cure}"
        )
        yield sample.doubt(CHECK, message, later.log_index)


def _newest_shared(first: _Delivery, second: _Delivery) -> int:
    """A rig that goes on after its results were imported too adds nothing to the trouble."""
    files = [one.newest for one in (first, second) if one.is_file]
    if files:
        return max(*files, first.records[0].log_index, second.records[0].log_index)
    size = min(len(first.records), len(second.records))
    return max(one.records[size - 1].log_index for one in (first, second))


def _shared(sample: Sample, first: _Delivery, second: _Delivery) -> int:
    one, other = first.figures, second.figures
    if np.array_equal(np.sort(one), np.sort(other)) and first.tells_in_any_order:
        return len(one)
    size = min(len(one), len(other))
    if np.array_equal(one[:size], other[:size]) and first.log_chances(size).sum() < _IN_ORDER:
        return size
    if not sample.gauged:
        return 0
    shared, chance = log_chance_of_overlap(one, other)
    return shared if chance < _UNLIKELY else 0


def _repeated_trials(sample: Sample, first: _Delivery, second: _Delivery) -> int:
    """A file that says of each device just what was known of it. Even if none ever failed."""
    if not (sample.counting and (first.is_file or second.is_file)):
        return 0

    def agree(one: list[Seen], other: list[Seen]) -> bool:
        fewer, more = (
            Counter(sample.totals([r]) for r in own) for own in sorted((one, other), key=len)
        )
        return fewer <= more or all(map(math.isclose, sample.totals(one), sample.totals(other)))

    both = first.by_subject.keys() & second.by_subject.keys()
    same = len(both) >= _FEWEST and all(
        agree(first.by_subject[s], second.by_subject[s]) for s in both
    )
    return len(both) if same else 0


def _sent_twice(sample: Sample) -> list[Seen]:
    """The last records of the devices whose later records repeat their earlier ones."""
    even = [own for own in sample.by_subject.values() if len(own) % 2 == 0]
    if len(even) < _FEWEST or any(
        a.reading is not b.reading and a.reading != b.reading
        for own in even
        for a, b in zip(own, own[len(own) // 2 :], strict=False)
    ):
        return []
    once = _Delivery(sample, "", [record for own in even for record in own[: len(own) // 2]])
    return [own[-1] for own in even] if once.log_chances().sum() < _UNLIKELY else []


def _repeated_run(values: Floats) -> tuple[int, int] | None:
    """The last places of the newest varied run that came before, and of that earlier one."""
    levels, codes = np.unique(values, return_inverse=True)
    if len(levels) < _RUN_LEVELS or len(values) - len(levels) < _RUN:
        return None
    marks = np.zeros(len(values) - _RUN + 1, dtype=np.uint64)
    for offset in range(_RUN):
        marks = marks * np.uint64(0x9E3779B97F4A7C15) + codes[offset:][: len(marks)].astype(
            np.uint64
        )
    _, firsts, places = np.unique(marks, return_index=True, return_inverse=True)
    for later in np.flatnonzero(firsts[places] + _RUN <= np.arange(len(marks)))[::-1][
        :1000
    ].tolist():
        if len(set(codes[later : later + _RUN].tolist())) >= _RUN_LEVELS:
            return int(firsts[places[later]]) + _RUN - 1, later + _RUN - 1
    return None


def fingerprints(sample: Sample) -> dict[str, int]:
    """Digests that another cell has only by copying, each with the newest entry that it is of.

    They are logged with the assessment, so that cells are compared without reading their records.
    """
    if not _is_telling(sample):
        return {}
    parts = _deliveries(sample, _MOST_PRINTED)
    if not any(len(part.records) == len(sample.firsts) for part in parts):
        parts.append(_Delivery(sample, "", sample.firsts))
    return {_digest(data): newest for part in parts for data, newest in part.fingerprints()}


def copied_cells(cells: Iterable[tuple[Cell, Mapping[str, int]]]) -> Iterator[Doubt]:
    """Two items may well judge the same readings, but two conditions are two tests."""
    known: dict[tuple[str, str], tuple[Cell, int]] = {}
    for cell, prints in cells:
        for digest, newest in prints.items():
            other, theirs = known.setdefault((cell.item.key, digest), (cell, newest))
            if other is not cell:
                yield under_two_conditions(
                    cell.item.source, other.condition, cell.condition, max(newest, theirs)
                )


def under_two_conditions(item: str, first: str, second: str, newest: int) -> Doubt:
    first, second = sorted((first, second))
    message = (
        f"{item} has the same results under {first} as under {second}; check whether one set of "
        "results was sent for both"
    )
    return Doubt.of(CHECK, message, newest, about=f"{item}/{first}/{second}")
