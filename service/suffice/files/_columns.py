"""Which column of a table holds what."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from suffice._errors import InvalidError, quoted
from suffice.files._hints import Hints
from suffice.files._table import SUBJECTS, Table, plain_name
from suffice.items._registry import AnyItem

_ALSO_CALLED = {
    "events": ("failures",),
    "exposure": ("hours",),
    "passed": ("pass", "result", "outcome", "success", "completed"),
}
DATES = ("measured_at", "date", "timestamp", "datetime", "date_time", "recordeddate")
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
BESIDES = ("id", "no", "index", "row", "#", "group", "item", "condition", *DATES, *REMARKS)
"""Columns that hold no reading."""
_FAILED_READING = re.compile(r"[<>≤≥~#]?\s*-?\d.*|#.*|-|n/?a|ng|nok|over\w*|err(or)?|broken?", re.I)
_CONSTANT = ("item", "condition", "unit", "units", "uom", "system")


@dataclass(frozen=True)
class Columns:
    fields: dict[str, int]
    """For each field of the kind's reading."""
    subject: int | None
    constant: dict[str, int]
    """Those that must say the same in every row."""

    @property
    def measured(self) -> int:
        """The column that a unit applies to: the value, or the exposure."""
        return list(self.fields.values())[-1]

    def described(self, table: Table) -> str:
        parts = [f"{field} from {quoted(table.names[c])}" for field, c in self.fields.items()]
        if self.subject is None:
            return ", ".join([*parts, "each row a subject of its own"])
        return ", ".join([*parts, f"subject from {quoted(table.names[self.subject])}"])


def expected_names(item: AnyItem, named: Sequence[str]) -> set[str]:
    return set(map(plain_name, named or item.reading_type.model_fields))


def find_columns(table: Table, item: AnyItem, hints: Hints, fits: Callable[[str], bool]) -> Columns:
    fields = list(item.reading_type.model_fields)
    cure = "name them with " + " ".join(f"--column {field.upper()}" for field in fields)
    if hints.column and len(hints.column) != len(fields):
        raise InvalidError.at("--column", f"a {item.kind} item has {len(fields)}; {cure}")
    subject = subject_column(table, hints.subject)
    chosen = [[named(table, name)] for name in hints.column] or [
        _by_field(table, f) for f in fields
    ]
    if chosen == [[]]:
        chosen = [_only_column(table, fields[0], subject, fits)]
    if any(len(candidates) != 1 for candidates in chosen):
        wanted = " and ".join(fields)
        raise InvalidError.at("", f"cannot tell which of {_listed(table)} holds {wanted}; {cure}")
    columns = [column for [column] in chosen]
    if not hints.column and _header_is_a_reading(table, columns[0]):
        message = f"{_listed(table)} looks like a reading, not a header; add a header, or {cure}"
        raise InvalidError.at("", message)
    if len({*columns, subject}) <= len(columns):
        raise InvalidError.at("--column", f"uses one column twice; {cure}")
    return Columns(
        dict(zip(fields, columns, strict=True)), subject, constant_columns(table, subject, *columns)
    )


def _header_is_a_reading(table: Table, column: int) -> bool:
    """In a file with no header, a first reading that is no number would be taken for one."""

    def shape(text: str) -> str:
        return re.sub(r"\d+", "9", re.sub(r"[^\W\d]", "a", text))

    corner, below = table.names[0], table.rows[0].cell(0)
    like_an_id = (
        column > 0 and shape(corner) == shape(below) and (len(corner) == 1 or "9" in shape(corner))
    )
    return table.has_header and (like_an_id or bool(_FAILED_READING.fullmatch(table.names[column])))


def subject_column(table: Table, name: str | None) -> int | None:
    subjects = [named(table, name)] if name else called(table, SUBJECTS)
    if len(subjects) > 1:
        raise InvalidError.at(
            "", f"several of {_listed(table)} name a subject; pick with --subject"
        )
    return subjects[0] if subjects else None


def _only_column(
    table: Table, field: str, subject: int | None, fits: Callable[[str], bool]
) -> list[int]:
    others = [c for c in range(len(table.names)) if c not in (subject, *called(table, BESIDES))]
    if len(others) == 1 and (field != "passed" or not table.has_header):
        return others
    return [c for c in others if any(fits(row.cell(c)) for row in table.rows[:50])]


def constant_columns(table: Table, *used: int | None) -> dict[str, int]:
    return {name: c for name in _CONSTANT for c in called(table, [name]) if c not in used}


def called(table: Table, plain_names: Sequence[str]) -> list[int]:
    return [column for column, name in enumerate(table.names) if plain_name(name) in plain_names]


def _by_field(table: Table, field: str) -> list[int]:
    return (
        called(table, [field])
        or called(table, _ALSO_CALLED.get(field, ()))
        or [
            c
            for c, name in enumerate(table.names)
            if field == "exposure" and plain_name(name).startswith("exposure_")
        ]
    )


def named(table: Table, name: str) -> int:
    exact = [column for column, other in enumerate(table.names) if other == name]
    coded = [column for column, other in enumerate(table.names) if other.startswith(f"{name} ")]
    matches = exact or called(table, [plain_name(name)]) or coded
    if len(matches) != 1:
        problem = "several columns" if matches else "no column"
        raise InvalidError.at("", f"{problem} named {quoted(name)} among {_listed(table)}")
    return matches[0]


def _listed(table: Table) -> str:
    return ", ".join(map(quoted, table.names[:30]))
