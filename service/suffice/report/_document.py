"""A document as a list of blocks, from which both the HTML and the Word file are made."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from suffice.items._display import Fact, Table
from suffice.report._charts.canvas import Format


class Heading(NamedTuple):
    text: str
    level: int = 2
    state: str | None = None
    """A key of `STATES`, shown beside it."""
    ends_summary: bool = False


class Text(NamedTuple):
    text: str
    style: Literal["plain", "aside", "notice", "code"] = "plain"


class Banner(NamedTuple):
    state: str
    first: str
    rest: str = ""


class Facts(NamedTuple):
    facts: list[Fact]


class Chart(NamedTuple):
    title: str
    file: Callable[[Format], bytes]


class Charts(NamedTuple):
    charts: list[Chart]


class Attachment(NamedTuple):
    name: str
    csv: bytes


class Details(NamedTuple):
    """Folded away on a screen, and always printed."""

    blocks: list[Heading | Text | Table]


Block = Details | Heading | Text | Banner | Facts | Table | Charts | Attachment


@dataclass(frozen=True)
class Document:
    kind: str
    title: str
    running_head: str
    running_foot: str
    blocks: list[Block]


def stated(pairs: Iterable[tuple[str, str | None]]) -> Facts:
    return Facts([Fact(label, text) for label, text in pairs if text])


def prose_table(headings: list[str], rows: list[list[str]], title: str = "") -> Table:
    return Table(title, headings, rows, words=range(len(headings)))
