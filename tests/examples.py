"""Small plans and measurements. All values are invented."""

from suffice._settings import Settings
from suffice.items._assessment import assess
from suffice.items._item import Record
from suffice.items._plan import parse_plan

FORCE = {"key": "force", "kind": "continuous", "unit": "N", "lower": 8, "upper": 12}
STARTS = {"key": "starts", "kind": "probability", "lower": 0.93}
ALARMS = {"key": "alarms", "kind": "rate", "unit": "h", "upper": 1}
# With a uniform prior, n passes in a row give a = 1 - 0.5^(n + 1): five are enough.
DROP = {"key": "drop", "kind": "proportion", "target": 0.5}
PROBLEMS = {"key": "problems", "kind": "discovery"}
SUS = {"key": "sus", "kind": "sus"}


def plan(*items, key="s", **fields):
    return {"key": key, "title": "A study", "items": list(items or [FORCE]), **fields}


def force(number, value=10.0, **fields):
    return {"id": f"f{number}", "item": "force", "subject": f"D{number}", "value": value, **fields}


def drop(number, passed=True, **fields):
    return {"id": f"d{number}", "item": "drop", "subject": f"D{number}", "passed": passed, **fields}


def drops(count, **fields):
    return [drop(number, **fields) for number in range(count)]


def declaration(number, **fields):
    return {"id": f"T{number}", "subject": f"D{number}", "cells": [{"item": "drop"}], **fields}


def met(participant, *problems, **fields):
    record = {"item": "problems", "subject": participant, "problems": list(problems)}
    return {"id": f"{participant}:{'+'.join(problems)}"[:200], **record, **fields}


def sessions(hits, participants, **fields):
    """Problem k is met by hits[k] participants, taken in turn from the kth on."""
    return [
        met(f"P{p}", *(f"K{k}" for k, h in enumerate(hits) if (p - k) % participants < h), **fields)
        for p in range(participants)
    ]


def rating(problem, severity, **fields):
    return {"action": "describe", "problem": problem, "severity": severity, **fields}


def cell_of(item, content=0.95):
    document = plan({"key": "i", **item}, conditions={"standard": content})
    return parse_plan(document, Settings()).cells[0]


def reading_of(item, row):
    """From a value, or from a list of values in the order of the kind's fields."""
    values = row if isinstance(row, list | tuple) else [row]
    return item.reading_type(**dict(zip(item.reading_type.columns(), values, strict=True)))


def assessed(item, rows, content=0.95, subjects=None):
    cell = cell_of(item, content)
    subjects = subjects or map(str, range(len(rows)))
    return assess(cell, list(map(Record, subjects, (reading_of(cell.item, row) for row in rows))))
