"""A row for each participant, with a column for each SUS question or one for the score."""

import re
from dataclasses import replace
from typing import Any

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._columns import (
    Columns,
    all_named,
    called,
    constant_columns,
    expected_names,
    subject_column,
)
from suffice.files._fields_layout import read_columns
from suffice.files._hints import Coding, Hints
from suffice.files._names import BESIDES
from suffice.files._numbers import is_number, loosely
from suffice.files._one_cell import check_one_cell
from suffice.files._rows import Readings, one_each, place, read_rows, subject_of
from suffice.files._sheet import Row, Sheet
from suffice.files._table import Table, check_calculated, read_table
from suffice.files.meaning._agreement import CODE, answer_of, whole_number, words_in
from suffice.files.meaning._subjects import check_subjects
from suffice.files.meaning._summary_rows import without_summaries
from suffice.items._item import Reading, Record
from suffice.items._questionnaire import Questionnaire

_SCORES = ("score", "sus", "sus_score")
_CURE = (
    "name the questions in order with --column, by name, by position or as a range such as 3-12, "
    "or the scores with one --column"
)
_LIKE_A_SCORE = re.compile(r"score|(?<![a-z])sus(?![a-z])|total|punkt|gesamt|puntua", re.IGNORECASE)
# A word that each question of the standard wording has, and no other does.
_TELLTALES = (
    "frequently", "complex", "easy", "support", "integrated",
    "inconsisten", "quickly", "cumbersome|awkward", "confident", "lot of",
)  # fmt: skip


def _is_value(text: str) -> bool:
    """A1 to A10 can be the names of the questions, and `1. I think` is the text of one."""
    is_name = CODE.fullmatch(text) or (
        text[:1].isdigit() and answer_of(text[1:].strip(" .:)(=-")) is None
    )
    return is_number(text) or (answer_of(text) is not None and not is_name)


def table_of(sheet: Sheet, item: Questionnaire[Any], hints: Hints) -> Table:
    expected = expected_names(item, hints.column) if hints.column else set()
    table = read_table(sheet, hints, expected=expected, is_value=_is_value)
    # Columns of working that were added at the right often have no name.
    widths = sorted(len(row.cells) for row in table.rows)
    if len(table.names) >= len(item.questions):
        unnamed = widths[len(widths) // 4] - len(table.names)
        table = replace(table, names=table.names + [""] * unnamed)
    return without_summaries(table, hints, ())


def _decoded(text: str, coding: Coding, *, negative: bool) -> int | None:
    """`points` are what each answer scores, so those of a negative question are turned round."""
    if coding == "1-5" or not is_number(text):
        return answer_of(text)
    code = whole_number(text)
    if code is None or code not in range(5):
        return None
    return 5 - code if coding == "points" and negative else code + 1


def read_questionnaire(table: Table, item: Questionnaire[Any], hints: Hints) -> Readings:
    subject = subject_column(table, hints.subject)
    columns = all_named(table, hints.column) or _find(table, item, subject)
    if len(columns) == 1:
        found = Columns({"score": columns[0]}, subject, constant_columns(table))
        return read_columns(table, found, item, hints)
    if not len(columns) == len(set(columns)) == len(item.questions):
        wanted = f"one is needed for the score, or {len(item.questions)} for the questions"
        raise InvalidError.at("", f"{len(set(columns))} columns are named, but {wanted}; {_CURE}")
    check_calculated(table, [*columns, subject])
    notes, warnings = list[str](), list[str]()
    if subject is None and not hints.says_whose_rows:
        notes = check_subjects(table, columns, None, people=True)
    check_one_cell(table, Columns({}, subject, constant_columns(table)), item)
    rows = table.rows
    _check_scale(table, columns, item)
    negative = [not item.all_positive and number % 2 == 0 for number in item.questions]

    scores = [column for column in called(table, _SCORES) if column not in columns]

    def answered(row: Row) -> Record:
        answers = [
            _decoded(row.cell(c), hints.coding, negative=n)
            for c, n in zip(columns, negative, strict=True)
        ]
        faults = [
            Fault(
                place(table, row, column),
                f"the answer to question {number} {_wrong(row.cell(column))}",
            )
            for number, column, answer in zip(item.questions, columns, answers, strict=True)
            if answer is None
        ]
        if faults:
            raise InvalidError.of(faults)
        response = item.reading_type.model_validate({"answers": answers})
        for column in scores:
            _check_score(item, response, row.cell(column), place(table, row, column))
        return Record(subject_of(table, row, subject), response)

    records = read_rows(table, rows, one_each(answered))
    where = ", ".join(str(column + 1) for column in columns)
    notes.insert(0, f"Rows: {len(rows):,}, with the answers in columns {where}.")
    if CODE.fullmatch(rows[0].cell(columns[0])):
        warnings.append("The codes A1 to A5 are read as strongly disagree to strongly agree.")
    return Readings(records, notes + warnings, warnings)


def _check_scale(table: Table, columns: list[int], item: Questionnaire[Any]) -> None:
    steps: dict[int, str] = {}
    for text in sorted({row.cell(c) for row in table.rows for c in columns}):
        step, words = answer_of(text), words_in(text)
        if step in (2, 4) and not re.search(r"\d", text) and steps.setdefault(step, words) != words:
            raise InvalidError.at("", f"has both '{steps[step]}' and '{words}', so over five steps")
    negative = (
        c
        for c in columns
        if re.search("unnecessarily|cumbersome|inconsisten", table.names[c], re.I)
    )
    if item.all_positive and (column := next(negative, None)) is not None:
        raise InvalidError.at(f"column {quoted(table.names[column])}", "is not positively worded")


def _check_score(item: Questionnaire[Any], response: Reading, text: str, where: str) -> None:
    """A sheet's own scores show up answers that are coded or ordered in another way."""
    if re.fullmatch(r"\d{1,3}([.,]\d+)?", text, re.ASCII):
        score = float(text.replace(",", "."))
        if item.faults(response.model_copy(update={"score": score})):
            raise InvalidError.at(where, f"{text} is not what this row's answers score; check both")


def _wrong(text: str) -> str:
    if not text:
        return "is missing; it is never guessed"
    if whole_number(text) == 0:
        return "is 0; for codes from 0, give --coding 0-4, or --coding points if they are scored"
    return f"should be 1 (strongly disagree) to 5 (strongly agree), not {quoted(text)}"


def _find(table: Table, item: Questionnaire[Any], subject: int | None) -> list[int]:
    """By the questions' words, else by their numbers, else a column of scores, else by place."""
    sample = table.rows[:50]
    besides = (subject, *called(table, BESIDES))
    others = [
        column
        for column in range(len(table.names))
        if column not in besides and table.names[column]
    ]
    answers = [
        c
        for c in others
        if 2 * sum(answer_of(row.cell(c)) is not None or row.cell(c) == "0" for row in sample)
        > len(sample)
    ]
    told = _by_words(table, item, answers, others) if not item.all_positive else {}
    if len(set(told.values())) == len(item.questions):
        return [told[number] for number in item.questions]
    found = _by_numbers(table, item, others) or _by_numbers(table, item, answers)
    if not found and len(scores := called(table, _SCORES)) == 1:
        return scores
    # Numbers that do not run in order say that the columns are not the ten questions in order.
    numbered = table.has_header and any(re.search(r"\d", table.names[c]) for c in answers)
    found = found or _by_prefix(table, item, answers) or ([] if numbered else answers)
    if len(found) == len(item.questions):
        for number, column in zip(item.questions, found, strict=True):
            if told.get(number, column) != column:
                name = quoted(table.names[told[number]])
                message = f"reads as question {number}, but stands elsewhere; {_CURE}"
                raise InvalidError.at(f"column {name}", message)
        return found
    if len(others) == 1 and not table.has_header:
        return others
    raise InvalidError.at("", _not_found(table, item, answers))


def _not_found(table: Table, item: Questionnaire[Any], answers: list[int]) -> str:
    def listed(columns: list[int]) -> str:
        return ", ".join(f"{c + 1} {quoted(table.names[c][:30])}" for c in columns[:40])

    def holds_scores(column: int) -> bool:
        values = [loosely(row.cell(column)) for row in table.rows[:50]]
        scores = [x for x in values if x is not None and 0 <= x <= 100]
        named = _LIKE_A_SCORE.search(table.names[column]) or all(x % 2.5 == 0 for x in scores)
        return len(scores) == len(values) and max(scores) > 5 and bool(named)

    every, wanted = list(range(len(table.names))), len(item.questions)
    count = "but not in the order of the questions" if len(answers) == wanted else f"not {wanted}"
    message = f"found {len(answers)} columns of answers from 1 to 5, {count}"
    message += f": {listed(answers)}" if answers else f", among {listed(every)}"
    if scores := list(filter(holds_scores, every)):
        cure = f"give --column {scores[-1] + 1}, or {_CURE}"
        return f"{message}. Scores seem to be in {listed(scores)}; {cure}"
    return f"{message}; {_CURE}"


def _by_prefix(table: Table, item: Questionnaire[Any], columns: list[int]) -> list[int]:
    """A form's grid gives each of its questions a name such as `Rating [easy to use]`."""
    grids: dict[str, list[int]] = {}
    for column in columns:
        if match := re.fullmatch(r"(.*?)(?:\[| - |: )(\D+)", table.names[column]):
            grids.setdefault(match[1], []).append(column)
    whole = [grid for grid in grids.values() if len(grid) == len(item.questions)]
    return whole[0] if len(whole) == 1 else []


def _by_words(
    table: Table, item: Questionnaire[Any], answers: list[int], others: list[int]
) -> dict[int, int]:
    """The column of each question that its text gives away."""
    told = {}
    for number in item.questions:
        matches = [c for c in others if re.search(_TELLTALES[number - 1], table.names[c], re.I)]
        matches = [c for c in matches if c in answers] or matches
        if len(matches) == 1:
            told[number] = matches[0]
    return told


def _by_numbers(table: Table, item: Questionnaire[Any], columns: list[int]) -> list[int]:
    """Names such as Q1 to Q10, Q3_1 to Q3_10 or G1[SQ001] to G1[SQ010], alone under their stem."""
    by_stem: dict[str, list[tuple[int, int]]] = {}
    for column in columns:
        name = table.names[column]
        for match in list(re.finditer(r"(?<![0-9])[0-9]{1,3}(?![0-9])", name))[:4]:
            stem = name[: match.start()].casefold()
            by_stem.setdefault(stem, []).append((int(match[0]), column))
    steps = [number - item.questions[0] for number in item.questions]
    whole = [
        [column for _, column in pairs]
        for pairs in map(sorted, by_stem.values())
        if [number - pairs[0][0] for number, _ in pairs] == steps
    ]
    return whole[0] if len(whole) == 1 else []
