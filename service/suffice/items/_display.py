"""What a kind hands to the pages, the report and the terminal, which lay it out."""

from collections.abc import Collection
from typing import Literal, NamedTuple

ReadingForm = Literal["numbers", "outcome", "problems", "answers"]
"""How people write a reading down, which decides its form on a page and its layout in a file."""


class FormField(NamedTuple):
    """A field of a plan, as the form for a new study asks for it."""

    name: str
    label: str
    hint: str = ""
    is_number: bool = True
    is_percent: bool = False
    choices: tuple[str, ...] = ()


class Fact(NamedTuple):
    label: str
    text: str


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""
    words: Collection[int] = ()
    """The columns, besides the first, that hold words and not numbers."""


class Method(NamedTuple):
    """A section of the report's account of the methods."""

    title: str
    text: str


YES_OR_NO = ("yes", "no")
"""The choices of a field that is true unless it is turned off."""
NO_OR_YES = ("no", "yes")
DECIDES = FormField("decides", "It decides", "No: it is only estimated", False, choices=YES_OR_NO)
UNIT = FormField("unit", "Unit", is_number=False)
RULE_FIELDS = (
    FormField("key", "Key", "What rigs and files call it. From the title if blank", False),
    FormField("alpha", "Pass above (%)", "95 if blank", is_percent=True),
    FormField("beta", "Give up when failure is this sure (%)", "Never if blank", is_percent=True),
    FormField("min_n", "Fewest subjects"),
    FormField("max_n", "Most subjects", "No limit if blank"),
    FormField("conditions", "Only under", "Conditions, with commas. All if blank", False),
)
PLAN_DESCRIPTION = (
    FormField("document_number", "Document number", is_number=False),
    FormField("revision", "Revision", is_number=False),
    FormField("objective", "Objective", "What the study is to show", False),
    FormField("samples", "Samples", "What is tested, and how it stands for production", False),
    FormField("conditioning", "Conditioning", "Such as sterilisation, ageing and transport", False),
)
ITEM_DESCRIPTION = (
    FormField("requirement_id", "Requirement id", "In your design inputs", False),
    FormField("method", "Test method", "Or the document that describes it", False),
    FormField("rationale", "Reason for its confidence and share", "Such as its risk", False),
)
DESCRIPTIVE = frozenset({"title", *(field.name for field in ITEM_DESCRIPTION)})
"""The fields of an item that no result depends on."""
