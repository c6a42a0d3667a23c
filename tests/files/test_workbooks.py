"""What a workbook says by its looks must read the same in each format."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt
from openpyxl.styles import PatternFill

from suffice._errors import LimitError, SufficeError
from tests.examples import FORCE, PROBLEMS
from tests.files.test_readings import read, values


def xlsx(rows, hidden=(), merged=(), filled=()):
    """Rows count from 1 and columns from 0. `merged` has a column, a first and a last row."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    for column, top, bottom in merged:
        book.active.merge_cells(None, top, column + 1, bottom, column + 1)
    for row, column in filled:
        book.active.cell(row, column + 1).fill = PatternFill("solid", fgColor="FF0000")
    book.save(file)
    return file.getvalue()


def xls(rows, hidden=(), merged=(), filled=()):
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            shown = xlwt.easyxf(num_format_str="yyyy-mm-dd") if isinstance(value, date) else None
            sheet.write(number, column, value, shown or xlwt.Style.default_style)
    for row in hidden:
        sheet.row(row - 1).hidden = True
    for column, top, bottom in merged:
        sheet.merge(top - 1, bottom - 1, column, column)
    for row, column in filled:
        sheet.write(row - 1, column, None, xlwt.easyxf("pattern: pattern solid, fore_colour red"))
    book.save(file)
    return file.getvalue()


def ods(rows, hidden=(), merged=(), filled=(), after=""):
    def cell(number, column, value):
        about = ' table:style-name="red"' * ((number, column) in filled)
        for at, top, bottom in merged:
            if (at, top) == (column, number):
                about += f' table:number-rows-spanned="{bottom - top + 1}"'
            elif at == column and top < number <= bottom:
                return "<table:covered-table-cell/>"
        if value is None:
            return f"<table:table-cell{about}/>"
        kind = (
            "string" if isinstance(value, str) else "date" if isinstance(value, date) else "float"
        )
        held = {"date": "date-value", "float": "value", "string": "string-value"}[kind]
        about += f' office:value-type="{kind}" office:{held}="{value}"'
        return f"<table:table-cell{about}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(
        "<table:table-row" + ' table:visibility="filter"' * (number in hidden) + ">"
        + "".join(cell(number, column, value) for column, value in enumerate(row))
        + '<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'
        for number, row in enumerate(rows, 1)
    )  # fmt: skip
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{n}="{urn}:{n}:1.0"' for n in ("office", "table", "text", "style"))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces} xmlns:fo="{urn}:xsl-fo-compatible:1.0">'
            '<office:automatic-styles><style:style style:name="red"><style:table-cell-properties '
            'fo:background-color="#ff0000"/></style:style></office:automatic-styles><office:body>'
            f'<office:spreadsheet><table:table table:name="Data">{body}{after}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


each_format = pytest.mark.parametrize("saved", [xlsx, xls, ods])


@each_format
def test_hidden_rows_count_and_a_merged_cell_stands_for_each_row(saved):
    day = date(2026, 3, 1)
    rows = [["lot", "date", "value"], ["A", day, 9.5], [None, day, 13], ["B", day, 10]]
    content = saved(rows, hidden=[3], merged=[(0, 2, 3)])
    assert values(content, where="lot=A") == [9.5, 13]
    assert values(content, where="date=2026-03-01" + "T00:00:00" * (saved is not ods))[-1] == 10
    assert "1 of the 3 rows are hidden" in read(content).warnings[0]


@each_format
def test_one_merged_reading_is_not_counted_for_two_devices(saved):
    with pytest.raises(SufficeError, match=r"row 3, column 'value': is merged"):
        read(saved([["serial", "value"], ["A", 9.5], ["B", None]], merged=[(1, 2, 3)]))


@each_format
def test_marks_by_colour(saved):
    blank = [["participant", "cap", "lid"], ["A", None, None], ["B", None, None], ["C", None, None]]
    assert values(saved(blank, filled=[(2, 1), (3, 2)]), PROBLEMS) == [["cap"], ["lid"], []]
    written = [blank[0], ["A", "x", None], *blank[2:]]
    assert values(saved(written, filled=[(3, 1), (3, 2)]), PROBLEMS) == [
        ["cap"],
        [],
        [],
    ]  # A stripe.
    mixed = saved(written, filled=[(3, 2)])
    with pytest.raises(SufficeError, match="--marks colour"):
        read(mixed, PROBLEMS)
    assert values(mixed, PROBLEMS, marks="colour") == [["cap"], ["lid"], []]
    assert values(mixed, PROBLEMS, marks="text") == [["cap"], [], []]


def test_a_formula_with_no_result_matters_only_where_it_is_read():
    content = xlsx([["serial", "value", "twice"], ["A", 9, "=2*B2"], ["Mean", "=AVERAGE(B2:B2)"]])
    assert values(content) == [9]
    with pytest.raises(SufficeError, match="row 2, column 'twice': the formulas were never"):
        read(content, column=["twice"])
    unsaved = '<table:table-row><table:table-cell table:formula="of:=1+1"/></table:table-row>'
    with pytest.raises(SufficeError, match="row 3, column 'value': the formulas were never"):
        read(ods([["value"], [9]], after=unsaved))
    assert "empty result" in read(xls([["value"], [9], [xlwt.Formula("1+1")]])).warnings[0]


def test_a_unit_in_a_cells_format_is_checked():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["A2"] = "force", 9.5
    book.active["A2"].number_format = '0.0 "kN"'
    book.save(file)
    assert values(file.getvalue(), FORCE | {"unit": "kN"}) == [9.5]
    with pytest.raises(SufficeError, match="is in kN"):
        read(file.getvalue())


def test_a_name_that_spans_numbered_columns():
    rows = [["Shot", "Force (N)"], [None, 1, 2, 3], [1, 9.1, 9.2, 9.3], [2, 9.4, 9.5, 13]]
    assert values(xlsx(rows), column=["2-4"]) == [9.1, 9.2, 9.3, 9.4, 9.5, 13]
    assert "more readings" in read(xlsx(rows), column=["2"]).warnings[0]


def test_a_small_ods_that_repeats_a_row_without_end_is_refused():
    endless = (
        '<table:table-row table:number-rows-repeated="900000000"><table:table-cell '
        'office:value-type="float" office:value="9"/></table:table-row>'
    )
    with pytest.raises(LimitError):
        read(ods([["value"]], after=endless))
