"""A row for each participant, with a column for each SUS question or one for the score."""

import re

from suffice._errors import Fault, InvalidError, quoted
from suffice.files._columns import Columns, called, constant_columns, named, subject_column
from suffice.files._data_rows import data_rows
from suffice.files._fields_layout import read_columns
from suffice.files._numbers import is_number
from suffice.files._rows import Hints, Readings, place, read_rows, subject_of
from suffice.files._table import Row, Table, plain_name, read_table
from suffice.items._item import Record
from suffice.items._sus import Response, Sus

_SCORES = ("score", "sus", "sus_score")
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
    """From 4, `Agree` or `4 - Agree`."""
    match = re.fullmatch(
        r"(?:([1-5])(?:[.,]0+)?)?[\s.:)(=\u2013-]*([a-z ]*)\)?", " ".join(text.casefold().split())
    )
    if not match or (match[2] and match[2] not in _WORDS) or text.startswith("-"):
        return None
    given = {int(match[1]) if match[1] else None, _WORDS.get(match[2])} - {None}
    return given.pop() if len(given) == 1 else None


def _is_value(text: str) -> bool:
    return is_number(text) or _answer(text) is not None


def read_questionnaire(text: str, item: Sus, hints: Hints) -> Readings:
    table = read_table(text, expected=set(map(plain_name, hints.columns)), is_value=_is_value)
    subject = subject_column(table, hints.subject)
    columns = [named(table, name) for name in hints.columns] or _find(table, item, subject)
    if len(columns) == 1:
        found = Columns({"score": columns[0]}, subject, constant_columns(table))
        return read_columns(table, found, item, hints)
    if len(set(columns)) != len(item.questions):
        raise InvalidError.at(
            "--column", f"give it once, for the score, or {len(item.questions)} times"
        )
    rows, notes = data_rows(table, Columns({}, subject, constant_columns(table)), item)

    def answered(row: Row) -> Record:
        answers = [_answer(row.cell(column)) for column in columns]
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
        return Record(subject_of(table, row, subject), Response(answers=list(answers)))

    records = read_rows(table, rows, answered)
    where = ", ".join(str(column + 1) for column in columns)
    return Readings(
        records, [f"Read {len(rows):,} rows, with the answers in columns {where}.", *notes]
    )


def _wrong(text: str) -> str:
    if not text:
        return "is missing; it is never guessed"
    return f"should be 1 (strongly disagree) to 5 (strongly agree), not {quoted(text)}"


def _find(table: Table, item: Sus, subject: int | None) -> list[int]:
    """By the questions' words, else by their numbers, else a column of scores, else by place."""
    sample = table.rows[:50]
    others = [column for column in range(len(table.names)) if column != subject]
    answers = [
        c
        for c in others
        if 2 * sum(_answer(row.cell(c)) is not None for row in sample) > len(sample)
    ]
    found = (_by_words(table, item, others) if item.wording == "standard" else []) or _by_numbers(
        table, item, others
    )
    if found:
        return found
    if len(scores := called(table, _SCORES)) == 1:
        return scores
    if len(answers) == len(item.questions):
        return answers
    if len(others) == 1 and not answers:
        return others
    raise InvalidError.at(
        "",
        f"found {len(answers)} columns of answers from 1 to 5, not {len(item.questions)}; name the "
        "questions in order with --column for each, or the scores with one --column",
    )


def _by_words(table: Table, item: Sus, columns: list[int]) -> list[int]:
    matches = [
        [c for c in columns if re.search(_TELLTALES[number - 1], table.names[c], re.IGNORECASE)]
        for number in item.questions
    ]
    found = [match[0] for match in matches if len(match) == 1]
    return found if len(set(found)) == len(matches) else []


def _by_numbers(table: Table, item: Sus, columns: list[int]) -> list[int]:
    """Names such as Q1 to Q10, with no other number under the same stem."""
    by_stem: dict[str, list[tuple[int, int]]] = {}
    for column in columns:
        if match := re.match(r"(\D*)(\d{1,3})(?!\d)", table.names[column]):
            by_stem.setdefault(match[1].casefold(), []).append((int(match[2]), column))
    whole = [
        [column for _, column in sorted(pairs)]
        for pairs in by_stem.values()
        if sorted(number for number, _ in pairs) == item.questions
    ]
    return whole[0] if len(whole) == 1 else []
