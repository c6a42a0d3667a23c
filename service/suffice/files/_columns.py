"""Which column of a table holds what."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from suffice._errors import InvalidError, quoted
from suffice.files._table import Table, plain_name
from suffice.items._kinds import AnyItem

_ALSO_CALLED = {"events": ("failures",), "exposure": ("hours",)}
_SUBJECTS = ("subject", "device", "device_id", "serial", "serial_number", "participant")
_CONSTANT = ("item", "condition", "unit")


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


def find_columns(
    table: Table,
    item: AnyItem,
    *,
    named: Sequence[str],
    subject: str | None,
    is_value: Callable[[str], bool],
) -> Columns:
    fields = list(item.reading_type.model_fields)
    cure = "name them with " + " ".join(f"--column {field.upper()}" for field in fields)
    if named and len(named) != len(fields):
        raise InvalidError.at("--column", f"a {item.kind} item has {len(fields)}; {cure}")
    plain = [plain_name(name) for name in table.names]
    subjects = [_named(table, subject)] if subject else _called(plain, _SUBJECTS)

    if named:
        chosen = [[_named(table, name)] for name in named]
    else:
        chosen = [_by_field(plain, field) for field in fields]
        if chosen == [[]]:
            sample = table.rows[:50]
            holds_values = [
                column
                for column in range(len(plain))
                if any(is_value(row.cell(column)) for row in sample)
            ]
            chosen = [[c for c in holds_values if c not in subjects] if len(plain) > 1 else [0]]
    if any(len(candidates) != 1 for candidates in chosen):
        wanted = " and ".join(fields)
        raise InvalidError.at("", f"cannot tell which of {_listed(table)} holds {wanted}; {cure}")
    columns = [column for [column] in chosen]
    if len(set(columns)) < len(columns):
        raise InvalidError.at("--column", f"names one column twice; {cure}")
    subjects = [column for column in subjects if column not in columns]
    if len(subjects) > 1:
        raise InvalidError.at(
            "", f"several of {_listed(table)} name a subject; pick with --subject"
        )
    return Columns(
        dict(zip(fields, columns, strict=True)),
        subjects[0] if subjects else None,
        {name: plain.index(name) for name in _CONSTANT if name in plain},
    )


def _called(plain: list[str], names: Sequence[str]) -> list[int]:
    return [column for column, name in enumerate(plain) if name in names]


def _by_field(plain: list[str], field: str) -> list[int]:
    return (
        _called(plain, [field])
        or _called(plain, _ALSO_CALLED.get(field, ()))
        or [column for column, name in enumerate(plain) if name.startswith(f"{field}_")]
    )


def _named(table: Table, name: str) -> int:
    matches = _called(table.names, [name]) or _called(
        [plain_name(other) for other in table.names], [plain_name(name)]
    )
    if len(matches) != 1:
        problem = "several columns" if matches else "no column"
        raise InvalidError.at("", f"{problem} named {quoted(name)} among {_listed(table)}")
    return matches[0]


def _listed(table: Table) -> str:
    return ", ".join(map(quoted, table.names[:30]))
