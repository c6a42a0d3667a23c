"""The types of the fields of plans and measurements, and the wording of their faults."""

import re
import unicodedata
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)

from suffice._errors import Fault, InvalidError, quoted

M = TypeVar("M", bound=BaseModel)

MOST_COUNTED = 10**9
LARGEST_EXACT = 2**53 - 1
NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060"))  # A byte-order mark, and its kin.


class Input(BaseModel):
    """Nothing is coerced and nothing unknown is let through: a guess could move a decision."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True, allow_inf_nan=False)


class Output(BaseModel):
    model_config = ConfigDict(frozen=True)


def tidy(text: str) -> str:
    """Two spellings that look alike must not count as two devices."""
    if text.isascii() and text.isprintable() and (tidied := text.strip()):
        return tidied
    tidied = unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    if not tidied:
        raise ValueError("must not be blank")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in tidied):
        raise ValueError("must not hold control characters")
    return tidied


def _digits_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _whole(value: Any) -> Any:
    """Some rigs have only floating-point numbers."""
    return int(value) if type(value) is float and value.is_integer() else value


_KEY_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
Key = Annotated[str, StringConstraints(pattern=_KEY_PATTERN)]
Title = Annotated[str, StringConstraints(max_length=500), AfterValidator(tidy)]
Name = Annotated[
    str, StringConstraints(max_length=200), AfterValidator(tidy), BeforeValidator(_digits_as_text)
]
PlainName = Annotated[str, StringConstraints(max_length=200, pattern=r"^[!-~]([ -~]*[!-~])?$")]
"""A `Name` that `tidy` would leave as it is."""
Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=0, le=MOST_COUNTED)]
PositiveCount = Annotated[Whole, Field(ge=1, le=MOST_COUNTED)]
Ordinal = Annotated[Whole, Field(ge=1, le=LARGEST_EXACT)]
Prose = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000)]
Confidence = Annotated[float, Field(gt=0.5, le=0.999999)]
Share = Annotated[float, Field(gt=0, lt=1)]


def loose_key(name: str) -> str:
    """The same for names that differ only in case or spacing."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return "".join(c for c in folded if not c.isspace() and unicodedata.category(c) != "Cf")


def parse(model: type[M], document: object) -> M:
    try:
        parsed: M = model.__pydantic_validator__.validate_python(document)  # Less a wrapper's time.
        return parsed
    except ValidationError as error:
        raise InvalidError.of(faults_of(error)) from error


def is_key(text: str) -> bool:
    return re.fullmatch(_KEY_PATTERN, text) is not None


def join_path(*steps: str | int) -> str:
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps if s != "").lstrip(
        "."
    )


def faults_of(error: ValidationError, *under: str | int) -> list[Fault]:
    return [fault_of(detail, *under) for detail in error.errors(include_url=False)]


def fault_of(detail: Any, *under: str | int) -> Fault:
    """From one of Pydantic's error details."""
    match detail["type"]:
        case "missing":
            message = "is required; add it"
        case "extra_forbidden":
            message = "is not a known field; check its spelling or remove it"
        case "value_error":
            message = str(detail["ctx"]["error"])
        case "model_type" | "model_attributes_type":
            message = f"should be an object, not {quoted(detail['input'])}"
        case "string_pattern_mismatch":
            message = (
                "should be up to 64 letters, digits, dots, dashes or underscores, starting with a "
                f"letter or digit, not {quoted(detail['input'])}"
            )
        case _:
            message = f"{detail['msg'].removeprefix('Input ')}, not {quoted(detail['input'])}"
    return Fault(join_path(*under, *(step for step in detail["loc"] if step != "[key]")), message)
