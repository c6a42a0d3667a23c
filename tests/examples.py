"""Small plans and measurements. All values are invented."""

from suffice.items._assessment import assess
from suffice.items._plan import parse_plan

FORCE = {"key": "force", "kind": "continuous", "unit": "N", "lower": 8, "upper": 12}
STARTS = {"key": "starts", "kind": "probability", "lower": 0.93}
ALARMS = {"key": "alarms", "kind": "rate", "unit": "h", "upper": 1}
# With a uniform prior, n passes in a row give a = 1 - 0.5^(n + 1): five are enough.
DROP = {"key": "drop", "kind": "proportion", "target": 0.5}


def plan(*items, key="s", **fields):
    return {"key": key, "title": "A study", "items": list(items or [FORCE]), **fields}


def force(number, value=10.0, **fields):
    return {"id": f"f{number}", "item": "force", "subject": f"D{number}", "value": value, **fields}


def drop(number, passed=True, **fields):
    return {"id": f"d{number}", "item": "drop", "subject": f"D{number}", "passed": passed, **fields}


def drops(count, **fields):
    return [drop(number, **fields) for number in range(count)]


def cell_of(item, content=0.95):
    document = plan({"key": "i", **item}, conditions={"standard": content})
    return parse_plan(document, max_cells=1).cells[0]


def reading_of(item, row):
    """From a value, or from a list of values in the order of the kind's fields."""
    values = row if isinstance(row, list | tuple) else [row]
    return item.reading_type(**dict(zip(item.reading_type.model_fields, values, strict=True)))


def assessed(item, rows, content=0.95, subjects=None):
    cell = cell_of(item, content)
    subjects = subjects or map(str, range(len(rows)))
    return assess(cell, zip(subjects, (reading_of(cell.item, row) for row in rows), strict=True))
