"""Who met which problem: a matrix either way round, or a list of participant and problem."""

import re
from functools import lru_cache

from suffice._errors import InvalidError, quoted
from suffice.files._columns import (
    DATES,
    REMARKS,
    Columns,
    called,
    constant_columns,
    subject_column,
)
from suffice.files._hints import Hints
from suffice.files._numbers import is_number, parse_number
from suffice.files._one_cell import check_one_cell
from suffice.files._rows import (
    SUMMARY,
    Readings,
    RowRecord,
    name_at,
    place,
    read_rows,
    subject_of,
)
from suffice.files._sheet import Row, Sheet
from suffice.files._table import SUBJECTS, Table, plain_name, read_table
from suffice.items._item import Reading, Record
from suffice.items._registry import AnyItem

_MARKS = dict.fromkeys(("x", "yes", "y", "true"), True) | dict.fromkeys(("no", "n", "false"), False)
_PROBLEMS = ("problem", "problems", "problem_id", "problem_name", "use_error", "issue", "issues")
_NO_PROBLEM = ("", "-", "none")
_A_PARTICIPANT = re.compile(r"(participant|user|subject|tester|respondent|evaluator)\W*_?\d+", re.I)
_A_PROBLEM = re.compile(r"(problem|issue|error)\W*_?\d+", re.I)
_EITHER = re.compile(r"[pu]\W*\d+", re.I)


@lru_cache(maxsize=256)
def _mark(text: str) -> bool | None:
    if is_number(text):
        return {1.0: True, 0.0: False}.get(parse_number(text, "," if "," in text else "."))
    return _MARKS.get(text.casefold())


def _is_mark(text: str) -> bool:
    try:
        return _mark(text) is not None
    except ValueError:
        return False


def _holds_marks(table: Table, column: int) -> bool:
    cells = {row.cell(column) for row in table.rows} - {""}
    return bool(cells) and all(map(_is_mark, cells))


def table_of(sheet: Sheet, _item: AnyItem, hints: Hints) -> Table:
    return read_table(sheet, expected={*SUBJECTS, *_PROBLEMS}, is_value=_is_mark, where=hints.where)


def read_matrix(table: Table, item: AnyItem, hints: Hints) -> Readings:
    if hints.column:
        raise InvalidError.at("--column", "has no use here: every column of marks is a problem")
    subject, problem = subject_column(table, hints.subject), called(table, _PROBLEMS)[:1]
    group = called(table, ["group"])[:1]
    marked_columns = [c for c in range(len(table.names)) if _holds_marks(table, c)]
    constant = constant_columns(table, *marked_columns)
    check_one_cell(table, Columns({}, subject, constant), item)

    def group_of(row: Row) -> str | None:
        return name_at(table, row, group[0]) if group and row.cell(group[0]) else None

    if problem and subject is not None:
        for column, name in enumerate(table.names):
            doubtful = column in marked_columns or plain_name(name).startswith(_PROBLEMS)
            if doubtful and column not in (subject, problem[0], *group):
                message = "cannot stand in a list, where each row is one problem that was met"
                raise InvalidError.at(f"column {quoted(name)}", f"{message}; remove it")

        def listed(row: Row) -> Record:
            text = row.cell(problem[0])
            if ";" in text or text.casefold() == "n/a":
                message = f"{quoted(text)} should be one problem, or none; give each its own row"
                raise InvalidError.at(place(table, row, problem[0]), message)
            names = [] if text.casefold() in _NO_PROBLEM else [name_at(table, row, problem[0])]
            return Record(subject_of(table, row, subject), _sightings(item, names), group_of(row))

        layout = f"Rows, each a participant and a problem that they met: {len(table.rows):,}."
        return Readings(read_rows(table, table.rows, listed), [layout])

    rows = [row for row in table.rows if not SUMMARY.fullmatch(row.cells[0])]
    label = problem[0] if problem else subject if subject is not None else _id_column(rows)
    besides = [
        *constant.values(),
        *called(table, [*DATES, *REMARKS, "group", "severity", "description", "name"]),
    ]
    sums = [c for c, name in enumerate(table.names) if SUMMARY.fullmatch(name)]
    columns = [c for c in range(len(table.names)) if c not in (label, *besides, *sums)]
    _check_columns(table, columns)
    blank_is_no = _blank_is_no(rows, columns, labelled=label is not None)

    def marked(row: Row) -> Record:
        if len(row.cells) == 1 and not problem and re.match(r"(\S+ ){2}\S|.*:$", row.cells[0]):
            message = "could be a participant or a remark; leave a blank line above a remark"
            raise InvalidError.at(f"row {row.number}", message)
        names = [table.names[c] for c in columns if _met(table, row, c, blank_is_no=blank_is_no)]
        return Record(subject_of(table, row, label), _sightings(item, names), group_of(row))

    records, sides = read_rows(table, rows, marked), ["participants", "problems"]
    heads = [table.names[column] for column in columns]
    named = "problems" if problem else "participants" if subject is not None else None
    if (hints.rows or named or _rows_are(heads, records)) == "problems":
        records, sides = _transposed(item, records, heads), sides[::-1]
    names = ", ".join(map(quoted, heads[:12])) + (", ..." if len(heads) > 12 else "")
    notes = [f"Rows, read as {sides[0]}: {len(rows):,}. Columns, read as {sides[1]}: {names}."]
    if totals := len(table.rows) - len(rows) + len(sums):
        notes.append(f"Rows and columns of totals, which are not counted: {totals}.")
    if not item.counts_every_subject and not all(record.group for _, record, _ in records):
        raise InvalidError.at("", "the item is for one group, so each participant needs a group")
    return Readings(records, notes)


def _rows_are(heads: list[str], records: list[RowRecord]) -> str:
    """By the names along the two sides. Participants, as is usual, if they say nothing."""
    labels = [record.subject for _, record, _ in records]

    def alike(pattern: re.Pattern[str], names: list[str]) -> bool:
        return all(map(pattern.fullmatch, names))

    if alike(_A_PARTICIPANT, heads) or alike(_A_PROBLEM, labels):
        return "problems"
    if alike(_EITHER, heads) and not alike(_A_PARTICIPANT, labels):
        cure = "say which with --rows participants or --rows problems"
        raise InvalidError.at("", f"{quoted(heads[0])} could be a participant or a problem; {cure}")
    return "participants"


def _sightings(item: AnyItem, names: list[str]) -> Reading:
    return item.reading_type.model_construct(None, **{"problems": names})


def _id_column(rows: list[Row]) -> int | None:
    """The first, if it names each row differently and is not just marks with a slip among them."""
    first = [row.cell(0) for row in rows]
    distinct = all(first) and len(set(first)) == len(first)
    return 0 if distinct and not all(map(_is_mark, first)) else None


def _check_columns(table: Table, columns: list[int]) -> None:
    if not columns:
        raise InvalidError.at("", "the file has no column of marks")
    seen: set[str] = set()
    for column in columns:
        name = table.names[column]
        if name in seen or not name:
            raise InvalidError.at(f"column {column + 1}", "needs a name of its own")
        seen.add(name)


def _blank_is_no(rows: list[Row], columns: list[int], *, labelled: bool) -> bool:
    """Only where no cell says no. Beside zeros, a blank is something that was not filled in."""
    cells = {row.cell(column) for row in rows for column in columns}
    blank_is_no = "" in cells and not any(_is_mark(c) and not _mark(c) for c in cells)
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
    return bool(_mark(text))


def _transposed(
    item: AnyItem, by_problem: list[RowRecord], participants: list[str]
) -> list[RowRecord]:
    """A record for each participant and for each mark, so that a longer matrix only adds some."""
    records = [RowRecord(0, Record(who, _sightings(item, [])), who) for who in participants]
    for row, problem, _ in by_problem:
        met = _sightings(item, [problem.subject])
        records += [
            RowRecord(row, Record(who, met), who) for who in problem.reading.content()["problems"]
        ]
    return records
