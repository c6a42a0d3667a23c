"""From OpenHTF test records to measurements, for the output callback and the importer alike."""

import math
import time
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ._plain import plain, plain_record
from ._rig import Rig
from ._sender import warn

_NO_DEVICE = "UNKNOWN_DUT"


def attempts(
    record: Mapping[str, Any],
) -> Iterator[tuple[int, Mapping[str, Any], str, Mapping[str, Any]]]:
    """Every measurement of every phase that ran. A record that says PASS can hold failed ones."""
    for position, phase in enumerate(record["phases"]):
        # A phase that asks to be repeated has the outcome SKIP too, but not that result.
        skipped = (phase.get("result") or {}).get("phase_result") == "SKIP"
        for name, measured in (phase.get("measurements") or {}).items():
            if "measured_value" in measured or not (
                skipped or measured.get("outcome") == "SKIPPED"
            ):
                yield position, phase, name, measured


def measurements_of(
    record: Mapping[str, Any],
    items: Mapping[str, str],
    *,
    condition: str | None,
    pass_fail: Collection[str],
    peak: bool,
) -> list[tuple[dict[str, Any], bool | None]]:
    """Each with OpenHTF's verdict, if it gave one. `items` go from its names to the plan's."""
    import hashlib

    metadata, device = record.get("metadata") or {}, record.get("dut_id")
    # A record has no id. These tell it from every other, and are the same in its JSON file.
    identity = [record.get("station_id"), device, record["start_time_millis"]]
    run = hashlib.sha256(ascii([*identity, metadata.get("test_name")]).encode()).hexdigest()[:24]
    unnamed = device is None or str(device).strip() in ("", _NO_DEVICE)
    found = []
    for position, phase, name, measured in attempts(record):
        if name not in items:
            continue
        verdict, value = _verdict(measured), measured.get("measured_value")
        if items[name] in pass_fail or name in pass_fail:
            reading: dict[str, Any] = {"passed": _outcome(value) if verdict is None else verdict}
        else:
            unit = (measured.get("units") or {}).get("suffix") or None
            reading = {"value": _value(value, peak=peak), "unit": unit}
        started = time.gmtime(
            (phase.get("start_time_millis") or record["start_time_millis"]) // 1000
        )
        context = {"station": record.get("station_id"), "phase": phase.get("name")}
        measurement = {
            "id": f"openhtf:{run}:{position}:{name[:100]}",
            "item": items[name],
            "condition": condition or metadata.get("condition"),
            "subject": f"unknown, run {run}" if unnamed else device,
            **reading,
            "measured_at": time.strftime("%Y-%m-%dT%H:%M:%SZ", started),
            "context": context,  # No outcome goes here, since an observer reads it.
        }
        found.append((plain_record(measurement), verdict))
    return found


def _verdict(measured: Mapping[str, Any]) -> bool | None:
    """With no validator OpenHTF passes any value at all, which is no verdict."""
    if measured.get("outcome") == "FAIL":
        return False
    return True if measured.get("outcome") == "PASS" and measured.get("validators") else None


def _outcome(value: Any) -> bool | None:
    value = _readable(value)
    return bool(value) if isinstance(value, int | float) and value in (0, 1) else None


def _readable(value: Any) -> Any:
    try:
        return plain(value)
    except Exception:  # It is the rig's own object, and may raise anything.
        return None


def _number(value: Any) -> float | str | None:
    """OpenHTF writes a Decimal as text. What is no number is unusable."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    if math.isfinite(number):
        return number if isinstance(value, str) else value
    return str(number)


def _value(value: Any, *, peak: bool) -> float | str | None:
    """A curve is a list of values, or of rows that each end with one."""
    value = _readable(value)
    if not (peak and isinstance(value, list)):
        return _number(value)
    points = [_number(row[-1] if isinstance(row, list) and row else row) for row in value]
    numbers = [abs(point) for point in points if isinstance(point, int | float)]
    return max(numbers) if numbers and len(numbers) == len(points) else None


def _as_judged(record: Any, names: Collection[str]) -> dict[str, Any]:
    """In the shape of its JSON, but from the objects that the validators saw.

    `as_base_types` has a curve from before its transform, and turns some numbers into text.
    """

    def measured(measurement: Any) -> dict[str, Any]:
        found = {
            "outcome": measurement.outcome.name,
            "validators": len(measurement.validators),
            "units": {"suffix": getattr(measurement.units, "suffix", None)},
        }
        if measurement.measured_value.is_value_set:
            found["measured_value"] = measurement.measured_value.value
        return found

    phases = [
        {
            "name": phase.name,
            "start_time_millis": phase.start_time_millis,
            "result": {"phase_result": "SKIP" if phase.result and phase.result.is_skip else None},
            "measurements": {
                name: measured(one)
                for name, one in (phase.measurements or {}).items()
                if name in names
            },
        }
        for phase in record.phases
    ]
    metadata = {name: _readable(record.metadata.get(name)) for name in ("test_name", "condition")}
    identity = {
        name: _readable(getattr(record, name))
        for name in ("station_id", "dut_id", "start_time_millis")
    }
    return identity | {"metadata": metadata, "phases": phases}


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
        self._condition, self._peak = condition, peak
        self._pass_fail = [pass_fail] if isinstance(pass_fail, str) else pass_fail

    def __call__(self, record: Any) -> None:
        found = measurements_of(
            _as_judged(record, self._items),
            self._items,
            condition=self._condition,
            pass_fail=self._pass_fail,
            peak=self._peak,
        )
        if not found:
            warn(f"this run has none of the measurements {', '.join(self._items)}")
        self._rig.measure_all(measurement for measurement, _ in found)
