"""What a log entry says, and the exact bytes that are hashed. See docs/log-format.md."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import rfc8785

FORMAT = 1


@dataclass(frozen=True)
class Actor:
    name: str
    role: str
    key: str | None = None
    """The id of the key whose token was shown, if one was."""


SERVICE = Actor("suffice", "service")


def utc_now() -> str:
    """RFC 3339 with a fixed width, so that text order is time order."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def canonical(value: Mapping[str, Any]) -> bytes:
    """RFC 8785."""
    return rfc8785.dumps(value)


def encode_entry(
    *, log: str, index: int, time: str, actor: Actor, entry_type: str, body: bytes
) -> bytes:
    """`body` is canonical JSON already, so it is set in place, not encoded a second time."""
    who = {"name": actor.name, "role": actor.role} | ({"key": actor.key} if actor.key else {})
    rest = {"format": FORMAT, "index": index, "log": log, "time": time, "type": entry_type}
    return b'{"actor":%b,"body":%b,%b' % (canonical(who), body, canonical(rest)[1:])


def body_of(entry: bytes) -> Any:
    return json.loads(entry)["body"]
