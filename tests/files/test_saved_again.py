"""A sample of each kind of file, saved in each way that people do, must read the same."""

import csv
import io
import zipfile

import openpyxl
import pytest

from suffice._errors import LimitError, SufficeError
from suffice._settings import Settings
from suffice.files._hints import Hints
from suffice.files._sheet import read_sheet
from tests.examples import DROP, FORCE, PROBLEMS, SUS
from tests.files.test_readings import read, values

ANSWERS = [4, 2, 5, 1, 3, 2, 4, 1, 5, 3]
SAMPLES = {
    "measurements": (
        FORCE,
        [["device", "Größe"], ["Ä1", 9.5], ["Ä2", 10.125], ["Ä3", 11]],
        [9.5, 10.125, 11],
    ),
    "completion": (
        DROP,
        [["participant", "passed"], ["Zoë", True], ["René", False]],
        [True, False],
    ),
    "discovery": (
        PROBLEMS,
        [
            ["participant", "Dosierfehler", "Kappe lösen"],
            ["Zoë", 1, 0],
            ["René", 0, 0],
            ["Åsa", 1, 1],
        ],
        [["Dosierfehler"], [], ["Dosierfehler", "Kappe lösen"]],
    ),
    "sus": (
        SUS,
        [["participant", *(f"Frage {n}" for n in range(1, 11))], ["Zoë", *ANSWERS]],
        [ANSWERS],
    ),
}


def as_text(rows, delimiter=",", decimal=".", newline="\n", encoding="utf-8"):
    text = io.StringIO()
    cells = [[str(c).replace(".", decimal) if isinstance(c, float) else c for c in r] for r in rows]
    csv.writer(text, delimiter=delimiter, lineterminator=newline).writerows(cells)
    return text.getvalue().encode(encoding)


def as_workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def decorated(rows):
    return [["Round two"], [], *rows, [], ["Checked by the lab"]]


WAYS = {
    "utf-8": as_text,
    "marked utf-8": lambda rows: as_text(rows, encoding="utf-8-sig", newline="\r\n"),
    "utf-16 tabs": lambda rows: as_text(rows, "\t", encoding="utf-16"),
    "european": lambda rows: as_text(rows, ";", ",", encoding="cp1252"),
    "quoted decimal commas": lambda rows: as_text(rows, ",", ","),
    "bare CR": lambda rows: as_text(rows, newline="\r"),
    "titles and notes": lambda rows: as_text(decorated(rows)),
    "xlsx": as_workbook,
    "xlsx with titles and notes": lambda rows: as_workbook(decorated(rows)),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_it_reads_the_same(kind, way):
    item, rows, expected = SAMPLES[kind]
    content = WAYS[way](rows)
    assert values(content, item) == expected
    assert [record.subject for _, record, _ in read(content, item).records] == [
        r[0] for r in rows[1:]
    ]


def test_another_code_page_is_named_and_can_be_set():
    content = as_text([["device", "value"], ["Образец первый", 9]], encoding="cp1251")
    assert "give --encoding" in read(content).notes[1]
    assert read(content, encoding="cp1251").records[0].record.subject == "Образец первый"
    with pytest.raises(SufficeError, match="not an encoding"):
        read(content, encoding="zip")


def test_a_stray_byte_in_utf_8_is_named_and_garbles_no_name():
    with pytest.raises(SufficeError, match="line 4: not UTF-8"):
        read("device,value\nZoë,9\nRenée Müller,10\n".encode() + b"Bo\x92,11\n")


def test_of_several_sheets_one_must_be_picked():
    content = as_workbook([["value"], [9]], [["value"], [10]])
    with pytest.raises(SufficeError, match="--sheet"):
        read(content)
    assert values(content, sheet="Sheet2") == [10]


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unread():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("not even a sheet", bytes(2_000_000))
    with pytest.raises(LimitError, match="SUFFICE_MAX_UNPACKED_BYTES"):
        read_sheet(file.getvalue(), Hints(), Settings(max_unpacked_bytes=1_000_000))


def test_a_cell_shown_as_a_percentage_is_read_as_it_is_shown():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["A2"] = "leak", 0.125
    book.active["A2"].number_format = "0.0%"
    book.save(file)
    assert values(file.getvalue(), FORCE | {"unit": "%"}) == [12.5]
    with pytest.raises(SufficeError, match="is not a number"):
        read(file.getvalue())
