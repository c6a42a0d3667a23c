"""A row for each reading, with a column for each of the kind's fields."""

import re

from pydantic import ValidationError

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._columns import Columns, expected_names, find_columns
from suffice.files._hints import Hints
from suffice.files._numbers import DecimalMark, is_number, marks_shown, parse_number
from suffice.files._one_cell import check_one_cell
from suffice.files._rows import Readings, RowRecord, anonymous, place, read_rows, subject_of
from suffice.files._sheet import WORKBOOK, Row, Sheet
from suffice.files._table import BARE_UNIT, Table, plain_name, read_table
from suffice.items._fields import NOT_FINITE, faults_of
from suffice.items._item import Record
from suffice.items._registry import AnyItem

_VOCABULARIES = (
    {"1": True, "0": False, "1.0": True, "0.0": False},
    {"true": True, "false": False},
    {"yes": True, "no": False, "y": True, "n": False},
    {"pass": True, "fail": False, "passed": True, "failed": False},
)
_LIKE_AN_ID = re.compile(r"serial|device|part|specimen|(\b|_)id\b", re.IGNORECASE)
_OUTCOMES = {word: outcome for words in _VOCABULARIES for word, outcome in words.items()}


def table_of(sheet: Sheet, item: AnyItem, hints: Hints) -> Table:
    is_value = is_reading if item.reading_form == "outcome" else _is_quantity
    expected = expected_names(item, hints.column) | {plain_name(item.key)}
    return read_table(sheet, expected=expected, is_value=is_value, where=hints.where)


def read_fields(table: Table, item: AnyItem, hints: Hints) -> Readings:
    outcomes = item.reading_form == "outcome"
    found = find_columns(table, item, hints, _says_pass_or_fail if outcomes else _has_quantity)
    if outcomes:
        _check_one_vocabulary(table, found.measured)
    return read_columns(table, found, item, hints)


def _check_one_vocabulary(table: Table, column: int) -> None:
    """`failed` above ones and zeros is a name that turns their meaning round, not an outcome."""
    cells = {row.cell(column).casefold() for row in table.rows}
    used = [min(cells & set(words)) for words in _VOCABULARIES if cells & set(words)]
    if len(used) > 1:
        mixed = f"mixes {quoted(used[0])} with {quoted(used[1])}"
        where = f"column {quoted(table.names[column])}"
        raise InvalidError.at(where, f"{mixed}; name it passed, and write outcomes in one way")


def read_columns(table: Table, found: Columns, item: AnyItem, hints: Hints) -> Readings:
    check_one_cell(table, found, item)
    rows = table.rows
    _check_last_rows(table, found)
    mark = hints.decimal or _decimal_mark(table, found, rows)
    records = read_rows(table, rows, lambda row: _record(table, found, row, item, mark))
    if hints.peak:
        return _peak(records, table.names[found.measured])
    notes = _cut_at_commas(table, found, rows) if hints.decimal is None else []
    notes += _repeats(table, found, rows)
    understood = f"Rows: {len(records):,}, with {found.described(table)}."
    return Readings(records, [understood, *notes], notes)


def _check_last_rows(table: Table, found: Columns) -> None:
    """Summaries that `read_rows` cannot know: Max may be a person, and some have no label."""
    *before, last = table.rows
    if "value" in found.fields:
        for row in table.rows[-10:]:
            if any(
                plain_name(cell) in ("min", "max", "minimum", "maximum") for cell in row.cells[:2]
            ):
                raise InvalidError.at(f"row {row.number}", "is a summary; remove it")
    unlabelled = not last.cell(0) and before and all(row.cell(0).isdigit() for row in before)
    if unlabelled and 0 not in found.fields.values():
        message = (
            f"has no {quoted(table.names[0])}, as the others do; if it is a summary, remove it"
        )
        raise InvalidError.at(f"row {last.number}", message)


def _peak(curve: list[RowRecord], name: str) -> Readings:
    values = [record.reading.content().get("value") for _, record, _ in curve]
    numbers = [value for value in values if isinstance(value, float)]
    if (
        len(numbers) < len(values)
        or len({r.subject for n, r, _ in curve if r.subject != anonymous(n)}) > 1
    ):
        raise InvalidError.at("--peak", "needs one device's curve, with a number in every row")
    peak = max(numbers, key=abs)
    row, record, _ = curve[numbers.index(peak)]
    note = (
        f"Reduced {len(curve):,} rows of {quoted(name)} to their peak, {abs(peak):g} (row {row})."
    )
    reading = record.reading.model_copy(update={"value": abs(peak)})
    return Readings([RowRecord(row, Record(record.subject, reading))], [note])


def _cut_at_commas(table: Table, found: Columns, rows: list[Row]) -> list[str]:
    column = found.fields.get("value", len(table.names))
    pairs = (f"{row.cell(column)},{row.cell(column + 1)}" for row in rows)
    if table.delimiter != "," or not all(re.fullmatch(r"-?\d+,\d+", pair) for pair in pairs):
        return []
    if BARE_UNIT.fullmatch(table.names[column + 1]):
        message = "has a comma in its name and its numbers; save the file with semicolons"
        raise InvalidError.at(f"column {quoted(table.names[column])}", message)
    return [f"Take care: if row {rows[0].number} has a decimal comma, its decimals were cut off."]


def _repeats(table: Table, found: Columns, rows: list[Row]) -> list[str]:
    ids = [c for c, name in enumerate(table.names) if c == 0 or _LIKE_AN_ID.search(name)]
    return [
        f"Take care: {quoted(table.names[c])} repeats. If it names the subject, give --subject."
        for c in (ids if found.subject is None else ())
        if c not in (*found.fields.values(), *found.constant.values())
        and len({row.cell(c) for row in rows}) < len(rows)
    ]


def _is_quantity(text: str) -> bool:
    return is_number(text.removesuffix("%").strip()) or NOT_FINITE.fullmatch(text) is not None


def is_reading(text: str) -> bool:
    return text.casefold() in _OUTCOMES or _is_quantity(text)


def _has_quantity(text: str) -> bool:
    """A column of readings that cannot be read, such as `15 N`, must not lose to another."""
    return any(map(str.isdigit, text)) or _is_quantity(text)


def _says_pass_or_fail(text: str) -> bool:
    """Under a name such as `leak`, 1 or yes could as well be the failure."""
    return text.casefold() in _VOCABULARIES[-1]


def _decimal_mark(table: Table, found: Columns, rows: list[Row]) -> DecimalMark | None:
    """As the readings show it, else as the delimiter suggests. None where that would be a guess."""
    cells = [row.cell(c).removesuffix("%") for row in rows for c in found.fields.values()]
    if shown := marks_shown(cells):
        return shown.pop() if len(shown) == 1 else None
    # Left are numbers such as 1,234 and 1.234. Beside plain integers, they may be thousands.
    if any(cell.lstrip("+-").isdigit() for cell in cells) and table.delimiter not in (
        ",",
        WORKBOOK,
    ):
        return None
    if any("," in cell for cell in cells):
        return "," if table.delimiter == ";" else None
    beside = marks_shown(cell for row in rows[:200] for cell in row.cells)
    return None if beside == {","} and table.delimiter != WORKBOOK else "."


def _record(
    table: Table, found: Columns, row: Row, item: AnyItem, mark: DecimalMark | None
) -> Record:
    fields = {}
    for field, column in found.fields.items():
        try:
            text = row.cell(column)
            fields[field] = _parse(
                field, text.removesuffix("%").strip() if item.unit == "%" else text, mark
            )
        except ValueError as error:
            raise InvalidError.at(place(table, row, column), str(error)) from error
    try:
        reading = item.reading_type.model_validate(fields)
    except ValidationError as error:
        places = {field: place(table, row, column) for field, column in found.fields.items()}
        faults = [Fault(places.get(f, f"row {row.number}"), text) for f, text in faults_of(error)]
        raise InvalidError.of(faults) from error
    return Record(subject_of(table, row, found.subject), reading)


def _parse(field: str, text: str, mark: DecimalMark | None) -> float | bool | str | None:
    if not text:
        raise ValueError("is empty; fill it in, or write nan for a reading that was lost")
    if NOT_FINITE.fullmatch(text):
        return text if field == "value" else None
    if field != "passed":
        return parse_number(text, mark)
    if text.casefold() not in _OUTCOMES:
        raise ValueError(f"{quoted(text)} should be 1 or 0, pass or fail, yes or no, true or false")
    return _OUTCOMES[text.casefold()]
