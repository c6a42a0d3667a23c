"""Whether a cell says that a subject passed, and whether a column counts passes or failures."""

import re
from functools import lru_cache

from suffice._errors import InvalidError, quoted
from suffice.files._hints import Means
from suffice.files._names import word_set, words_of
from suffice.files._numbers import is_number, loosely
from suffice.files._table import Table
from suffice.items._tasks import TaskOutcome

_ANSWERS = (
    {"1": True, "0": False},
    {"true": True, "false": False, "wahr": True, "falsch": False},
    {"yes": True, "no": False, "y": True, "n": False, "ja": True, "nein": False},
)
"""What these say depends on the column's name."""
_TASK_OUTCOMES: dict[str, TaskOutcome] = {
    **dict.fromkeys(("difficulty", "use difficulty", "success with difficulty"), "difficulty"),
    **dict.fromkeys(("close call", "closecall", "near miss"), "close_call"),
    **dict.fromkeys(("use error", "user error", "useerror"), "use_error"),
}
_INITIALS: dict[str, TaskOutcome] = {
    **{"s": "success", "d": "difficulty", "ud": "difficulty"},
    **{"cc": "close_call", "ue": "use_error"},
}
_VERDICTS = {
    **{word: outcome != "use_error" for word, outcome in _TASK_OUTCOMES.items()},
    **dict.fromkeys(("pass", "passed", "success", "successful", "succeeded", "bestanden"), True),
    **dict.fromkeys(("fail", "failed", "failure", "unsuccessful", "nicht bestanden"), False),
}
_VOCABULARIES = (*_ANSWERS, _VERDICTS)
_OUTCOMES = {word: outcome for words in _VOCABULARIES for word, outcome in words.items()}

_FAILURES = word_set(
    "fail fails failed failure failures defect defects defective defectives reject rejects "
    "rejected nonconforming nonconformities faulty bad scrap ng nok nio ausschuss defekt "
    "fehlerhaft unsuccessful"
)
_TROUBLE = re.compile(
    "leak|error|fault|crack|broke|break|damage|misfire|miss|jam|alarm|clog|occlu|burst|fehler|"
    "undicht|leck|fail|defect"
)
_KEY = re.compile(r"\b([01]|yes|no|true|false) ?[=:] ?([^\W\d][^,;/)\]\d]*)", re.IGNORECASE)
_SUCCESSES = word_set("pass passed passes success successes ok good free tight proof")
_NEGATIONS = word_set("no not non without kein nicht")
_COUNTING = word_set("n num number of count total is has was unit units part parts qty y yes")


@lru_cache(maxsize=256)
def _word(text: str) -> str:
    """1.0 and 1.00E+00 are 1."""
    number = loosely(text) if is_number(text) and not text.endswith((",000", "'000")) else None
    return str(int(number)) if number in (0, 1) else " ".join(re.split(r"[\s_-]+", text.casefold()))


def outcome_of(text: str) -> bool | None:
    return _OUTCOMES.get(_word(text))


def task_outcome_of(text: str, *, initials: bool) -> TaskOutcome | None:
    """One that says more than passed or not."""
    return _TASK_OUTCOMES.get(_word(text)) or (_INITIALS.get(_word(text)) if initials else None)


def is_verdict(text: str) -> bool:
    """Under a name such as `leak`, 1 or yes could as well be the failure. These words cannot."""
    return _word(text) in _VERDICTS


def names_failures(name: str) -> bool:
    words = set(words_of(name)) - _COUNTING - ({"no"} if _is_counted(name) else set())
    return bool(words) and words <= _FAILURES


def names_successes(name: str) -> bool:
    return bool(_SUCCESSES.intersection(words_of(name))) and not may_name_failures(name)


def _is_counted(name: str) -> bool:
    """`No. of failures`, as against `no failure`."""
    return name.casefold().startswith(("no.", "no of", "no_of")) or words_of(name)[-2:] == [
        "yes",
        "no",
    ]


def may_name_failures(name: str) -> bool:
    words = set(words_of(name))
    trouble = bool(words & _FAILURES) or any(map(_TROUBLE.match, words))
    negated = bool(_NEGATIONS.intersection(words_of(name)[:-1])) and not _is_counted(name)
    # `not ok` is a failure, while `no leak` and `leak test passed` are not.
    return negated != (trouble and not words & _SUCCESSES)


def counts_failures(table: Table, column: int, means: Means | None, *, outcomes: bool) -> bool:
    """Whether a 1, a yes or a count in this column stands for failure."""
    name = table.names[column]
    if outcomes and _vocabulary(table, column) is _VERDICTS:
        return False
    # Among the columns of several items, the answer is for those that were asked about.
    if means and (len(table.taken) < 2 or column not in table.taken):
        return means == "fail"
    if key := _KEY.search(name):  # As in `Result (1 = fail)`.
        is_one, word = outcome_of(key[1]), key[2]
        if may_name_failures(word) or names_successes(word):
            return is_one == may_name_failures(word)
    if names_failures(name):
        return True
    if means and may_name_failures(name):
        return means == "fail"
    if may_name_failures(name):
        what = "a 1, a yes or a true" if outcomes else "what it counts"
        raise InvalidError.at(
            f"column {quoted(name)}",
            f"under this name, {what} could be a failure or a pass; say which with --means fail "
            "or --means pass",
        )
    return False


def _vocabulary(table: Table, column: int) -> dict[str, bool] | None:
    """`failed` above ones and zeros is a name that turns their meaning round, not an outcome."""
    cells = set(map(_word, {row.cell(column) for row in table.rows}))
    used = [words for words in _VOCABULARIES if cells & set(words)]
    if len(used) > 1:
        one, other = (quoted(min(cells & set(words))) for words in used[:2])
        raise InvalidError.at(
            f"column {quoted(table.names[column])}",
            f"mixes {one} with {other}; name it passed, and write outcomes in one way",
        )
    return used[0] if used else None
