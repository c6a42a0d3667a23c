"""From the text of a cell to the value of a reading's field."""

import math
import re
from collections import Counter

from suffice._errors import quoted
from suffice.files._hints import Censored
from suffice.files._numbers import DecimalMark, is_number, parse_number, split_unit
from suffice.files._units import is_same
from suffice.files.meaning._outcomes import outcome_of, task_outcome_of
from suffice.files.meaning._stated import limits_of
from suffice.items._fields import NOT_FINITE
from suffice.items._registry import AnyItem

_NO_BOUND = re.compile(r"[<>] ?[a-z]{2,5}|n\.?d\.?|b(dl|lq|ql)", re.IGNORECASE)
_BOUNDED = re.compile(r"(<=?|>=?|[≤≥])\s*(.+)")


def number_in(text: str) -> str:
    """Without its unit, or its sign of being a bound."""
    return split_unit(text.lstrip("<>=≤≥ "))[0]


def is_quantity(text: str) -> bool:
    return is_number(number_in(text)) or NOT_FINITE.fullmatch(text) is not None


class CellReader:
    """Of one item's columns. Raises ValueError for a cell that it cannot read."""

    def __init__(self, item: AnyItem, mark: DecimalMark | None, censored: Censored | None) -> None:
        self._item, self._mark, self._censored = item, mark, censored
        self._unit = item.unit
        self._bounds = Counter[Censored]()

    def read(self, field: str, text: str) -> float | bool | str | None:
        if not text:
            raise ValueError("is empty; fill it in, or write nan for a reading that was lost")
        if NOT_FINITE.fullmatch(text):
            return text if field == "value" else None
        if field == "passed":
            if named := task_outcome_of(text, initials=self._item.task is not None):
                return named
            if (outcome := outcome_of(text)) is None:
                ways = "1 or 0, pass or fail, success or failure, yes or no, true or false"
                if self._item.task:
                    ways = f"success, difficulty, close call or use error; or {ways}"
                raise ValueError(f"{quoted(text)} should be {ways}")
            return outcome
        if field == "value" and _NO_BOUND.fullmatch(text):
            if self._censored is None:
                cure = "write its bound, as in <0.1; or count it as lost with --censored lost"
                raise ValueError(f"{quoted(text)} is censored, so {cure}")
            self._bounds["lost"] += 1
            return "nan"
        if field == "value" and (bounded := _BOUNDED.fullmatch(text)) and is_quantity(text):
            return self._bound(text, self._number(bounded[2]), below=bounded[1][0] in "<≤")
        return (
            self._number(text) if field in ("value", "exposure") else parse_number(text, self._mark)
        )

    def _number(self, text: str) -> float:
        number, unit = split_unit(text)
        if not unit and self._unit and not text[-1].isdigit() and text.endswith(self._unit):
            number = text.removesuffix(self._unit).strip()
        if unit == "%" and not is_same(self._item.unit or "", "%"):
            raise ValueError(f"{quoted(text)} is not a number, unless the item's unit is %")
        self._unit = self._unit or unit
        if unit and self._unit and not is_same(unit, self._unit):
            whose = "the item is" if self._item.unit else "other readings are"
            raise ValueError(
                f"{quoted(text)} is in {unit}, but {whose} in {self._unit}; convert it"
            )
        return parse_number(number, self._mark)

    def _bound(self, text: str, bound: float, *, below: bool) -> float | str:
        """It can stand for the reading only if all that lies beyond it is good, or all bad."""
        if self._censored is None:
            raise ValueError(
                f"{quoted(text)} is censored: a bound, not a value; count it at that bound with "
                "--censored bound, or as a lost reading with --censored lost"
            )
        limits = limits_of(self._item)
        lower, upper = limits.get("lower", -math.inf), limits.get("upper", math.inf)
        if below:  # What is under a limit of detection is not negative.
            settled = bound < lower or (
                bound <= upper and (lower == -math.inf or lower <= 0 < bound)
            )
        else:
            settled = bound > upper or (bound >= lower and upper == math.inf)
        way: Censored = self._censored if settled else "lost"
        self._bounds[way] += 1
        return bound if way == "bound" else "nan"

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if count := self._bounds["bound"]:
            warnings.append(
                f"Censored readings that are counted at their bound: {count:,}. That understates "
                "their spread, which matters if they are many."
            )
        if count := self._bounds["lost"]:
            why = ", since they may lie on either side of a limit" * (self._censored == "bound")
            warnings.append(f"Censored readings that are counted as lost{why}: {count:,}.")
        return warnings
