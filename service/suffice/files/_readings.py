"""Reads one item's readings from a table. No row is ever passed over without a word."""

from pathlib import Path

from suffice.files._fields_layout import read_fields
from suffice.files._matrix_layout import read_matrix
from suffice.files._questionnaire_layout import read_questionnaire
from suffice.files._rows import Hints, Readings
from suffice.files._text import read_text
from suffice.items._discovery import Discovery
from suffice.items._kinds import AnyItem
from suffice.items._sus import Sus


def read_readings(path: Path, item: AnyItem, hints: Hints, *, max_bytes: int) -> Readings:
    # A wrong code page can garble a name, but not a digit.
    text = read_text(path, max_bytes=max_bytes, fallback="cp1252")
    if isinstance(item, Discovery):
        return read_matrix(text, item, hints)
    if isinstance(item, Sus):
        return read_questionnaire(text, item, hints)
    return read_fields(text, item, hints)
