"""Makes a rig's values fit for JSON, so that no reading is lost to its Python type."""

import math
from collections.abc import Mapping
from typing import Any

_LARGEST_EXACT = 2**53 - 1


def plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's scalars and arrays.
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, int):
        return value if abs(value) <= _LARGEST_EXACT else str(value)
    if isinstance(value, Mapping):
        return {str(name): plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(inner) for inner in value]
    if hasattr(value, "__float__"):  # Decimal and Fraction too.
        return float(value) if math.isfinite(value) else str(float(value))
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def plain_record(fields: Mapping[str, Any]) -> dict[str, Any]:
    """A count that is NaN becomes null, which is how the API marks it as unusable."""
    record: dict[str, Any] = plain(fields)
    for name in ("successes", "trials", "events", "exposure", "passed", "score"):
        if record.get(name) in ("nan", "inf", "-inf"):
            record[name] = None
    optional = ("id", "condition", "unit", "group", "context", "measured_at", "device_test")
    return {name: v for name, v in record.items() if v is not None or name not in optional}
