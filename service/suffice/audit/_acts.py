"""What people and rigs ask for, besides plans and measurements. See docs/integrity.md."""

from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

from suffice.items._fields import Input, Name, Ordinal, Prose, Whole


class CellName(Input):
    item: str
    condition: str | None = None


class Declaration(Input):
    id: Name
    subject: Name
    cells: list[CellName] = Field(min_length=1)
    overdue_after: Annotated[Whole, Field(ge=1, le=10**8)] = 86_400
    """In seconds."""


class Ending(Input):
    id: Name
    outcome: Literal["closed", "aborted"]
    reason: Prose | None = None


class Amendment(Input):
    plan: dict[str, JsonValue]
    reason: Prose


class Proposal(Input):
    measurements: list[Name] = Field(min_length=1)
    criterion: Prose


class Pick(Input):
    measurements: list[Name]


class Concession(Input):
    """Of an unusable measurement, of a device test's missing results, or of one missing number."""

    measurement: Name | None = None
    device_test: Name | None = None
    station: Name | None = None
    sequence: Ordinal | None = None
    item: Name | None = None
    condition: Name | None = None
    reason: Prose

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if [self.measurement, self.device_test, self.station].count(None) != 2:
            raise ValueError("name one of measurement, device_test and station")
        if self.condition is not None and self.item is None:
            raise ValueError("give item with condition, or neither to concede every cell")
        if self.sequence is not None and self.station is None:
            raise ValueError("sequence counts per station, so give station too")
        if self.station is not None and None in (self.sequence, self.item):
            raise ValueError("give the missing sequence number, and the item to count it against")
        return self


class CorrectionAsked(Input):
    measurement: Name
    to: dict[str, JsonValue] = Field(min_length=1)
    reason: Prose


class CorrectionReview(Input):
    approve: bool
    reason: Prose | None = None


class GapReview(Input):
    station: Name
    first: Ordinal
    last: Ordinal
    reason: Prose


class DoubtReview(Input):
    doubt: Name
    reason: Prose
    covers: Whole | None = None
    """That of the hold which was read. If given, the doubt may not have grown since."""


class Signing(Input):
    action: Literal["conclude", "abandon", "approve_protocol"]
    meaning: Literal["author", "review", "approval"]
    outcome: Literal["not_passed"] | None = None
    """With it, a study can be concluded wherever it stands."""
    token: str | None = Field(None, repr=False)
    """The caller's own, again. That is one component."""
    name: str | None = Field(None, max_length=200)
    password: str | None = Field(None, repr=False)
    """With `name`, the two components of a signature."""
    log_size: Whole | None = None
    """That of the status which the signer read. If given, nothing may have come in since."""
    reason: Prose | None = None

    @model_validator(mode="after")
    def _abandoning_has_a_reason(self) -> Self:
        if self.action == "abandon" and self.reason is None:
            raise ValueError("give the reason for abandoning the study")
        if self.outcome and self.action != "conclude":
            raise ValueError("outcome is for concluding a study; leave it out")
        return self
