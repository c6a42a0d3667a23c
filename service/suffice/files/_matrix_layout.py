"""Who met which problem: a matrix either way round, or a list of participant and problem."""

from suffice._errors import InvalidError, quoted
from suffice.files._columns import SUBJECTS, Columns, called, constant_columns, subject_column
from suffice.files._data_rows import data_rows
from suffice.files._rows import (
    SUMMARY,
    Hints,
    Readings,
    RowRecord,
    name_at,
    place,
    read_rows,
    subject_of,
)
from suffice.files._table import Row, Table, read_table
from suffice.items._discovery import Discovery, Sightings
from suffice.items._item import Record

_MET = ("1", "1.0", "x", "yes", "y", "true")
_NOT_MET = ("0", "0.0", "no", "n", "false")
_PROBLEMS = ("problem", "problems", "problem_id", "issue", "issues")


def _is_mark(text: str) -> bool:
    return text.casefold() in _MET + _NOT_MET


def read_matrix(text: str, item: Discovery, hints: Hints) -> Readings:
    if hints.columns:
        raise InvalidError.at("--column", "has no use here: every column of marks is a problem")
    table = read_table(text, expected={*SUBJECTS, *_PROBLEMS}, is_value=_is_mark)
    subject, problem = subject_column(table, hints.subject), called(table, _PROBLEMS)[:1]
    group = called(table, ["group"])[:1]
    if item.group is not None and not group:
        raise InvalidError.at("--group", "needs a column named group, with a row a participant")
    constant = constant_columns(table)
    rows, notes = data_rows(table, Columns({}, subject, constant), item)

    def group_of(row: Row) -> str | None:
        return name_at(table, row, group[0]) if group and item.group else None

    if problem and subject is not None:

        def listed(row: Row) -> Record:
            names = [name_at(table, row, problem[0])] if row.cell(problem[0]) else []
            return Record(subject_of(table, row, subject), _sightings(names), group_of(row))

        layout = f"Read {len(rows):,} rows, each a participant and a problem that they met."
        return Readings(read_rows(table, rows, listed), [layout, *notes])

    label = problem[0] if problem else subject if subject is not None else _id_column(rows)
    columns = [c for c in range(len(table.names)) if c not in (label, *group, *constant.values())]
    _check_columns(table, columns)
    blank_is_no = _blank_is_no(rows, columns, labelled=label is not None)

    def marked(row: Row) -> Record:
        names = [table.names[c] for c in columns if _met(table, row, c, blank_is_no=blank_is_no)]
        return Record(subject_of(table, row, label), _sightings(names), group_of(row))

    records = read_rows(table, rows, marked)
    if problem:
        records = _transposed(records, [table.names[column] for column in columns])
    sides = ("problems", "participants") if problem else ("participants", "problems")
    layout = f"Read {len(rows):,} rows as {sides[0]} and {len(columns):,} columns as {sides[1]}."
    return Readings(records, [layout, *notes])


def _sightings(names: list[str]) -> Sightings:
    return Sightings.model_construct(problems=names)


def _id_column(rows: list[Row]) -> int | None:
    """The first, if it names each row differently and is not just marks with a slip among them."""
    first = [row.cell(0) for row in rows]
    distinct = all(first) and len(set(first)) == len(first)
    return 0 if distinct and not all(map(_is_mark, first)) else None


def _check_columns(table: Table, columns: list[int]) -> None:
    seen: set[str] = set()
    for column in columns:
        name = table.names[column]
        if SUMMARY.fullmatch(name):
            raise InvalidError.at(f"column {quoted(name)}", "is a summary; remove it")
        if name in seen or not name:
            raise InvalidError.at(f"column {column + 1}", "needs a name of its own")
        seen.add(name)


def _blank_is_no(rows: list[Row], columns: list[int], *, labelled: bool) -> bool:
    """Only where no cell says no. Beside zeros, a blank is something that was not filled in."""
    cells = {row.cell(column).casefold() for row in rows for column in columns}
    blank_is_no = "" in cells and cells.isdisjoint(_NOT_MET)
    if blank_is_no and not labelled:
        message = (
            "with blanks for no, a participant who met nothing would vanish; add a column of ids"
        )
        raise InvalidError.at("", message)
    return blank_is_no


def _met(table: Table, row: Row, column: int, *, blank_is_no: bool) -> bool:
    text = row.cell(column)
    if not (_is_mark(text) or (blank_is_no and not text)):
        message = f"{quoted(text)} should be 1 or 0, yes or no, or x or blank throughout"
        raise InvalidError.at(place(table, row, column), message)
    return text.casefold() in _MET


def _transposed(by_problem: list[RowRecord], participants: list[str]) -> list[RowRecord]:
    met: dict[str, list[str]] = {participant: [] for participant in participants}
    for _, record in by_problem:
        for participant in record.reading.content()["problems"]:
            met[participant].append(record.subject)
    return [RowRecord(1, Record(who, _sightings(names))) for who, names in met.items()]
