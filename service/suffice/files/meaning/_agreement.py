"""From the text of an answer to its step, from 1 (strongly disagree) to 5 (strongly agree)."""

import re
import unicodedata
from functools import lru_cache

from suffice.files._numbers import is_number, loosely

# English, German, French, Spanish, Portuguese, Italian and Dutch, without their accents.
_STEPS = (
    "strongly disagree|totally disagree|completely disagree|stimme uberhaupt nicht zu|stimme gar "
    "nicht zu|trifft gar nicht zu|trifft uberhaupt nicht zu|pas du tout d accord|totalmente en "
    "desacuerdo|muy en desacuerdo|discordo totalmente|discordo fortemente|fortemente in disaccordo"
    "|per niente d accordo|helemaal oneens|helemaal mee oneens|zeer oneens",
    "disagree|somewhat disagree|stimme nicht zu|stimme eher nicht zu|trifft eher nicht zu|pas d "
    "accord|plutot pas d accord|en desacuerdo|discordo|discordo parcialmente|in disaccordo|oneens"
    "|mee oneens",
    "neutral|neither agree nor disagree|neither disagree nor agree|undecided|weder noch|teils teils"
    "|neutre|ni d accord ni pas d accord|ni en desaccord ni d accord|ni de acuerdo ni en desacuerdo"
    "|neutro|nem concordo nem discordo|neutrale|neutraal",
    "agree|somewhat agree|stimme zu|stimme eher zu|trifft eher zu|d accord|plutot d accord|de "
    "acuerdo|concordo|concordo parcialmente|d accordo|eens|mee eens",
    "strongly agree|totally agree|completely agree|stimme voll zu|stimme voll und ganz zu|stimme "
    "vollig zu|trifft voll zu|trifft voll und ganz zu|tout a fait d accord|totalmente de acuerdo|"
    "muy de acuerdo|concordo totalmente|concordo fortemente|fortemente d accordo|del tutto d "
    "accordo|helemaal eens|helemaal mee eens|zeer eens",
)
_WORDS = {words: step for step, each in enumerate(_STEPS, start=1) for words in each.split("|")}
CODE = re.compile(r"AO?0*([1-5])")
"""As LimeSurvey numbers the answers that it offers."""


def words_in(text: str) -> str:
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", bare.casefold()))


def whole_number(text: str) -> int | None:
    """From 4, 4.0 or 4.00E+00."""
    number = loosely(text) if is_number(text) else None
    return int(number) if number is not None and number.is_integer() else None


@lru_cache(maxsize=256)
def answer_of(text: str) -> int | None:
    """From 4, `A4`, `Agree`, `4 - Agree` or `Agree (4)`."""
    if is_number(text):
        return number if (number := whole_number(text)) in range(1, 6) else None
    if code := CODE.fullmatch(text):
        return int(code[1])
    text = re.sub(r"^(\D+?) *\((\d)\)$", r"\2 - \1", text)
    match = re.fullmatch(r"(?:([1-5])(?:[.,]0+)?)?([\s.:)(=\u2013-]*)(\D*)", text)
    if not match or text.startswith("-"):
        return None
    number, words = int(match[1]) if match[1] else None, words_in(match[3])
    if words in _WORDS:
        return _WORDS[words] if number in (None, _WORDS[words]) else None
    # Words of another language beside a number say no less than the number alone.
    return number if not words or (match[2].strip() and "agree" not in words) else None
