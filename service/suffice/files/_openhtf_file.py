"""Reads the JSON record of an OpenHTF run."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from suffice._errors import InvalidError, UnreadableError, quoted
from suffice.client._openhtf import attempts, measurements_of
from suffice.files._hints import ImportHints
from suffice.files._study_table import Contents, Found
from suffice.files._table import plain_name
from suffice.items._measurement import Measurement, parse_measurement
from suffice.items._plan import Plan


@dataclass(frozen=True)
class OpenHtfContents(Contents):
    disputed: dict[str, dict[str, str]] = field(default_factory=dict)
    """By id, the item, condition and subject of each good reading that OpenHTF failed."""


def read_openhtf(text: str, plan: Plan, hints: ImportHints) -> Contents:
    """A measurement goes to the item of the same name, or to the one that `--map` gives."""
    keys = {plain_name(item.key): item.key for item in plan.items}
    mapped = {name: plan.item(key).key for name, _, key in (m.partition("=") for m in hints.map)}
    try:
        record = json.loads(text)  # OpenHTF can be told to write a bare NaN, so that is taken.
        names = {name for _, _, name, _ in attempts(record)}
        items = {n: keys[plain_name(n)] for n in names if plain_name(n) in keys} | mapped
        judged = measurements_of(
            record,
            items,
            condition=hints.condition,
            pass_fail=[item.key for item in plan.items if item.reading_form == "outcome"],
            peak=hints.peak,
        )
        found = [measurement for measurement, _ in judged]
        json.dumps(found, ensure_ascii=False).encode()
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
        OSError,
    ) as error:
        raise UnreadableError(f"this is not an OpenHTF test record ({error!r})") from error
    unused = ", ".join(map(quoted, sorted(names - set(items))))
    if not found:
        raise InvalidError.at("--map", f"none of {unused} is an item's name; give --map NAME=ITEM")
    notes = [
        f"An OpenHTF record of {quoted(found[0]['subject'])}, with every attempt of each phase."
    ]
    notes += [f"Measurements that are no item's, so are not used: {unused}."] if unused else []
    warnings, disputed = [], {}
    for measurement, is_good in _disagreements(plan, judged):
        cell, envelope, reading = measurement
        warnings.append(
            f"OpenHTF's own outcome disagrees: it {'failed' if is_good else 'passed'} the reading "
            f"of {cell.item.key} that its record gives as {cell.item.reading_text(reading)}, which "
            f"is {'within' if is_good else 'outside'} the plan's limits. Its limits may differ, or "
            "the record may hold a curve from before its transform; the callback reads it after."
        )
        if is_good:
            where = {"item": cell.item.key, "condition": cell.condition}
            disputed[envelope.id] = where | {"subject": envelope.subject}
    return OpenHtfContents(
        [Found(f"phase {quoted(m['context']['phase'])}", m) for m in found],
        notes + warnings,
        warnings=warnings,
        disputed=disputed,
    )


def _disagreements(
    plan: Plan, judged: list[tuple[dict[str, Any], bool | None]]
) -> Iterator[tuple[Measurement, bool]]:
    for fields, passed in judged:
        with suppress(InvalidError):  # The import says what is wrong with it.
            cell, _, reading = measurement = parse_measurement(plan, fields)
            is_good = None if cell.item.unusable(reading) else cell.item.is_good(reading)
            if is_good is not None and passed is (not is_good):
                yield measurement, is_good
