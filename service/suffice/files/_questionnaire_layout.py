"""A row for each participant, with a column for each SUS question or one for the score."""

import re
from typing import Any

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._columns import BESIDES, Columns, called, constant_columns, named, subject_column
from suffice.files._fields_layout import read_columns
from suffice.files._hints import Coding, Hints
from suffice.files._numbers import is_number
from suffice.files._one_cell import check_one_cell
from suffice.files._rows import Readings, place, read_rows, subject_of
from suffice.files._sheet import Row, Sheet
from suffice.files._table import Table, plain_name, read_table
from suffice.items._item import Reading, Record
from suffice.items._questionnaire import Questionnaire

_SCORES = ("score", "sus", "sus_score")
_CURE = "name the questions in order with --column for each, or the scores with one --column"
_WORDS = {
    "strongly disagree": 1,
    **dict.fromkeys(("disagree", "somewhat disagree"), 2),
    **dict.fromkeys(("neutral", "neither agree nor disagree", "neither disagree nor agree"), 3),
    **dict.fromkeys(("agree", "somewhat agree"), 4),
    "strongly agree": 5,
}
# A word that each question of the standard wording has, and no other does.
_TELLTALES = (
    "frequently", "complex", "easy", "support", "integrated",
    "inconsisten", "quickly", "cumbersome|awkward", "confident", "lot of",
)  # fmt: skip


def _answer(text: str) -> int | None:
    """From 4, `Agree` or `4 - Agree`, or `Agree (4)`."""
    text = re.sub(r"^(\D+?) *\((\d)\)$", r"\2 \1", text)
    match = re.fullmatch(
        r"(?:([1-5])(?:[.,]0+)?)?[\s.:)(=\u2013-]*([a-z ]*)\)?", " ".join(text.casefold().split())
    )
    if not match or (match[2] and match[2] not in _WORDS) or text.startswith("-"):
        return None
    given = {int(match[1]) if match[1] else None, _WORDS.get(match[2])} - {None}
    return given.pop() if len(given) == 1 else None


def _is_value(text: str) -> bool:
    return is_number(text) or _answer(text) is not None


def table_of(sheet: Sheet, _item: Questionnaire[Any], hints: Hints) -> Table:
    expected = set(map(plain_name, hints.column))
    return read_table(sheet, expected=expected, is_value=_is_value, where=hints.where)


def _decoded(text: str, coding: Coding, *, negative: bool) -> int | None:
    """`points` are what each answer scores, so those of a negative question are turned round."""
    if coding == "1-5" or not is_number(text):
        return _answer(text)
    code = {"0": 0, "1": 1, "2": 2, "3": 3, "4": 4}.get(re.sub(r"[.,]0+$", "", text))
    return None if code is None else 5 - code if coding == "points" and negative else code + 1


def read_questionnaire(table: Table, item: Questionnaire[Any], hints: Hints) -> Readings:
    subject = subject_column(table, hints.subject)
    columns = [named(table, name) for name in hints.column] or _find(table, item, subject)
    if len(columns) == 1:
        found = Columns({"score": columns[0]}, subject, constant_columns(table))
        return read_columns(table, found, item, hints)
    if len(set(columns)) != len(item.questions):
        raise InvalidError.at(
            "--column", f"give it once, for the score, or {len(item.questions)} times"
        )
    check_one_cell(table, Columns({}, subject, constant_columns(table)), item)
    rows = table.rows
    _check_scale(table, columns, item)
    negative = [not item.all_positive and number % 2 == 0 for number in item.questions]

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
        for column in called(table, _SCORES):
            _check_score(item, response, row.cell(column), place(table, row, column))
        return Record(subject_of(table, row, subject), response)

    records = read_rows(table, rows, answered)
    where = ", ".join(str(column + 1) for column in columns)
    return Readings(records, [f"Rows: {len(rows):,}, with the answers in columns {where}."])


def _check_scale(table: Table, columns: list[int], item: Questionnaire[Any]) -> None:
    words = {" ".join(row.cell(c).casefold().split()) for row in table.rows for c in columns}
    for word in ("agree", "disagree"):
        if {word, f"somewhat {word}"} <= words:
            raise InvalidError.at(
                "", f"has both '{word}' and 'somewhat {word}', so over five steps"
            )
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
    if text == "0":
        return "is 0; for codes from 0, give --coding 0-4, or --coding points if they are scored"
    return f"should be 1 (strongly disagree) to 5 (strongly agree), not {quoted(text)}"


def _find(table: Table, item: Questionnaire[Any], subject: int | None) -> list[int]:
    """By the questions' words, else by their numbers, else a column of scores, else by place."""
    sample = table.rows[:50]
    others = [
        column
        for column in range(len(table.names))
        if column not in (subject, *called(table, BESIDES))
    ]
    answers = [
        c
        for c in others
        if 2 * sum(_answer(row.cell(c)) is not None or row.cell(c) == "0" for row in sample)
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
    found = found or ([] if numbered else answers)
    if len(found) == len(item.questions):
        for number, column in zip(item.questions, found, strict=True):
            if told.get(number, column) != column:
                name = quoted(table.names[told[number]])
                message = f"reads as question {number}, but stands elsewhere; {_CURE}"
                raise InvalidError.at(f"column {name}", message)
        return found
    if len(others) == 1 and not table.has_header:
        return others
    raise InvalidError.at(
        "",
        f"found {len(answers)} columns of answers from 1 to 5, not {len(item.questions)}; {_CURE}",
    )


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
    """Names such as Q1 to Q10, Q7 to Q16 or Q3_1 to Q3_10, with no others under the same stem."""
    by_stem: dict[str, list[tuple[int, int]]] = {}
    for column in columns:
        if match := re.match(r"(\D*(?:\d+[_.])?)(\d{1,3})(?!\d)", table.names[column]):
            by_stem.setdefault(match[1].casefold(), []).append((int(match[2]), column))
    steps = [number - item.questions[0] for number in item.questions]
    whole = [
        [column for _, column in pairs]
        for pairs in map(sorted, by_stem.values())
        if [number - pairs[0][0] for number, _ in pairs] == steps
    ]
    return whole[0] if len(whole) == 1 else []
