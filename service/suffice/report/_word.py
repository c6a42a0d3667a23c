"""A document as a Word file, by python-docx. Users' text only ever goes into runs."""

import io
import re
from typing import Any

import docx
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from suffice.items._display import Table
from suffice.report._document import Banner, Charts, Details, Document, Facts, Heading, Text
from suffice.report._words import STATES

_WIDTH_MM = 178
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_STYLES = {"plain": "Normal", "aside": "Note", "notice": "Notice", "code": "Code"}


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _blank(document: Document) -> Any:
    file: Any = docx.Document()
    properties, page, normal = file.core_properties, file.sections[0], file.styles["Normal"]
    properties.title = _clean(document.title)[:255]
    properties.author, properties.comments = "Suffice", ""
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm((210 - _WIDTH_MM) / 2)
    page.top_margin = page.bottom_margin = Mm(22)
    normal.font.name, normal.font.size = "Arial", Pt(9.5)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(5), 1.05
    for name, size in (("Note", 8), ("Notice", 9.5), ("Code", 8), ("Cell", 8), ("Verdict", 13)):
        style = file.styles.add_style(name, 1)
        style.base_style, style.font.size = normal, Pt(size)
        style.font.bold = name in ("Notice", "Verdict")
        style.paragraph_format.space_before = Pt(2 if name == "Cell" else 4)
    file.styles["Cell"].paragraph_format.space_after = Pt(2)
    file.styles["Code"].font.name = "Courier New"
    file.styles["Note"].font.color.rgb = RGBColor(0x52, 0x60, 0x70)
    head, foot = page.header.paragraphs[0], page.footer.paragraphs[0]
    head.style = foot.style = "Note"
    head.add_run(_clean(document.running_head))
    foot.add_run(_clean(document.running_foot))
    for words, instruction in ((" · Page ", "PAGE"), (" of ", "NUMPAGES")):
        foot.add_run(words)
        field = OxmlElement("w:fldSimple", {qn("w:instr"): instruction})
        field.append(foot.add_run("1")._r)
        foot._p.append(field)
    return file


def _widths(rows: list[list[str]]) -> list[float]:
    """Room for each column's longest word, and the rest by the length of its text."""
    columns = list(zip(*rows, strict=True))
    words = [
        max((len(w) for text in column for w in text.split()), default=1) for column in columns
    ]
    least = [4.5 + 1.6 * min(length, 20) for length in words]
    wanted = [min(max(map(len, column)), 90) + 1 for column in columns]
    spare = max(_WIDTH_MM - sum(least), 0)
    widths = [x + spare * want / sum(wanted) for x, want in zip(least, wanted, strict=True)]
    return [width * _WIDTH_MM / sum(widths) for width in widths]


def _child(parent: Any, name: str, **attributes: str) -> Any:
    made = parent.makeelement(qn(f"w:{name}"), {qn(f"w:{n}"): x for n, x in attributes.items()})
    parent.append(made)
    return made


def _write(
    paragraph: Any, text: str, style: str, *, bold: bool = False, right: bool = False
) -> None:
    """By elements: the library's own look-ups of styles take minutes over a large study."""
    properties, run = _child(paragraph, "pPr"), _child(paragraph, "r")
    _child(properties, "pStyle", val=style)
    if bold:
        _child(properties, "keepNext")
        _child(_child(run, "rPr"), "b")
    if right:
        _child(properties, "jc", val="right")
    for number, line in enumerate(_clean(text).split("\n")):
        if number:
            _child(run, "br")
        words = _child(run, "t")
        words.text = line
        words.set(qn("xml:space"), "preserve")


def _paragraph(file: Any, text: str, style: str, *, bold: bool = False) -> None:
    _write(file.add_paragraph()._p, text, style, bold=bold)


def _grid(file: Any, rows: list[list[str]], table: Table | None = None) -> None:
    """With `table`, it is ruled and its first row is repeated on every page."""
    grid = file._body.add_table(0, len(rows[0]), Mm(_WIDTH_MM))
    grid.autofit, grid._tbl.tblStyle_val = False, "TableGrid" if table else None
    widths = [Mm(width) for width in (_widths(rows) if table else (48, 130))]
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = width
    for number, texts in enumerate(rows):
        row, is_heading = _child(grid._tbl, "tr"), table is not None and number == 0
        properties = _child(row, "trPr")
        for name in ("cantSplit", "tblHeader")[: 1 + is_heading]:
            _child(properties, name)
        for place, (width, text) in enumerate(zip(widths, texts, strict=True)):
            cell, right = _child(row, "tc"), bool(table and place and place not in table.words)
            _child(_child(cell, "tcPr"), "tcW", w=str(width.twips), type="dxa")
            _write(_child(cell, "p"), text, "Cell", bold=is_heading, right=right)


def _charts(file: Any, block: Charts) -> None:
    grid = file.add_table((len(block.charts) + 1) // 2, 2)
    for row in grid.rows:
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
    for place, chart in enumerate(block.charts):
        paragraph = grid.cell(*divmod(place, 2)).paragraphs[0]
        paragraph.add_run(f"{chart.title}\n").bold = True
        paragraph.paragraph_format.keep_together = True
        picture = paragraph.add_run().add_picture(io.BytesIO(chart.file("png")), width=Mm(84))
        picture._inline.docPr.set("descr", chart.title)


def as_word(document: Document) -> bytes:
    file = _blank(document)
    file.add_paragraph(document.kind.upper(), "Note")
    file.add_heading(_clean(document.title), 0)
    unfolded = (b.blocks if isinstance(b, Details) else [b] for b in document.blocks)
    for block in (one for some in unfolded for one in some):
        if isinstance(block, Heading):
            state = f": {STATES[block.state]}" if block.state else ""
            _paragraph(file, block.text + state, f"Heading{block.level - 1}")
        elif isinstance(block, Text):
            _paragraph(file, block.text, _STYLES[block.style])
        elif isinstance(block, Banner):
            file.add_paragraph(_clean(block.first), "Verdict")
            file.add_paragraph(_clean(block.rest))
        elif isinstance(block, Facts) and block.facts:
            _grid(file, [list(fact) for fact in block.facts])
        elif isinstance(block, Table):
            if block.title:
                _paragraph(file, block.title, "Normal", bold=True)
            _grid(file, [block.headings, *block.rows], block)
            _paragraph(file, block.note, "Note")
        elif isinstance(block, Charts) and block.charts:
            _charts(file, block)
    file.save(saved := io.BytesIO())
    return saved.getvalue()
