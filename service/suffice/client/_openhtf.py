"""From OpenHTF test records to measurements, for the output callback and the importer alike."""

import math
import time
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ._plain import plain, plain_record
from ._rig import Rig


def attempts(
    record: Mapping[str, Any],
) -> Iterator[tuple[int, Mapping[str, Any], str, Mapping[str, Any]]]:
    """Every measurement of every phase. A record that says PASS can hold failed attempts."""
    for position, phase in enumerate(record["phases"]):
        for name, measured in (phase.get("measurements") or {}).items():
            yield position, phase, name, measured


def measurements_of(
    record: Mapping[str, Any],
    items: Mapping[str, str],
    *,
    condition: str | None,
    pass_fail: Collection[str],
    peak: bool,
) -> list[dict[str, Any]]:
    """`items` go from OpenHTF's names to the plan's. Those in `pass_fail` are proportions."""
    import hashlib

    metadata = record.get("metadata") or {}
    # A record has no id. These tell it from every other, and are the same in its JSON file.
    identity = [record.get("station_id"), record.get("dut_id"), record["start_time_millis"]]
    run = hashlib.sha256(ascii([*identity, metadata.get("test_name")]).encode()).hexdigest()[:24]
    found = []
    for position, phase, name, measured in attempts(record):
        if name not in items:
            continue
        value = plain(measured.get("measured_value"))  # One that was never set is missing: null.
        started = time.gmtime(
            (phase.get("start_time_millis") or record["start_time_millis"]) // 1000
        )
        context = {"station": record.get("station_id"), "phase": phase.get("name")}
        measurement = {
            "id": f"openhtf:{run}:{position}:{name[:100]}",
            "item": items[name],
            "condition": condition or metadata.get("condition"),
            "subject": record.get("dut_id") or f"unknown, run {run}",
            "passed" if items[name] in pass_fail else "value": _peak(value) if peak else value,
            "unit": (measured.get("units") or {}).get("suffix") or None,
            "measured_at": time.strftime("%Y-%m-%dT%H:%M:%SZ", started),
            "context": context,  # No outcome goes here, since an observer reads it.
        }
        found.append(plain_record(measurement))
    return found


def _peak(value: Any) -> Any:
    """A curve is a list of rows, each ending with its value."""
    if not isinstance(value, list):
        return value
    points = [row[-1] for row in value]
    if not points or not all(isinstance(p, int | float) and math.isfinite(p) for p in points):
        return None
    return max(map(abs, points))


class OpenHtfCallback:
    """For `test.add_output_callbacks`. It only spools, since OpenHTF swallows a callback's errors.

    `items` go from the names of OpenHTF's measurements to the plan's items; others are not sent.
    """

    def __init__(
        self,
        rig: Rig,
        items: Mapping[str, str],
        *,
        condition: str | None = None,
        pass_fail: Collection[str] = (),
        peak: bool = False,
    ) -> None:
        self._rig, self._items = rig, items
        self._condition, self._pass_fail, self._peak = condition, pass_fail, peak

    def __call__(self, record: Any) -> None:
        self._rig.measure_all(
            measurements_of(
                record.as_base_types(),
                self._items,
                condition=self._condition,
                pass_fail=self._pass_fail,
                peak=self._peak,
            )
        )
