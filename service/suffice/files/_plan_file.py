"""Reads a plan from TOML or JSON."""

import tomllib
from pathlib import Path

from suffice._errors import UnreadableError
from suffice._settings import Settings
from suffice.files._json import parse_json
from suffice.files._text import read_text


def read_plan_file(path: Path, settings: Settings) -> object:
    """The document as written, not yet checked as a plan."""
    return plan_document(read_text(path, max_bytes=settings.max_file_bytes), str(path), settings)


def plan_document(text: str, name: str, settings: Settings) -> object:
    if text.lstrip().startswith("{"):
        return parse_json(text, max_depth=settings.max_json_depth)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UnreadableError(f"{name} is not valid TOML: {error}") from error
