"""The 224-cell example, filled with simulated readings from good devices."""

import random
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from suffice.items._plan import Cell

PLAN_FILE = Path(__file__).parents[1] / "examples" / "iso20072-inhaler.toml"


def inhaler_plan(key: str) -> dict[str, Any]:
    own = {"key": key, "product": key, "simulated": True}
    return tomllib.loads(PLAN_FILE.read_text(encoding="utf-8")) | own


def readings(cell: Cell, devices: range) -> Iterator[dict[str, Any]]:
    item = cell.item
    for number in devices:
        subject = f"SIM-{cell.condition}-{number}"
        rng = random.Random(f"{subject} {item.key}")
        if item.kind == "continuous":
            reading = {"value": float(f"{item.own_value(rng.gauss(0, 0.22)):.5g}")}
        elif item.kind == "probability":
            trials = round(3 / (1 - item.lower))
            reading = {"successes": trials - (rng.random() < 0.25), "trials": trials}
        else:
            reading = {"events": int(rng.random() < 0.1), "exposure": 2 / item.upper}
        where = {"item": item.key, "condition": cell.condition, "subject": subject}
        yield {"id": f"{subject}-{item.key}", **where, **reading}
