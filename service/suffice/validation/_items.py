"""The items that the checks use, by their keys in items.toml."""

import tomllib
from importlib.resources import files
from typing import Any

from suffice.analysis._functions import analyze

ITEMS = tomllib.loads(files("suffice.validation").joinpath("items.toml").read_text("utf-8"))


def item(key: str, **fields: object) -> dict[str, object]:
    return {"key": key, **ITEMS[key], **fields}


def analyzed(key: str, data: Any, **fields: Any) -> Any:
    return analyze(ITEMS[key]["kind"], data, **fields)
