"""Reads a table for a whole study: one item's, long with an item column, or wide."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._columns import all_named, called
from suffice.files._dates import read_dates, unknown_zones
from suffice.files._fields_layout import is_reading
from suffice.files._hints import ImportHints
from suffice.files._names import DATES, SUBJECTS, plain_name
from suffice.files._readings import chosen_rows, layout_of
from suffice.files._rows import RowRecord, is_anonymous, place
from suffice.files._sheet import Row, Sheet, drained
from suffice.files._table import LeftOut, Table, read_table
from suffice.files.meaning._outcomes import is_verdict, task_outcome_of
from suffice.files.meaning._stated import limits_of
from suffice.files.meaning._summary_rows import without_summaries
from suffice.items._plan import Plan
from suffice.items._registry import AnyItem

_LABELS = {
    "group": ["group", "user_group"],
    "lot": ["lot", "lot_no", "lot_number", "lot_id", "batch", "batch_no", "batch_number", "charge"],
    "equipment": ["equipment", "equipment_id", "gauge_id", "instrument_id"],
}
_REMARKS = {
    "observed": ("observed", "observation", "observations", "notes"),
    "said": ("said", "participant_said", "quote"),
    "problem": ("problem",),
}


class Found(NamedTuple):
    where: str
    fields: dict[str, Any]
    """A measurement, which may still lack its id and its subject."""
    ordinal: int = 0
    """Of its row among the file's rows of data."""
    part: str = ""


@dataclass(frozen=True)
class Contents:
    found: list[Found]
    notes: list[str]
    rows: int = 0
    """Of data, in the whole file."""
    warnings: list[str] = field(default_factory=list)
    """Those of the notes that a user must not miss."""
    left_out: list[LeftOut] = field(default_factory=list)
    header: Row | None = None
    passed_over: list[tuple[int, int]] = field(default_factory=list)
    """The number and the ordinal of each row of limits or statistics."""


class _Part(NamedTuple):
    item: AnyItem
    rows: list[Row]
    columns: list[str]


def study_table(sheet: Sheet, plan: Plan, hints: ImportHints) -> Table:
    items = _items(plan, hints)
    if len(items) == 1:
        return layout_of(items[0]).table(sheet, items[0], hints)
    expected = {"item", "task", "outcome", "passed", *SUBJECTS}.union(*map(_names_of, items))
    table = read_table(sheet, hints, expected=expected, is_value=is_reading)
    return without_summaries(table, hints, {x for i in items for x in limits_of(i).values()})


def _items(plan: Plan, hints: ImportHints) -> list[AnyItem]:
    if hints.item is not None:
        return [plan.item(hints.item)]
    return [item for item in plan.items if item.source == item.key]


def read_for_study(sheet: Sheet, plan: Plan, hints: ImportHints) -> Contents:
    table = chosen_rows(study_table(sheet, plan, hints), hints)
    dates = called(table, DATES)[:1] if hints.dates != "ignore" and not hints.peak else []
    measured_at = read_dates(table, dates[0], hints.dates) if dates else {}
    warnings = [warning for column in dates for warning in unknown_zones(table, column)]
    notes = [f"Dates from {quoted(table.names[column])}." for column in dates] + warnings
    labelled = _label_columns(table, hints)
    labels = {name: {r.number: r.cell(c) for r in table.rows} for name, c in labelled.items()}
    notes += [
        f"{name.capitalize()} from {quoted(table.names[column])}."
        for name, column in labelled.items()
    ]
    curves: dict[str | None, int] = {}
    remarks = {item.key: _remarks(table, item) for item in plan.items}
    by_number = {row.number: row for row in table.rows} if any(remarks.values()) else {}

    def found_of(one: RowRecord, item: AnyItem, condition: str) -> Found:
        row, record, part = one
        subject = hints.device if is_anonymous(one) else record.subject
        fields = {"item": item.key, "condition": condition, "subject": subject}
        fields |= record.reading.content()
        for name, values in (("measured_at", measured_at), *labels.items()):
            if value := values.get(row):
                fields[name] = value
        for name, column in remarks[item.key].items():
            if text := by_number[row].cell(column) if row in by_number else "":
                fields[name] = text
        ordinal = table.ordinals.get(row, 0)
        if hints.peak:
            ordinal = curves.setdefault(subject, len(curves) + 1)
        return Found(f"row {row}" if row else "the header", fields, ordinal, part)

    found: list[Found] = []
    faults: list[Fault] = []
    left_out = list(table.left_out)
    taken = [c for item in plan.items for c in called(table, list(_names_of(item)))]
    for item, rows, columns in _parts(table, _items(plan, hints), hints, notes, faults):
        for condition, alike in _by_condition(table, rows, hints).items():
            try:
                cell = _cell(plan, item, condition, f"row {alike[0].number}")
                part = replace(table, rows=alike, taken=taken)
                asked = hints.model_copy(update={"column": columns})
                readings = layout_of(item).read(part, item, asked)
            except InvalidError as error:
                faults += [fault for fault in error.faults if fault not in faults[-100:]]
                continue
            notes += [f"{item.key} under {cell}: {note}" for note in readings.notes]
            warnings += [f"{item.key} under {cell}: {note}" for note in readings.warnings]
            left_out += readings.left_out
            found += (found_of(one, item, cell) for one in drained(readings.records))
    if faults or not found:
        raise InvalidError.of(faults or [Fault("", "the file holds no reading")])
    found.sort(key=lambda one: one.ordinal)
    return Contents(
        found,
        notes + table.notes,
        len(curves) or len(table.ordinals),
        warnings + table.warnings,
        left_out,
        table.header,
        [] if hints.peak else [(r.number, table.ordinals[r.number]) for _, r in table.summaries],
    )


def _cell(plan: Plan, item: AnyItem, condition: str | None, where: str) -> str:
    try:
        return plan.cell(item.key, condition).condition
    except InvalidError as error:
        cure = "" if condition else "; give a column named condition, or --condition"
        raise InvalidError.at(where, f"{error.faults[0].message}{cure}") from error


def _names_of(item: AnyItem) -> set[str]:
    return {plain_name(item.key), plain_name(item.title or item.key)}


def _label_columns(table: Table, hints: ImportHints) -> dict[str, int]:
    found = {name: c for name, names in _LABELS.items() for c in called(table, names)[:1]}
    for column in all_named(table, [hints.operator])[:1] if hints.operator else ():
        found["operator"] = column
    return found


def _item_column(table: Table, items: list[AnyItem]) -> list[int]:
    """`task` names the items only if it holds nothing else."""
    names = {name for item in items if item.task for name in _names_of(item)}
    tasks = [
        column
        for column in called(table, ["task"])
        if all(plain_name(row.cell(column)) in names for row in table.rows)
    ]
    return (called(table, ["item"]) or tasks)[:1]


def _check_one_outcome(table: Table, tasks: int, items: list[AnyItem], hints: ImportHints) -> None:
    """To be asked for one column would lead a researcher to import a single participant."""
    if hints.column or called(table, [*SUBJECTS, "outcome", "passed"]):
        return

    def holds_outcomes(column: int) -> bool:
        cells = {row.cell(column) for row in table.rows[:50]} - {""}
        return bool(cells) and all(
            is_verdict(c) or task_outcome_of(c, initials=True) for c in cells
        )

    outcomes = [name for c, name in enumerate(table.names) if c != tasks and holds_outcomes(c)]
    if len(outcomes) > 2 and all(item.task for item in items):
        raise InvalidError.at(
            "",
            f"{quoted(outcomes[0])} to {quoted(outcomes[-1])} look like participants; turn the "
            "table, so that each has a row and each task a column",
        )


def _remarks(table: Table, item: AnyItem) -> dict[str, int]:
    """The columns of what goes with a task's outcome: `Prime observed`, or in a long table
    `observed`.
    """
    prefixes = [f"{name}_" for name in _names_of(item)] + [""] * bool(
        called(table, ["item", "task"])
    )
    return {
        field: column
        for field, words in (_REMARKS if item.task else {}).items()
        for column in called(table, [prefix + word for prefix in prefixes for word in words])[:1]
    }


def _parts(
    table: Table, items: list[AnyItem], hints: ImportHints, notes: list[str], faults: list[Fault]
) -> Iterator[_Part]:
    if long := _item_column(table, items):
        _check_one_outcome(table, long[0], items, hints)
        yield from _long(table, long[0], items, hints, faults)
        return
    wide = {item.key: _own_columns(table, item) for item in items}
    if len(items) == 1 and (hints.column or not wide[items[0].key]):
        yield _Part(items[0], table.rows, hints.column)
        return
    if not any(wide.values()):
        raise InvalidError.at(
            "", "no column is named item, or as an item is; say which with --item"
        )
    used = {c for columns in wide.values() for c in columns}
    lost = "has no reading; fill it in, or write nan for one that was lost"
    faults += [Fault(f"row {r.number}", lost) for r in table.rows if not any(map(r.cell, used))]
    for item in items:
        if columns := wide[item.key]:
            filled = [row for row in table.rows if any(map(row.cell, columns))]
            if empty := len(table.rows) - len(filled):
                notes.append(
                    f"{item.key}: rows with nothing in its column, so no reading: {empty:,}."
                )
            yield _Part(item, filled, [table.names[column] for column in columns])
    used.update(_label_columns(table, hints).values())
    used.update(column for item in items for column in _remarks(table, item).values())
    used.update(called(table, [*SUBJECTS, *DATES, "condition", plain_name(hints.subject or "")]))
    if unused := [quoted(name) for column, name in enumerate(table.names) if column not in used]:
        notes.append(f"Columns that are not used: {', '.join(unused[:20])}.")


def _own_columns(table: Table, item: AnyItem) -> list[int]:
    """One named as the item, or one for each of its fields, as in `starts successes`."""
    if item.reading_form == "problems":
        return []
    fields = ["score"] if item.reading_form == "answers" else item.reading_type.columns()
    names = [{f"{name}_{field}" for name in _names_of(item)} for field in fields]
    if len(fields) == 1:
        names[0] |= _names_of(item)
    columns = [column for wanted in names for column in called(table, list(wanted))]
    if columns and len(columns) != len(fields):
        wanted = " and ".join(f"'{item.key} {field}'" for field in fields)
        raise InvalidError.at("", f"item {item.key} needs exactly the columns {wanted}")
    return columns


def _long(
    table: Table, column: int, items: list[AnyItem], hints: ImportHints, faults: list[Fault]
) -> Iterator[_Part]:
    keys = {name: item.key for item in items for name in _names_of(item)}
    rows: dict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        if key := keys.get(plain_name(row.cell(column))):
            # Two spellings of one item must not look like two items further on.
            rows[key].append(Row(row.number, [*row.cells[:column], key, *row.cells[column + 1 :]]))
        else:
            known = ", ".join(item.key for item in items[:20])
            message = f"{quoted(row.cell(column))} is not one of the items {known}"
            faults.append(Fault(place(table, row, column), message))
    yield from (_Part(item, rows[item.key], hints.column) for item in items if item.key in rows)


def _by_condition(table: Table, rows: list[Row], hints: ImportHints) -> dict[str | None, list[Row]]:
    columns, found = called(table, ["condition"])[:1], defaultdict[str | None, list[Row]](list)
    for row in rows:
        found[(row.cell(columns[0]) if columns else None) or hints.condition].append(row)
    if hints.condition and (others := set(found) - {hints.condition}):
        raise InvalidError.at(
            "--condition", f"the condition differs from the file's {quoted(others.pop())}"
        )
    return found
