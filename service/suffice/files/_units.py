"""Units as files spell them. Nothing is converted: a unit is only recognised and compared."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_PREFIXES = {
    **{"": "", "n": "nano", "\N{GREEK SMALL LETTER MU}": "micro", "m": "milli", "c": "centi"},
    **{"d": "deci", "da": "deca", "h": "hecto", "k": "kilo", "M": "mega", "G": "giga"},
}
# What it measures, its symbol, its prefixes and its names. Testers state a force as a mass too.
_UNITS = (
    ("force", "N", "μ m c da k M", "newton"),
    ("force", "g", "n μ m k", "gram gramme gramm"),
    ("force", "gf", "k", "gramforce gramsforce"),
    ("force", "lbf", "k", "poundforce poundsforce"),
    ("force", "lb", "", "pound lbs"),
    ("force", "ozf", "", "ounceforce"),
    ("force", "oz", "", "ounce"),
    ("force", "kip", "", "kips"),
    ("force", "dyn", "", "dyne"),
    ("length", "m", "n μ m c k", "meter metre"),
    ("length", "in", "", "inch inches"),
    ("length", "ft", "", "foot feet"),
    ("length", "mil", "", "thou mils"),
    ("time", "s", "n μ m", "second sec sekunde sekunden"),
    ("time", "min", "", "minute minuten mins"),
    ("time", "h", "k", "hour hr stunden"),
    ("time", "d", "", "day"),
    ("time", "week", "", "week"),
    ("time", "month", "", "month"),
    ("time", "year", "", "year"),
    ("pressure", "Pa", "m h k M G", "pascal"),
    ("pressure", "bar", "m", "bar"),
    *(("pressure", s, "", "") for s in ("psi", "psig", "ksi", "atm", "Torr", "mmHg", "cmH2O")),
    ("volume", "L", "n μ m c d", "liter litre"),
    ("volume", "cc", "", ""),
    ("torque", "Nm", "m c k", "newtonmeter newtonmetre"),
    *(("torque", s, "", "") for s in ("Ncm", "Nmm", "lbfin", "lbin", "inlb", "ozin", "ozfin")),
    ("frequency", "Hz", "k M G", "hertz"),
    ("frequency", "rpm", "", ""),
    ("energy", "J", "μ m k", "joule"),
    ("power", "W", "μ m k", "watt"),
    ("voltage", "V", "n μ m k", "volt"),
    ("current", "A", "n μ m k", "ampere amp"),
    ("resistance", "Ω", "m k M", "ohm"),
    ("temperature", "°C", "", "celsius degc degreescelsius"),
    ("temperature", "°F", "", "fahrenheit degf"),
    ("temperature", "K", "", "kelvin"),
    ("angle", "°", "", "degree deg"),
    ("share", "%", "", "percent prozent"),
    ("share", "ppm", "", ""),
    ("level", "dB", "", "decibel"),
)
_NO_UNIT = re.compile(r"(?i:max|avg|top|raw|net|new|old|pre|lh|rh|end|low|mid|dry|wet|abs)|[A-Z]")


class Unit(NamedTuple):
    symbol: str
    measures: str


def _spellings() -> tuple[dict[str, Unit], dict[str, set[Unit]]]:
    exact, loose = dict[str, Unit](), dict[str, set[Unit]]()
    for measures, symbol, prefixes, names in _UNITS:
        for prefix in ("", *prefixes.split()):
            unit = exact[prefix + symbol] = Unit(prefix + symbol, measures)
            starts = {prefix, "u"} if _PREFIXES[prefix] == "micro" else {prefix}
            spelled = [start + symbol for start in starts if len(start + symbol) > 1]
            for start in (*starts, _PREFIXES[prefix]):
                spelled += [start + name + end for name in names.split() for end in ("", "s")]
            for spelling in spelled:
                loose.setdefault(spelling.casefold(), set()).add(unit)
    micron = exact["\N{GREEK SMALL LETTER MU}m"]
    return exact | {"l": exact["L"], "C": exact["°C"]}, loose | {
        "micron": {micron},
        "microns": {micron},
    }


_EXACT, _LOOSE = _spellings()


@lru_cache(maxsize=1024)
def known_unit(text: str) -> Unit | None:
    """`Newtons` is N and `LBF` is lbf, but `mn` could be mN or MN, and is neither."""
    text = re.sub(r"[\s·.*-]", "", unicodedata.normalize("NFKC", text))
    if text in _EXACT:
        return _EXACT[text]
    if len(alike := _LOOSE.get(text.casefold(), set())) == 1:
        return next(iter(alike))
    over, slash, under = text.partition("/")
    parts = [known_unit(part.rstrip("23")) for part in (over, under)] if slash else [None]
    if len(text) < 20 and all(parts) and text.casefold() != "n/a":
        powers = [part[len(part.rstrip("23")) :] for part in (over, under)]
        symbols = [unit.symbol + power for unit, power in zip(parts, powers, strict=True) if unit]
        return Unit("/".join(symbols), "/".join(unit.measures for unit in parts if unit))
    return None


def is_same(first: str, second: str) -> bool:
    one, other = (known_unit(t) or unicodedata.normalize("NFKC", t) for t in (first, second))
    return one == other


def measure_alike(first: str, second: str) -> bool:
    one, other = known_unit(first), known_unit(second)
    return one is not None and other is not None and one.measures == other.measures


def unit_among(words: str, expected: str | None) -> str | None:
    """The unit that a bracket states, if any: `kN` or `left, kN`, but not `left jaw`.

    A short symbol that is not known is a unit all the same, so that it cannot pass for `expected`.
    """
    words = words.strip()
    if expected and is_same(words, expected):
        return words
    if words.casefold() == "min":  # Or the minimum.
        return words if measure_alike("min", expected or "") else None
    if known_unit(words) or re.fullmatch(
        r"(x|\N{MULTIPLICATION SIGN}|\*) ?10.*|10+(\^.*| \S+)", words
    ):
        return words
    parts = re.split(r"[\s,;:]+", words)
    if len(parts) > 1:
        inner = [p for p in parts if measure_alike(p, expected or "") and p not in ("in", "min")]
        return inner[-1] if inner and not re.search(r"\d", words) else None
    is_symbol = re.fullmatch(r"[^\W\d_]{1,3}\d?", words) or re.search("[/°²³^]", words)
    is_label = _NO_UNIT.fullmatch(words) or re.fullmatch(r"[A-Z][A-Za-z]?\d", words)
    return words if is_symbol and not is_label else None
