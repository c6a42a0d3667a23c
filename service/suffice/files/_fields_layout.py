"""A row for each subject, with a column for each of the kind's fields, or several readings."""

import re
from collections.abc import Iterator
from itertools import pairwise

from pydantic import ValidationError

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._columns import Columns, called, expected_names, find_columns, like_columns
from suffice.files._header import SEARCHED_ROWS
from suffice.files._hints import Hints
from suffice.files._names import SUBJECTS, has_digit, plain_name
from suffice.files._numbers import DecimalMark, marks_shown
from suffice.files._one_cell import check_one_cell
from suffice.files._rows import Readings, RowRecord, anonymous, place, read_rows, slot, subject_of
from suffice.files._sheet import WORKBOOK, Row, Sheet
from suffice.files._table import LeftOut, Table, check_calculated, read_table, rows_text
from suffice.files._units import known_unit
from suffice.files.meaning._cells import CellReader, is_quantity, number_in
from suffice.files.meaning._curves import check_no_curve, peaks
from suffice.files.meaning._outcomes import (
    counts_failures,
    is_verdict,
    names_failures,
    names_successes,
    outcome_of,
)
from suffice.files.meaning._stated import differing_limits, limits_of
from suffice.files.meaning._subjects import check_one_curve, check_readings_of_a_row, check_subjects
from suffice.files.meaning._summary_rows import without_summaries
from suffice.files.workbooks._grid import NOT_CALCULATED
from suffice.items._fields import faults_of
from suffice.items._item import Reading, Record
from suffice.items._registry import AnyItem


def table_of(sheet: Sheet, item: AnyItem, hints: Hints) -> Table:
    expected = expected_names(item, hints.column) | {plain_name(item.key)}
    is_value = is_quantity
    if item.reading_form == "outcome":
        expected, is_value = expected | {"success"} | _verdicts_as_names(sheet), is_reading
    table = read_table(sheet, hints, expected=expected, is_value=is_value)
    return without_summaries(table, hints, limits_of(item).values())


def _verdicts_as_names(sheet: Sheet) -> set[str]:
    """`failed` is the name of its column where a 1, a 0, a yes or a no stands under it."""
    return {
        cell.casefold()
        for row, below in pairwise(sheet.rows[:SEARCHED_ROWS])
        for column, cell in enumerate(row.cells)
        if is_verdict(cell)
        and outcome_of(below.cell(column)) is not None
        and not is_verdict(below.cell(column))
    }


def is_reading(text: str) -> bool:
    return outcome_of(text) is not None or is_quantity(text)


def _has_quantity(text: str) -> bool:
    """A column of readings that cannot be read, such as `15 kN`, must not lose to another."""
    return has_digit(text) or is_quantity(text) or text == NOT_CALCULATED


def read_fields(table: Table, item: AnyItem, hints: Hints) -> Readings:
    fits = is_verdict if item.reading_form == "outcome" else _has_quantity
    return read_columns(table, find_columns(table, item, hints, fits), item, hints)


def read_columns(table: Table, found: Columns, item: AnyItem, hints: Hints) -> Readings:
    notes = check_one_cell(table, found, item)
    check_calculated(table, [*found.read, found.subject])
    _check_not_merged(table, found)
    notes += _check_whose_rows(table, found, item, hints)
    warnings = _of_subjects(table, found, item)
    failures = _columns_of_failures(table, found, hints)
    notes += [f"{quoted(table.names[c])} is read as failures, not as passes." for c in failures]
    reader = CellReader(item, hints.decimal or _decimal_mark(table, found), hints.censored)

    def records_of(row: Row) -> Iterator[RowRecord]:
        subject = subject_of(table, row, found.subject)
        if not found.further:
            reading = _reading(table, row, found.fields, item, reader, failures)
            yield RowRecord(row.number, Record(subject, reading))
            return
        [field] = found.fields
        filled = [column for column in found.read if row.cell(column)] or found.read[:1]
        for number, column in enumerate(filled, start=1):
            reading = _reading(table, row, {field: column}, item, reader, failures)
            whose = anonymous(row.number, column) if found.subject is None else subject
            part = slot(found.read.index(column) + 1 if hints.peak else number)
            yield RowRecord(row.number, Record(whose, reading), part)

    records = read_rows(table, table.rows, records_of)
    warnings += reader.warnings
    if hints.peak:
        reduced = peaks(records, _named(table, found.read))
        records, notes = reduced.records, reduced.notes + notes
    else:
        notes.insert(0, f"Rows: {len(table.rows):,}, with {found.described(table)}.")
        warnings += _cut_at_commas(table, found) if hints.decimal is None else []
        if found.further and (empty := len(table.rows) * len(found.read) - len(records)):
            warnings.append(f"Empty cells, which are no readings: {empty:,}.")
    if "value" in found.fields:
        warnings += dict.fromkeys(w for c in found.read for w in differing_limits(table, c, item))
    unread = _unread(table, found)
    if unread:
        warnings.append(
            f"Not read, though they look like more readings: {_named(table, unread)}. To read "
            "them too, give --column for each."
        )
    left_out = [
        LeftOut("column", table.names[c], sum(bool(row.cell(c)) for row in table.rows))
        for c in unread
    ]
    return Readings(records, notes + warnings, warnings, left_out)


def _named(table: Table, columns: list[int]) -> str:
    return ", ".join(quoted(table.names[column]) for column in columns[:20])


def _unread(table: Table, found: Columns) -> list[int]:
    alike = like_columns(table, found.read) if len(found.fields) == 1 else []
    return [
        c
        for c in alike
        if c not in (found.subject, *table.taken) and any(is_reading(r.cell(c)) for r in table.rows)
    ]


def _check_not_merged(table: Table, found: Columns) -> None:
    for column in found.read:
        if rows := [row for row in table.rows if row.number in table.merged.get(column, ())]:
            raise InvalidError.at(
                f"{rows_text(rows)}, column {quoted(table.names[column])}",
                "is merged with the cell above, but one reading cannot count for several rows; "
                "give each row its own",
            )


def _check_whose_rows(table: Table, found: Columns, item: AnyItem, hints: Hints) -> list[str]:
    """Returns notes."""
    used = [*found.read, *found.constant.values(), *table.taken]
    if hints.peak:
        if found.subject is None and not hints.subject:
            check_one_curve(table, used)
        return []
    subjects = 0 if found.subject is None else len({r.cell(found.subject) for r in table.rows})
    if "value" in found.fields and not hints.subject and 3 * subjects < len(table.rows):
        check_no_curve(table, used, found.fields["value"])
    if found.subject is not None or hints.says_whose_rows:
        return []
    if found.further:
        check_readings_of_a_row(table, found.read)
    used += like_columns(table, found.read)
    people = item.reading_form == "answers"
    return check_subjects(table, used, found.fields.get("value"), people=people)


def _of_subjects(table: Table, found: Columns, item: AnyItem) -> list[str]:
    """Warnings."""
    if found.subject is None:
        return [
            f"{quoted(table.names[c])} repeats, but is not taken to name the subject."
            for c in called(table, SUBJECTS)
            if len({row.cell(c) for row in table.rows}) < len(table.rows)
        ]
    first = "A row's readings are all of one subject, so only its first counts."
    return [f"{first} If not, give --subject none."] if found.further and not item.adds_up else []


def _columns_of_failures(table: Table, found: Columns, hints: Hints) -> list[int]:
    outcomes = "passed" in found.fields
    columns = found.read if outcomes else [c for f, c in found.fields.items() if f == "successes"]
    if "trials" in found.fields and names_failures(table.names[found.fields["trials"]]):
        if not names_successes(table.names[columns[0]]):
            raise InvalidError.at(
                f"column {quoted(table.names[found.fields['trials']])}",
                "counts failures, not trials; give it as the first --column, and then the trials",
            )
        return [found.fields["trials"]]
    return [c for c in columns if counts_failures(table, c, hints.means, outcomes=outcomes)]


def _cut_at_commas(table: Table, found: Columns) -> list[str]:
    column, rows = found.fields.get("value", len(table.names)), table.rows
    pairs = (f"{row.cell(column)},{row.cell(column + 1)}" for row in rows)
    if table.delimiter != "," or not all(re.fullmatch(r"-?\d+,\d+", pair) for pair in pairs):
        return []
    if known_unit(table.names[column + 1]):
        message = "has a comma in its name and its numbers; save the file with semicolons"
        raise InvalidError.at(f"column {quoted(table.names[column])}", message)
    warning = f"Take care: if row {rows[0].number} has a decimal comma, its decimals were cut off."
    return [] if found.further else [warning]


def _decimal_mark(table: Table, found: Columns) -> DecimalMark | None:
    """As the readings show it, else as the delimiter suggests. None where that would be a guess."""
    cells = {number_in(row.cell(c)) for row in table.rows for c in found.read}
    if shown := marks_shown(cells):
        return shown.pop() if len(shown) == 1 else None
    # Left are numbers such as 1,234 and 1.234. Beside plain integers, they may be thousands.
    has_integers = any(cell.lstrip("+-").isdigit() for cell in cells)
    if has_integers and table.delimiter not in (",", WORKBOOK):
        return None
    if any("," in cell for cell in cells):
        return "," if table.delimiter == ";" else None
    beside = marks_shown(cell for row in table.rows[:200] for cell in row.cells)
    return None if beside == {","} and table.delimiter != WORKBOOK else "."


def _reading(
    table: Table,
    row: Row,
    columns: dict[str, int],
    item: AnyItem,
    reader: CellReader,
    failures: list[int],
) -> Reading:
    fields = {}
    for field, column in columns.items():
        try:
            fields[field] = reader.read(field, row.cell(column))
        except ValueError as error:
            raise InvalidError.at(place(table, row, column), str(error)) from error
    if isinstance(fields.get("passed"), str):
        return item.reading_type.model_validate({"outcome": fields["passed"]})
    if columns.get("passed") in failures and fields["passed"] is not None:
        fields["passed"] = not fields["passed"]
    if columns.get("trials") in failures:
        counts = [count for count in fields.values() if isinstance(count, float)]
        fields["trials"] = sum(counts) if len(counts) == len(fields) else None
    elif columns.get("successes") in failures:
        failed, trials = fields["successes"], fields["trials"]
        if not (isinstance(failed, float) and isinstance(trials, float)):
            fields["successes"] = None
        elif 0 <= failed <= trials:
            fields["successes"] = trials - failed
        else:
            message = f"{failed:g} failures cannot be among {trials:g} trials; correct the counts"
            raise InvalidError.at(place(table, row, columns["successes"]), message)
    try:
        return item.reading_type.model_validate(fields)
    except ValidationError as error:
        places = {field: place(table, row, column) for field, column in columns.items()}
        faults = [Fault(places.get(f, f"row {row.number}"), text) for f, text in faults_of(error)]
        raise InvalidError.of(faults) from error
