"""A document as one HTML file that needs nothing else."""

from collections.abc import Mapping

from suffice.ledger._notes import to_base64
from suffice.report._document import Document
from suffice.report._templates import allowed, environment, source_of

_TEMPLATES = environment()
_STYLE = source_of(_TEMPLATES, "shared.css", "report.css")


def _css_string(text: str) -> str:
    return '"' + "".join(c if c.isalnum() else f"\\{ord(c):06x}" for c in text) + '"'


def as_html(document: Document, links: Mapping[str, str] | None = None) -> str:
    """`links` are addresses by their labels, for a bar that is not printed."""
    head, foot = map(_css_string, (document.running_head, document.running_foot))
    margins = f"@top-left {{ content: {head}; }} @bottom-left {{ content: {foot}; }}"
    style = f"{_STYLE}@page {{ {margins} }}"
    return _TEMPLATES.get_template("report.html").render(
        document=document,
        type_of=lambda block: type(block).__name__,
        links=links or {},
        base64=to_base64,
        style=style,
        policy=f"default-src 'none'; img-src data:; style-src {allowed(style)}",
    )
