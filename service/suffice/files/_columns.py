"""Which column of a table holds what."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from suffice._errors import InvalidError, quoted
from suffice.files._hints import NONE, Hints
from suffice.files._names import BESIDES, SUBJECTS, plain_name, shape_of, word_set, words_of
from suffice.files._table import Table
from suffice.files.meaning._outcomes import may_name_failures, names_failures
from suffice.files.meaning._summary_names import LIMITS, label_of
from suffice.items._registry import AnyItem

_ALSO_CALLED = {
    "events": ("failures",),
    "exposure": ("hours",),
    "passed": ("pass", "result", "outcome", "success", "completed"),
    "successes": ("passes", "passed", "good"),
    "trials": ("attempts", "tested", "inspected", "sample_size", "n"),
}
_FAILED_READING = re.compile(r"[<>≤≥~#]?\s*-?\d.*|#.*|-|n/?a|ng|nok|over\w*|err(or)?|broken?", re.I)
_CONSTANT = ("item", "condition", "unit", "units", "uom", "system")
_ID = re.compile(r"[^\W\d]+[_-]?\d[\w-]*")
_NUMBERING = re.compile(
    r"[\W\d_]|(?<![^\W_])([A-HJ-MO-Z](?![)\]])|(?i:left|right|links|rechts))(?![^\W_])"
)
_ABOUT_FAILURES = word_set("code mode rate reason")
_RANGE = re.compile(r"\s*(?:\.\.+|:|-|\u2013| to )\s*")


@dataclass(frozen=True)
class Columns:
    fields: dict[str, int]
    """For each field of the kind's reading."""
    subject: int | None
    constant: dict[str, int]
    """Those that must say the same in every row."""
    further: Sequence[int] = ()
    """Where a row has several readings of one field, the columns after the first."""

    @property
    def measured(self) -> list[int]:
        """Those that a unit applies to: of values, or of the exposure."""
        return [*list(self.fields.values())[-1:], *self.further]

    @property
    def read(self) -> list[int]:
        return [*self.fields.values(), *self.further]

    def described(self, table: Table) -> str:
        parts = [f"{field} from {quoted(table.names[c])}" for field, c in self.fields.items()]
        parts += [quoted(table.names[column]) for column in self.further]
        if self.subject is None:
            each = "reading" if self.further else "row"
            return ", ".join([*parts, f"each {each} a subject of its own"])
        return ", ".join([*parts, f"subject from {quoted(table.names[self.subject])}"])


def expected_names(item: AnyItem, named: Sequence[str]) -> set[str]:
    """By which a header is known. A position is no name."""
    names = [part for name in named for part in (name, *re.split(r"\.\.+|:", name))]
    names = [name for name in names if not name.strip("# ").isdigit()]
    return set(map(plain_name, names or item.reading_type.columns())) - {""}


def find_columns(table: Table, item: AnyItem, hints: Hints, fits: Callable[[str], bool]) -> Columns:
    fields = item.reading_type.columns()
    cure = "name them with " + " ".join(f"--column {field.upper()}" for field in fields)
    subject = subject_column(table, hints.subject)
    columns = all_named(table, hints.column)
    if columns and len(columns) != len(fields) > 1:
        wanted = " and ".join(fields)
        raise InvalidError.at("", f"a {item.kind} item has {len(fields)} columns, {wanted}; {cure}")
    if not columns:
        chosen = [_by_field(table, field) for field in fields]
        if chosen == [[]]:
            chosen = [_only_column(table, fields[0], subject, fits)]
        if any(len(candidates) != 1 for candidates in chosen):
            raise _cannot_tell(table, fields, chosen[0], cure)
        columns = [column for [column] in chosen]
        if _header_is_a_reading(table, columns[0]):
            message = f"{listed(table)} looks like a reading, not a header. Add a header; or {cure}"
            raise InvalidError.at("", f"{message}, and --header 0 if there is none")
    if len({*columns, subject}) <= len(columns):
        raise InvalidError.at("", f"one column is used twice; {cure}")
    for column in columns if len(columns) > len(fields) else ():
        if (label := label_of(table.names[column])) and (label.sure or label.states == "range"):
            message = "is a limit or a statistic, not a reading; leave it out of --column"
            raise InvalidError.at(f"column {quoted(table.names[column])}", message)
    constant = constant_columns(table, subject, *columns)
    return Columns(
        dict(zip(fields, columns, strict=False)), subject, constant, columns[len(fields) :]
    )


def _cannot_tell(table: Table, fields: list[str], candidates: list[int], cure: str) -> InvalidError:
    wanted = " and ".join(fields)
    if not table.has_header:
        return InvalidError.at(
            "",
            f"no header was found, so cannot tell which of {len(table.names)} columns holds "
            f"{wanted}, as in row {table.rows[0].number}: {quoted(' | '.join(table.rows[0].cells))}"
            "; give the header's row with --header, or a column's position with --column",
        )
    for column in candidates[:20] if len(fields) == 1 else ():
        if alike := like_columns(table, [column]):
            span = quoted(f"{table.names[column]}..{table.names[alike[-1]]}")
            cure = f"name one with --column NAME, or several, as with --column {span}"
            break
    return InvalidError.at("", f"cannot tell which of {listed(table)} holds {wanted}; {cure}")


def like_columns(table: Table, used: Sequence[int]) -> list[int]:
    """Those whose names differ from a used one's only in a number, a letter or a side."""
    stems = [_NUMBERING.sub("", name).casefold() for name in table.names]
    ours = {stems[column] for column in used} if table.has_header else set()
    besides = {*used, *called(table, BESIDES)}
    return [
        c for c, name in enumerate(table.names) if name and stems[c] in ours and c not in besides
    ]


def _header_is_a_reading(table: Table, column: int) -> bool:
    """In a file with no header, a first reading that is no number would be taken for one."""
    corner, below = shape_of(table.names[0]), shape_of(table.rows[0].cell(0))
    like_an_id = column > 0 and corner == below and (len(table.names[0]) == 1 or "9" in corner)
    return table.has_header and (like_an_id or bool(_FAILED_READING.fullmatch(table.names[column])))


def subject_column(table: Table, name: str | None) -> int | None:
    if name and name.casefold() == NONE and name not in table.names:
        return None
    subjects = [named(table, name)] if name else called(table, SUBJECTS)
    if len(subjects) > 1:
        raise InvalidError.at("", f"several of {listed(table)} name a subject; pick with --subject")
    return subjects[0] if subjects else None


def _only_column(
    table: Table, field: str, subject: int | None, fits: Callable[[str], bool]
) -> list[int]:
    besides = {subject, *called(table, (*BESIDES, *SUBJECTS))}
    others = [c for c in range(len(table.names)) if c not in besides]
    if len(others) == 1 and (field != "passed" or not table.has_header):
        return others
    fitting = [c for c in others if any(fits(row.cell(c)) for row in table.rows[:50])]
    if field == "passed":
        return fitting or _of_failures(table)
    ids = [0] if all(_ID.fullmatch(row.cell(0)) for row in table.rows[:50]) else []
    fitting = [
        c
        for c in fitting
        if table.names[c] or 2 * sum(bool(r.cell(c)) for r in table.rows) > len(table.rows)
    ]
    return [c for c in fitting if c not in ids and not _is_limit(table.names[c])]


def _is_limit(name: str) -> bool:
    label = label_of(name)
    return label is not None and label.sure and label.states in LIMITS


def _of_failures(table: Table) -> list[int]:
    return [c for c, name in enumerate(table.names) if names_failures(name)] or [
        c
        for c, name in enumerate(table.names)
        if may_name_failures(name) and not _ABOUT_FAILURES.intersection(words_of(name))
    ]


def constant_columns(table: Table, *used: int | None) -> dict[str, int]:
    return {name: c for name in _CONSTANT for c in called(table, [name]) if c not in used}


def called(table: Table, plain_names: Sequence[str]) -> list[int]:
    return [column for column, name in enumerate(table.names) if plain_name(name) in plain_names]


def _by_field(table: Table, field: str) -> list[int]:
    if found := called(table, [field]) or called(table, _ALSO_CALLED.get(field, ())):
        return found
    if field == "successes" or (
        field == "trials" and _by_field(table, "successes") != _of_failures(table)
    ):
        return [
            c for c in _of_failures(table) if field == "successes" or names_failures(table.names[c])
        ]
    return [
        c
        for c, name in enumerate(table.names)
        if field == "exposure" and plain_name(name).startswith("exposure_")
    ]


def _matching(table: Table, name: str) -> list[int]:
    """By its name, or else by its position. `#3` is always the third."""
    exact = [column for column, other in enumerate(table.names) if other == name]
    loose = [c for c, other in enumerate(table.names) if other.casefold() == name.casefold()]
    coded = [column for column, other in enumerate(table.names) if other.startswith(f"{name} ")]
    bracketed = [c for c, other in enumerate(table.names) if other.endswith(f"[{name}]")]
    position = re.fullmatch(r"#?([0-9]{1,5})", name)
    placed = [int(position[1]) - 1] if position and 0 < int(position[1]) <= len(table.names) else []
    plain = called(table, [plain_name(name)]) if plain_name(name) else []
    return exact or loose or plain or coded or bracketed or placed


def named(table: Table, name: str) -> int:
    matches = _matching(table, name)
    if len(matches) != 1:
        problem = "several columns" if matches else "no column"
        raise InvalidError.at("", f"{problem} named {quoted(name)} among {listed(table)}")
    return matches[0]


def all_named(table: Table, names: Sequence[str]) -> list[int]:
    """Each is a name, a position, a range such as `X1..X5` or `5-14`, or a list of those."""
    return [column for name in names for column in _spanned(table, name)]


def _spanned(table: Table, name: str) -> Sequence[int]:
    if not _matching(table, name):
        if "," in name:
            return all_named(table, [part.strip() for part in name.split(",")])
        for dash in list(_RANGE.finditer(name))[:20]:
            ends = [_matching(table, end) for end in (name[: dash.start()], name[dash.end() :])]
            if len(ends[0]) == len(ends[1]) == 1 and ends[0] < ends[1]:
                return range(ends[0][0], ends[1][0] + 1)
    return [named(table, name)]


def listed(table: Table) -> str:
    return ", ".join(map(quoted, table.names[:30]))
