"""One result for one subject in one cell, checked against the plan."""

import unicodedata
from datetime import datetime
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, ConfigDict, Field, JsonValue, ValidationError, model_validator

from suffice._errors import MOST_FAULTS_SHOWN, Fault, InvalidError, LimitError, quoted
from suffice.items._fields import (
    LARGEST_EXACT,
    Input,
    Name,
    Ordinal,
    PlainName,
    join_path,
    parse,
)
from suffice.items._item import Reading
from suffice.items._plan import Cell, Plan


def _iso_8601(text: str) -> str:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        example = "2026-03-01T14:30:00Z"
        raise ValueError(f"should be an ISO 8601 time like {example}, not {quoted(text)}") from None
    if not text.isprintable():
        raise ValueError("must not hold control characters")
    return text


def _exact_numbers(value: Any) -> Any:
    """The log's JSON holds numbers as doubles, which would silently round a larger integer."""
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            _exact_numbers(inner)
    elif isinstance(value, int) and abs(value) > LARGEST_EXACT:
        raise ValueError(f"{quoted(value)} is too large to keep exactly; send it as text")
    return value


class Envelope(Input):
    """The fields that every measurement has. The others are its reading."""

    model_config = ConfigDict(extra="allow")

    id: Name
    item: str
    subject: Name
    condition: str | None = None
    measured_at: Annotated[str, Field(max_length=64), AfterValidator(_iso_8601)] | None = None
    unit: Name | None = None
    station: Name | None = None
    sequence: Ordinal | None = None
    device_test: Name | None = None
    group: Name | None = None
    lot: Name | None = None
    equipment: Name | None = None
    operator: Name | None = None
    context: Annotated[JsonValue, AfterValidator(_exact_numbers)] = None

    @model_validator(mode="after")
    def _sequence_has_a_station(self) -> Self:
        if self.sequence is not None and self.station is None:
            raise ValueError("sequence counts per station, so give station too")
        return self


class _PlainEnvelope(Envelope):
    """Most are so plain that Pydantic can check them alone, with no call to Python."""

    id: PlainName
    subject: PlainName
    unit: PlainName | None = None
    station: PlainName | None = None
    sequence: Annotated[int, Field(ge=1, le=LARGEST_EXACT)] | None = None
    device_test: PlainName | None = None
    group: PlainName | None = None
    lot: PlainName | None = None
    equipment: PlainName | None = None
    operator: PlainName | None = None


_plain_envelope = _PlainEnvelope.__pydantic_validator__.validate_python


class Measurement(NamedTuple):
    cell: Cell
    envelope: Envelope
    reading: Reading

    def content(self) -> dict[str, Any]:
        """What the log keeps, and what a retry must match."""
        given = {name: value for name, value in self.envelope.__dict__.items() if value is not None}
        given["condition"] = self.cell.condition
        given.update(self.reading.content())
        return given


def same_unit(first: str, second: str) -> bool:
    """The micro sign is the Greek mu, but mN is not MN."""
    return unicodedata.normalize("NFKC", first) == unicodedata.normalize("NFKC", second)


def parse_measurement(plan: Plan, fields: object) -> Measurement:
    try:
        envelope: Envelope = _plain_envelope(fields)
    except ValidationError:
        envelope = parse(Envelope, fields)
    cell = plan.cell(envelope.item, envelope.condition)
    reading = parse(cell.item.reading_type, envelope.__pydantic_extra__)
    if faults := cell.item.faults(reading):
        raise InvalidError.of(faults)
    if cell.item.source != cell.item.key:
        message = f"{cell.item.key} takes its records from {cell.item.source}; send this there"
        raise InvalidError.at("item", message)
    if envelope.unit and cell.item.unit and not same_unit(envelope.unit, cell.item.unit):
        raise InvalidError.at(
            "unit",
            f"the reading is in {envelope.unit}, but item {cell.item.key} is in {cell.item.unit}; "
            "convert it",
        )
    return Measurement(cell, envelope, reading)


def stored_measurement(plan: Plan, body: dict[str, Any]) -> Measurement:
    """From a log entry, without the context, in which 1e20 has come back as an integer."""
    return parse_measurement(plan, body | {"context": None} if "context" in body else body)


def parse_measurements(plan: Plan, document: object, *, max_batch: int) -> list[Measurement]:
    """One object or a list. Reports the faults of every record, not only those of the first."""
    if not isinstance(document, list):
        return [parse_measurement(plan, document)]
    if len(document) > max_batch:
        what = f"the batch has {len(document):,} records, so split it"
        raise LimitError(what, setting="max_batch", limit=max_batch)
    if not document:
        raise InvalidError.at("", "the list is empty; send at least one measurement")
    measurements: list[Measurement] = []
    faults: list[Fault] = []
    for position, fields in enumerate(document):
        try:
            measurements.append(parse_measurement(plan, fields))
        except InvalidError as error:
            faults += [Fault(join_path(position, f.field), f.message) for f in error.faults]
            if len(faults) >= MOST_FAULTS_SHOWN:
                break
    if faults:
        raise InvalidError.of(faults)
    return measurements
