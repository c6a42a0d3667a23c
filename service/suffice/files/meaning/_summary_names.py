"""What rows of limits and statistics are called, and the arithmetic that they state."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from suffice.files._numbers import loosely

LIMITS = ("lower", "upper", "nominal")

_SPEC = r"(specs?|specification|tol|tolerance)( ?limit)?"
_SD = r"st(andar)?d? ?dev\w*|standard ?abw\w*|st(d)? ?abw\w*|[ée]cart type|desviaci[oó]n \w+"
_NO_SUBJECTS = {
    "lower": rf"lsl|ltl|utg|ugw|(lower|low|min) ({_SPEC}|limit)|{_SPEC} (min|low\w*)"
    r"|untere[rs]? \w*grenz\w*|limite inf\w*",
    "upper": rf"usl|utl|otg|ogw|(upper|high|max) ({_SPEC}|limit)|{_SPEC} (max|high|upper)"
    r"|obere[rs]? \w*grenz\w*|limite sup\w*",
    "nominal": "(nominal|target) value|sollwert|nennwert|nennmass|sollmass",
    "limit": r"spec|specs|tol|tolerance|toleranz|limits?|[ul]cl|(upper|lower) control limit|[uo]eg",
    "mean": "mean|average|avg|x ?bar|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|平均.?",
    "median": "median|m[eé]diane|mediana",
    "sd": rf"{_SD}|标准差|標準偏差",
    "variance": "variance|varianz",
    "rsd": r"rsd|coeff\w* of var\w*|variationskoeff\w*|rel\w* (st\w* ?dev\w*|sd)",
    "sum": "(grand |sub ?)?totals?|sum|summe|gesamt|somme|合计|合計",
    "count": "count|anzahl|sample size",
    "min": "minimum",
    "max": "maximum",
    "range": "range|spannweite|[ée]tendue",
    "index": r"[cp]p[kmlu]?|cmk|cgk|yield|(pass|fail\w*|completion|success) rate|st\w* err\w*"
    r"|skewness|kurtosis|(mean|average|x) \d ?(s|sd|sigma)",
}
"""By what a row states, the labels that no subject would have."""
_PERHAPS_SUBJECTS = {
    "lower": "ll|lower|usg|ug",
    "upper": "ul|upper|osg|og",
    "nominal": "nominal|nom|target|soll|cible",
    "limit": "cl",
    "mean": "(mean|average|avg|mittelwert) .+|(grand|overall) (mean|average)|m[eé]dia|mittel|mw|x",
    "median": "med",
    "sd": rf"sd|std|s|sigma|\u03c3|({_SD}) .+",
    "variance": "var",
    "rsd": "cv|cov|vk",
    "sum": "totals? .+|suma",
    "count": "n",
    "min": "min|x ?min",
    "max": "max|x ?max",
    "range": "r",
    "index": r"se|sem|cm|cg|ppm|\d ?sigma|sigma level",
}
_SURE, _UNSURE = (
    re.compile("|".join(f"(?P<{states}>{labels})" for states, labels in each.items()))
    for each in (_NO_SUBJECTS, _PERHAPS_SUBJECTS)
)
_ID = re.compile(r"[^\W\d]*[\W_]*\d+")
_D2 = 1.128  # The mean range of two normal readings, in standard deviations.


class Label(NamedTuple):
    states: str
    sure: bool


def label_of(text: str) -> Label | None:
    if len(text) > 60 or _ID.fullmatch(text):
        return None
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", text).casefold()))
    for pattern in (_SURE, _UNSURE):
        if (match := pattern.fullmatch(words)) and match.lastgroup:
            return Label(match.lastgroup, sure=pattern is _SURE)
    return None


def statistics_of(values: Sequence[float]) -> dict[str, list[float]]:
    """Each in the ways that spreadsheets work it out."""
    if not values:
        return {}
    x = np.array(values)
    with np.errstate(all="ignore"):
        mean, sds = float(x.mean()), []
        if len(x) > 1:
            sds = [float(x.std(ddof=1)), float(x.std()), float(np.abs(np.diff(x)).mean()) / _D2]
        return {
            "mean": [mean],
            "sd": sds,
            "sum": [float(x.sum())],
            "variance": [sd * sd for sd in sds[:2]],
            "rsd": [scale * sd / abs(mean) for sd in sds[:2] for scale in (100, 1) if mean],
            "median": [float(np.median(x))],
            "min": [float(x.min())],
            "max": [float(x.max())],
            "range": [float(np.ptp(x))],
            "count": [len(x)],
        }


def decimals_of(text: str) -> int:
    match = re.search(r"[.,](\d*)(?:[eE]([+-]?\d{1,2}))?", text)
    return len(match[1]) - int(match[2] or 0) if match else 0


def digits_of(text: str) -> int:
    """The significant ones."""
    return len(re.sub(r"[eE].*|\D", "", text).lstrip("0"))


def shows(text: str, candidates: Sequence[float]) -> bool:
    """Whether it is one of them, rounded as far as it is written."""
    value, rounding = loosely(text), 0.501 * 10.0 ** -decimals_of(text)
    return value is not None and any(
        math.isclose(value, one, rel_tol=1e-9, abs_tol=rounding) for one in candidates
    )
