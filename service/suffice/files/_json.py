"""Reads JSON strictly: anything that the log could not keep exactly as meant is refused."""

import json
import math
from collections import Counter
from typing import Any, NoReturn

from suffice._errors import InvalidError, LimitError, UnreadableError, quoted
from suffice.items._fields import join_path


def parse_json(data: bytes | str, *, max_depth: int) -> object:
    try:
        document = json.loads(data, object_pairs_hook=_without_repeats)
    except RecursionError:
        _too_deep(max_depth)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise UnreadableError(f"this is not valid JSON: {error.msg} at {where}") from error
    except UnicodeDecodeError as error:
        raise UnreadableError(f"byte {error.start} is not UTF-8; send JSON as UTF-8") from error
    except ValueError as error:
        raise UnreadableError("a number has thousands of digits; send it as text") from error
    _check(document, (), max_depth)
    return document


def _too_deep(max_depth: int) -> NoReturn:
    raise LimitError("the JSON is nested too deeply", setting="max_json_depth", limit=max_depth)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Keeping the last of two values for one name would drop a reading without a word."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise UnreadableError(f"an object has the field {quoted(name)} twice; send it once")
    return fields


def _check(value: object, path: tuple[str | int, ...], max_depth: int) -> None:
    if isinstance(value, str):
        if not value.isascii() and any("\ud800" <= character <= "\udfff" for character in value):
            raise InvalidError.at(join_path(*path), "has half of a surrogate pair; send whole text")
    elif isinstance(value, float):
        if not math.isfinite(value):
            raise InvalidError.at(
                join_path(*path),
                "JSON has no NaN or infinity, and no number beyond 1.8e308; for an unusable "
                'reading send "nan" or "inf" in quotes, or null',
            )
    elif isinstance(value, dict | list):
        if len(path) >= max_depth:
            _too_deep(max_depth)
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if type(step) is str and not step.isascii():
                _check(step, path, max_depth)
            kind = type(inner)
            if not (inner.isascii() if kind is str else kind is float and math.isfinite(inner)):
                _check(inner, (*path, step), max_depth)
