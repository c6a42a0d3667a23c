"""What the tests need from outside the checkout: reference values, public data and PostgreSQL."""

import csv
import json
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared"


def unavailable(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def shared_file(name):
    path = SHARED / name
    if not path.exists():
        unavailable(f"../shared/{name} is not beside this checkout")
    return path


def reference(name):
    return json.loads(shared_file(f"reference/{name}").read_text(encoding="utf-8"))


def public_rows(name):
    with shared_file(f"data/{name}").open(newline="") as file:
        return list(csv.DictReader(file))
