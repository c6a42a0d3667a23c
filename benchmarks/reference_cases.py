"""The reference cases in the folder `shared` beside the checkout, as cells with their records."""

import json
from pathlib import Path
from typing import NamedTuple

from suffice._settings import Settings
from suffice.items._item import Record
from suffice.items._plan import Cell, parse_plan

FOLDER = Path(__file__).parents[2] / "shared" / "reference"


class Case(NamedTuple):
    cell: Cell
    records: list[Record]
    a: float


def _case(item: dict, rows: list, a: float, content: float = 0.95) -> Case:
    plan = {"key": "p", "conditions": {"c": content}, "items": [{"key": "i", **item}]}
    [cell] = parse_plan(plan, Settings()).cells
    reading = cell.item.reading_type
    names = ["score"] if item["kind"] == "sus" else list(reading.model_fields)
    fields = (dict(zip(names, row if len(names) > 1 else [row], strict=True)) for row in rows)
    return Case(cell, [Record(str(n), reading(**given)) for n, given in enumerate(fields)], a)


def reference_cases() -> dict[str, Case]:
    def read(name: str) -> dict:
        return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))

    cases = {
        n: _case(c["item"], c["data"], c["a"], c["content"]) for n, c in read("compliance").items()
    }
    for name, c in read("discovery").items():
        met = [[f"K{k}" for k, hits in enumerate(c["hits"]) if p < hits] for p in range(c["n"])]
        item = {
            "kind": "discovery",
            **{field: c[field] for field in ("max_problems", "completeness")},
        }
        cases[name] = _case(item, met, c["a"])
    for name, c in read("sus").items():
        cases[name] = _case({"kind": "sus", "target": c["target"]}, c["scores"], c["a"])
    return cases
