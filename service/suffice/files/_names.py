"""The names that columns go by."""

import re
import unicodedata

SUBJECTS = (
    *("subject", "device", "device_id", "dut", "dut_id", "sn", "s/n"),
    *("serial", "serial_number", "serial_no", "serial_#"),
    *("participant", "participant_id", "respondent", "responseid"),
)
DATES = ("measured_at", "date", "timestamp", "datetime", "date_time", "recordeddate")
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
BESIDES = ("id", "no", "index", "row", "#", "group", "item", "condition", *DATES, *REMARKS)
"""Columns that hold no reading."""

_LAST_BRACKET = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")


def plain_name(name: str) -> str:
    """`Force (N)` and ` force` are one name."""
    name = _LAST_BRACKET.sub("", unicodedata.normalize("NFKC", name).strip())
    return re.sub(r"[\s_-]+", "_", name.casefold().rstrip(".:"))


def last_bracket(name: str) -> str | None:
    match = _LAST_BRACKET.search(name)
    return match[1].strip() if match else None


def words_of(name: str) -> list[str]:
    """`PenID`, `pen_id` and `Pen ID (old)` all have the words pen and id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _LAST_BRACKET.sub("", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def shape_of(text: str) -> str:
    """The same for ids of one series, such as SN-7 and SN-12."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", text))


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
