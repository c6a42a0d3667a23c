"""Who met which problem: a matrix either way round, or a list of participant and problem."""

import re
from dataclasses import replace

from suffice._errors import InvalidError, quoted
from suffice.files._columns import Columns, all_named, called, constant_columns, subject_column
from suffice.files._hints import NONE, Hints
from suffice.files._names import DATES, REMARKS, SUBJECTS, plain_name
from suffice.files._one_cell import check_one_cell
from suffice.files._rows import Readings, RowRecord, name_at, one_each, place, read_rows, subject_of
from suffice.files._sheet import Row, Sheet
from suffice.files._table import LeftOut, Table, check_calculated, read_table
from suffice.files.meaning._marks import is_mark, mark_of, unlike_columns, with_colours
from suffice.files.meaning._summary_rows import without_skipped
from suffice.items._item import Reading, Record
from suffice.items._registry import AnyItem

_SUMMARY = re.compile(
    r"((grand |sub)?totals?( .*)?|sum|mean|average|avg|median|sd|std|st(andar)?d?\.? ?dev\w*"
    r"|count|range|cpk|yield|(pass|completion|success) rate|summe|gesamt|anzahl|frequency)[.:]?",
    re.IGNORECASE,
)
_PROBLEMS = ("problem", "problems", "problem_id", "problem_name", "use_error", "issue", "issues")
_NO_PROBLEM = ("", "-", "none")
_A_PARTICIPANT = re.compile(r"(participant|user|subject|tester|respondent|evaluator)\W*_?\d+", re.I)
_A_PROBLEM = re.compile(r"(problem|issue|error)\W*_?\d+", re.I)
_EITHER = re.compile(r"[pu]\W*\d+", re.I)


def _holds_marks(table: Table, column: int) -> bool:
    cells = {row.cell(column) for row in table.rows} - {""}
    return bool(cells) and all(map(is_mark, cells))


def table_of(sheet: Sheet, _item: AnyItem, hints: Hints) -> Table:
    table = read_table(sheet, hints, expected={*SUBJECTS, *_PROBLEMS}, is_value=is_mark)
    return without_skipped(table, hints)


def read_matrix(table: Table, item: AnyItem, hints: Hints) -> Readings:
    if hints.column:
        raise InvalidError.at("", "every column of marks is read; leave one out with --skip-column")
    subject, problem = subject_column(table, hints.subject), called(table, _PROBLEMS)[:1]
    group = called(table, ["group"])[:1]
    asked = [name for name in hints.skip_column if name.casefold() != NONE or name in table.names]
    skipped = all_named(table, asked)
    check_calculated(table, [subject, *problem])
    marked_columns = [c for c in range(len(table.names)) if _holds_marks(table, c)]
    constant = constant_columns(table, *marked_columns)
    check_one_cell(table, Columns({}, subject, constant), item)

    def group_of(row: Row) -> str | None:
        return name_at(table, row, group[0]) if group and row.cell(group[0]) else None

    if problem and subject is not None:
        for column, name in enumerate(table.names):
            doubtful = column in marked_columns or plain_name(name).startswith(_PROBLEMS)
            if doubtful and column not in (subject, problem[0], *group, *skipped):
                message = "cannot stand in a list, where each row is one problem that was met"
                raise InvalidError.at(f"column {quoted(name)}", f"{message}; give --skip-column")

        def listed(row: Row) -> Record:
            text = row.cell(problem[0])
            if _SUMMARY.fullmatch(row.cell(subject)):
                message = f"marks a summary; remove it, or give --skip-row {row.number}"
                raise InvalidError.at(place(table, row, subject), message)
            if ";" in text or text.casefold() == "n/a":
                message = f"{quoted(text)} should be one problem, or none; give each its own row"
                raise InvalidError.at(place(table, row, problem[0]), message)
            names = [] if text.casefold() in _NO_PROBLEM else [name_at(table, row, problem[0])]
            return Record(subject_of(table, row, subject), _sightings(item, names), group_of(row))

        layout = f"Rows, each a participant and a problem that they met: {len(table.rows):,}."
        return Readings(read_rows(table, table.rows, one_each(listed)), [layout])

    rows = [
        row for row in table.rows if row.number in hints.keep_row or not _is_total(row, subject)
    ]
    label = problem[0] if problem else subject if subject is not None else _id_column(rows)
    besides = [
        *constant.values(),
        *called(table, [*DATES, *REMARKS, "group", "severity", "description", "name"]),
    ]
    sums = [c for c, name in enumerate(table.names) if _SUMMARY.fullmatch(name)]
    columns = [c for c in range(len(table.names)) if c not in (label, *besides, *sums)]
    unlike = unlike_columns(table, rows, columns)
    left_out = [
        LeftOut("column", table.names[c], sum(bool(mark_of(row.cell(c))) for row in rows))
        for c in skipped
        if c in marked_columns and c not in unlike
    ]
    columns = [column for column in columns if column not in skipped]
    _check_columns(table, columns)
    check_calculated(replace(table, rows=rows), columns)
    _check_all_are_marks(table, rows, columns, [] if hints.skip_column else unlike)
    coloured = with_colours(replace(table, warnings=[]), rows, columns, hints.marks)
    rows = coloured.rows
    blank_is_no = _blank_is_no(rows, columns, labelled=label is not None)

    def marked(row: Row) -> Record:
        if len(row.cells) == 1 and not problem and re.match(r"(\S+ ){2}\S|.*:$", row.cells[0]):
            message = "could be a participant or a remark; leave a blank line above a remark"
            raise InvalidError.at(f"row {row.number}", message)
        names = [table.names[c] for c in columns if _met(table, row, c, blank_is_no=blank_is_no)]
        return Record(subject_of(table, row, label), _sightings(item, names), group_of(row))

    records, sides = read_rows(table, rows, one_each(marked)), ["participants", "problems"]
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
    warnings = coloured.warnings + [
        f"Column {quoted(table.names[column])} is left out, as was asked." for column in skipped
    ]
    return Readings(records, notes + warnings, warnings, left_out)


def _is_total(row: Row, subject: int | None) -> bool:
    labels = (next(filter(None, row.cells)), row.cell(subject or 0))
    return any(map(_SUMMARY.fullmatch, labels))


def _check_all_are_marks(
    table: Table, rows: list[Row], columns: list[int], unlike: list[int]
) -> None:
    for column in columns if len(rows) > 1 else ():
        cells = [row.cell(column) for row in rows]
        coloured = any(column in table.sheet.looks.fills.get(row.number, ()) for row in rows)
        if all(cells) and not any(map(is_mark, cells)) and not coloured:
            name = quoted(table.names[column])
            raise InvalidError.at(
                f"column {name}",
                f"holds no marks, but such as {quoted(cells[0])}; give --subject {name} if it "
                f"names the participants, or else --skip-column {name}",
            )
    if unlike:
        names = [quoted(table.names[column]) for column in unlike[:10]]
        raise InvalidError.at(
            f"column {', '.join(names)}",
            "is marked or named in another way than the rest, and may be no problem; leave it out "
            f"with --skip-column {names[0]}, or give --skip-column none if it is one",
        )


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
    return 0 if distinct and not all(map(is_mark, first)) else None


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
    blank_is_no = "" in cells and not any(is_mark(c) and not mark_of(c) for c in cells)
    if blank_is_no and not labelled:
        message = (
            "with blanks for no, a participant who met nothing would vanish; add a column of ids"
        )
        raise InvalidError.at("", message)
    return blank_is_no


def _met(table: Table, row: Row, column: int, *, blank_is_no: bool) -> bool:
    text = row.cell(column)
    if not (is_mark(text) or (blank_is_no and not text)):
        message = f"{quoted(text)} should be 1 or 0, yes or no, or x or blank throughout"
        raise InvalidError.at(place(table, row, column), message)
    return bool(mark_of(text))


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
