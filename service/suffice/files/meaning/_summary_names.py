"""What rows of limits and statistics are called."""

import re
from typing import NamedTuple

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
    "index": r"[cp]p[kmlu]|cmk|cgk|yield|(pass|fail\w*|completion|success) rate|st\w* err\w*"
    r"|skewness|kurtosis|(mean|average|x) \d ?(s|sd|sigma)",
}
"""By what a row states, the labels that no subject would have."""
_PERHAPS_SUBJECTS = {
    "lower": "ll|lower|usg|ug|lsl .+",
    "upper": "ul|upper|osg|og|usl .+",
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
    "index": r"[cp]p|se|sem|cm|cg|ppm|\d ?sigma|sigma level",
}
_SURE, _UNSURE = (
    re.compile("|".join(f"(?P<{states}>{labels})" for states, labels in each.items()))
    for each in (_NO_SUBJECTS, _PERHAPS_SUBJECTS)
)
_ID = re.compile(r"[^\W\d]*[\W_]*\d+")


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
