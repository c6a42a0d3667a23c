"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from suffice._errors import quoted
from suffice.files._units import known_unit

DecimalMark = Literal[".", ","]

_SPACES = " '\u2019\u00a0\u202f\u2009"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}  # From + to 9.
_SIMPLE = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?")
_WITH_UNIT = re.compile(r"(.{0,40}?\d)(\s*)([^\d\s.,][^,]{0,20})")
_PLAIN = _FULL_WIDTH | {ord("\N{MINUS SIGN}"): ord("-")}


def _pattern(mark: DecimalMark) -> re.Pattern[str]:
    groups = f"[{_SPACES}{',' if mark == '.' else '.'}]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{groups}\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {".": _pattern("."), ",": _pattern(",")}


def _read_with(text: str, mark: DecimalMark) -> float | None:
    text = text.translate(_PLAIN).removeprefix("'")
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^\deE+{mark}-]", "", text).replace(",", "."))


def _readings(text: str) -> dict[DecimalMark, float]:
    return {mark: value for mark in _PATTERNS if (value := _read_with(text, mark)) is not None}


def is_number(text: str) -> bool:
    return bool(_SIMPLE.fullmatch(text) or _readings(text))


def split_unit(text: str) -> tuple[str, str | None]:
    """`9.8 N` as its number and its unit. `1A` is an id, and stays whole."""
    match = (
        _WITH_UNIT.fullmatch(text) if (text and not text[-1].isdecimal()) or "/" in text else None
    )
    if not (match and known_unit(match[3]) and is_number(match[1])):
        return text, None
    like_an_id = match[1].isdigit() and not match[2] and match[3] in tuple("ACJKLWdh")
    return (text, None) if like_an_id else (match[1], match[3])


def loosely(text: str) -> float | None:
    """Its number, with any unit ignored, and a comma as the decimal mark where that can be.

    For telling what a row or a column is. No reading is read in this way.
    """
    if _SIMPLE.fullmatch(text):
        return float(text)
    readings = _readings(split_unit(text)[0])
    value = readings.get(",", readings.get(".")) if "," in text else readings.get(".")
    return value if value is not None and math.isfinite(value) else None


def marks_shown(cells: Iterable[str]) -> set[DecimalMark]:
    """The decimal marks of those cells that can be read in one way only."""
    found = (_readings(cell) for cell in cells if "." in cell or "," in cell)
    return {mark for readings in found if len(readings) == 1 for mark in readings}


def parse_number(text: str, mark: DecimalMark | None) -> float:
    """With no known decimal mark, only a number that reads the same with either."""
    if mark == "." and _SIMPLE.fullmatch(text):
        return float(text)
    readings = _readings(text)
    if not readings:
        raise ValueError(f"{quoted(text)} is not a number; correct it")
    if mark is None and len(set(readings.values())) > 1:
        raise ValueError(
            f"{quoted(text)} could be {readings['.']:g} or {readings[',']:g}; say which is the "
            "decimal mark, with --decimal . or --decimal ,"
        )
    if mark is not None and mark not in readings:
        raise ValueError(f"{quoted(text)} does not use the decimal mark '{mark}'; correct it")
    return readings[mark] if mark else next(iter(readings.values()))
