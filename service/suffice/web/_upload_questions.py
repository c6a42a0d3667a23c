"""Puts the reader's messages into the page's terms: each option that one names is a control.

A message gives its cause first and then, after a semicolon or a full stop, its options.
"""

import re
from collections.abc import Iterable

from suffice.files._hints import ImportHints

_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")
_OPTION = re.compile(
    "--(" + "|".join(name.replace("_", "-") for name in ImportHints.model_fields) + r")(?![\w-])"
)
_PLACE = re.compile(_OPTION.pattern + ": ")


def _masked(message: str) -> str:
    """What is quoted is the user's text, and names no option."""
    return _QUOTED.sub(lambda found: "x" * len(found[0]), message)


def options_in(messages: Iterable[str]) -> list[str]:
    names = (name for message in messages for name in _OPTION.findall(_masked(message)))
    return list(dict.fromkeys(name.replace("-", "_") for name in names))


def rows_in(messages: Iterable[str], pattern: str = r"\b[Rr]ows? ") -> set[int]:
    return {int(n) for text in messages for n in re.findall(pattern + r"(\d{1,9})", _masked(text))}


def without_options(message: str) -> str:
    if place := _PLACE.search(_masked(message)):
        message = message[: place.start()] + message[place.end() :]
    masked = _masked(message)
    if not (option := _OPTION.search(masked)):
        return message
    end = max(masked.rfind(mark, 0, option.start()) for mark in ("; ", ". "))
    if end < 0:
        return _OPTION.sub(lambda found: f"the {found[1].replace('-', ' ')}", message)
    return message[:end] + "."
