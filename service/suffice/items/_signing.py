"""What a plan asks of a study's signatures. See docs/integrity.md."""

from typing import Literal

from pydantic import Field

from suffice.items._fields import Input

Meaning = Literal["author", "review", "approval"]


class SigningRules(Input):
    two_components: bool = False
    protocol_first: bool = False
    """The protocol must be approved, and should be before any data."""
    meanings: list[Meaning] = Field([], max_length=10)
    """Of the signatures that conclude it, in order, each from another person."""
