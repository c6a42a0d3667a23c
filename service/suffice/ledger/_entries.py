"""What a log entry says, and the exact bytes that are hashed. See docs/log-format.md."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from operator import itemgetter
from typing import Any

import rfc8785
from pydantic_core import from_json, to_json

FORMAT = 1
_BODY, _AFTER_BODY = b'},"body":', b',"format":'


@dataclass(frozen=True)
class Actor:
    name: str
    role: str
    key: str | None = None
    """The id of the key that was used, if one was."""
    station: str | None = None
    """The one that the key is tied to. The registry has it, so an entry does not repeat it."""


SERVICE = Actor("suffice", "service")


@dataclass(slots=True)  # Frozen, it would take four times as long to make.
class Entry:
    log: str
    index: int
    time: str
    actor: Actor
    type: str
    body: dict[str, Any]
    raw: bytes

    @property
    def raw_body(self) -> bytes:
        # A quote inside a JSON string is escaped, so neither mark can stand outside the body.
        return self.raw[self.raw.index(_BODY) + len(_BODY) : self.raw.rindex(_AFTER_BODY)]


def time_text(moment: datetime) -> str:
    """RFC 3339 in UTC with a fixed width, so that text order is time order."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def utc_now() -> str:
    return time_text(datetime.now(UTC))


def canonical(value: Mapping[str, Any]) -> bytes:
    """RFC 8785. Most measurements are so plain that any encoder gives it, and a faster one does."""
    plain = {}
    for name in sorted(value):
        field = value[name]
        kind = type(field)
        if kind is str:
            pass
        elif kind is float and (1e-4 <= abs(field) < 1e15 or field == 0):
            field = int(field) if field.is_integer() else field
        elif not (kind is bool or field is None or (kind is int and abs(field) < 2**53)):
            return rfc8785.dumps(value)
        plain[name] = field
    return to_json(plain) if "".join(plain).isascii() else rfc8785.dumps(value)


def encode_entries(
    bodies: Iterable[bytes], *, log: str, start: int, time: str, actor: Actor, entry_type: str
) -> list[bytes]:
    """Each body is canonical JSON already, so it is set in place, not encoded a second time."""
    who = canonical(
        {"name": actor.name, "role": actor.role} | ({"key": actor.key} if actor.key else {})
    )
    rest = canonical({"log": log, "time": time, "type": entry_type})[1:]
    return [
        b'{"actor":%b,"body":%b,"format":%d,"index":%d,%b' % (who, body, FORMAT, index, rest)
        for index, body in enumerate(bodies, start)
    ]


_FIELDS = itemgetter("log", "index", "time", "type", "body")
_actor = lru_cache(maxsize=256, typed=True)(Actor)


def _parsed(entry: bytes) -> Any:
    try:
        return from_json(entry)
    except ValueError:  # The quicker parser nests less deeply.
        return json.loads(entry)


def decode_entry(entry: bytes) -> Entry:
    """Raises ValueError for anything but an entry in a format that this release knows."""
    try:
        fields = _parsed(entry)
        if fields["format"] != FORMAT:
            raise ValueError(f"it has format {fields['format']!r}; upgrade Suffice")
        log, index, time, entry_type, body = _FIELDS(fields)
        actor = _actor(**fields["actor"])
        if not (
            type(body) is dict
            and type(index) is int
            and type(log) is type(time) is type(entry_type) is str
            and type(actor.name) is type(actor.role) is str
            and _BODY in entry
            and _AFTER_BODY in entry
        ):
            raise TypeError
        return Entry(log, index, time, actor, entry_type, body, entry)
    except (KeyError, TypeError, RecursionError) as error:
        raise ValueError("it lacks the fields of an entry") from error


def body_of(entry: bytes) -> Any:
    return _parsed(entry)["body"]
