import pytest
from hypothesis import given
from hypothesis import strategies as st

from suffice._errors import LimitError, SufficeError
from suffice._settings import Settings
from suffice.files._hints import Hints
from suffice.files._readings import read_readings
from suffice.files._sheet import read_sheet
from suffice.files._text import read_bytes
from tests.examples import ALARMS, DROP, FORCE, STARTS, cell_of
from tests.shared import shared_file


def read(content, item=FORCE, **options):
    data, hints = content.encode() if isinstance(content, str) else content, Hints(**options)
    return read_readings(read_sheet(data, hints, Settings()), cell_of(item).item, hints)


def values(content, item=FORCE, **options):
    return [
        v
        for _, record, _ in read(content, item, **options).records
        for v in record.reading.content().values()
    ]


@pytest.mark.parametrize(
    "content",
    [
        "value\n9.5\n10.25\n11\n",
        "9.5\n10.25\n11",
        "force\r9,5\r10,25\r11\r",
        "\ufeffdevice,Force (N)\r\nA,9.5\r\nB,10.25\r\nC,11\r\n",
        "device;Kraft ±\nA;9,5\nB;10,25\nC;11\n".encode("cp1252"),
        "device\tforce\nA\t9.5\nB\t10.25\nC\t11\n".encode("utf-16"),
        "device\tforce\nA\t9.5\nB\t10.25\nC\t11\n".encode("utf-16-be"),
        'sep=;\ndevice;force\nA;"9.5"\nB; 1.025e1 \n;\nC;+11;\n',
        'device,force\nA,"9,5"\nB,"10,25"\nC,11\n',
        "Cap test\nLot,5\n\ndevice,value\n,[N]\nA,9.5\nB,10.25\nC,11\n\nEnd of the run\n",
        "No,serial,value\nunit,,N\n1,A,9.5\n2,B,10.25\n3,C,11\n\nOperator:,Kim\n",
        "# Exported 2026\nforce\n9.5\n10.25\n11\n",
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(content):
    assert values(content) == [9.5, 10.25, 11]


@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=20),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
)
def test_any_dialect_gives_the_numbers_that_were_written(hundredths, dialect, newline, encoding):
    delimiter, mark = dialect
    rows = [("device", "Kräfte")]
    rows += [(f"D{i}", f"{x / 100:.2f}".replace(".", mark)) for i, x in enumerate(hundredths)]
    content = newline.join(map(delimiter.join, rows)).encode(encoding)
    assert values(content) == [x / 100 for x in hundredths]


@given(st.text('0123456789.,;\t"\n -valuen()#', max_size=60) | st.binary(max_size=40))
def test_any_file_gives_readings_or_a_message(content):
    try:
        outcome = read(content).records
    except SufficeError as error:
        outcome = str(error)
    assert outcome


@pytest.mark.parametrize(
    ("content", "item", "words"),
    [
        ("device,value\nA,9\nB,n/a\n", FORCE, "row 3, column 'value': 'n/a' is not a number"),
        ("device,value\nA,-\nB,9\n", FORCE, "row 2, column 'value'"),
        ("device,value\nA,9\nB,\n", FORCE, "row 3, column 'value': is empty"),
        ("device,value\nA,9\n,9\n", FORCE, "row 3, column 'device'"),
        ("device,value\nA,9,5\nB,9\nC,9\n", FORCE, "row 2: has 3 cells under 2 names"),
        ("device,value\nA,9\nMean,13\n", FORCE, "row 3: 'Mean' is not the mean"),
        ('value,note\n9,"ok\n13,x\n', FORCE, "row 2 opens a quote"),
        ("value\tx\n1,234\ta\n", FORCE, "could be 1234 or 1.234; say which"),
        ("a,b\n1,2\n", FORCE, "cannot tell which of 'a', 'b'"),
        ("value (kN)\n9\n", FORCE, "is in 'kN', but the item is in N"),
        ("value,unit\n9,N\n9,kN\n", FORCE, "one unit"),
        ("condition,value\nwet,9\ndry,9\n", FORCE, "one condition"),
        ("successes,trials\n11,10\n", STARTS, r"row 2: successes \(11\) exceeds"),
        ("events,exposure\n1.5,2\n", ALARMS, "row 2, column 'events'"),
        ("passed\nyes\nmaybe\n", DROP, "row 3, column 'passed'"),
        ('device,value,note\nA,9,"\nB,15,"\nC,9,\n', FORCE, "row 2 opens a quote"),
        ("serial,force,value_nominal\nA,15,10\n", FORCE, "cannot tell"),
        ("serial,force,setpoint\nA,15 N,10\n", FORCE, "cannot tell"),
        ("serial,leak\nA,1\n", DROP, "--means fail or --means pass"),
        ("serial,result,inspected\nA,NG,1\n", DROP, "'NG' should be"),
        ("passed\n1\nfailed\n", DROP, "mixes '1' with 'failed'"),
        ("events,hours\n1,48\n", ALARMS | {"unit": "day"}, "is in 'hours'"),
        ("events,exposure_min\n1,48\n", ALARMS, "is in 'min'"),
        ("device,value\nA,(broke)\nB,9\n", FORCE, "row 2, column 'value'"),
        ('sep="\nvalue\nx\n', FORCE, "row"),
        ("A,NG\nB,pass\nC,pass\n", DROP, "looks like a reading"),
        ("D1,passed\nD2,failed\n", DROP, "looks like a reading"),
        (">20\n9\n10\n", FORCE, "row 1, .* is censored"),
        ("device,value\nA,9\nMax,9\n", FORCE, "row 3: 'Max' could be a subject's name"),
        ("Sample,value\n1,9\n2,10\n,9.5\n", FORCE, "row 4: has no 'Sample'"),
        ("device,Force kN\nA,9\n", FORCE, "is in 'kN'"),
        ("value,units\n9,lbf\n", FORCE, "is in 'lbf'"),
        ("force (kN)\nN\n9\n", FORCE, "keep one"),
        ("temp;value\n20,5;1.234\n", FORCE, "--decimal"),
        ("value, N\n9,5\n12,9\n", FORCE, "with semicolons"),
        ("value\n", FORCE, "no row of data"),
        ("", FORCE, "empty"),
        (b"PK\x03\x04", FORCE, "workbook"),
    ],
)
def test_what_cannot_be_read_is_refused_by_place(content, item, words):
    with pytest.raises(SufficeError, match=words):
        read(content, item)


def test_the_decimal_option_settles_an_ambiguous_number():
    assert values("value\tx\n1,234\ta\n", decimal=",") == [1.234]
    assert values("value\tx\n1,234\ta\n", decimal=".") == [1234]


def test_no_failure_is_mistaken_for_a_title_or_a_header():
    assert values("result\nfailed\nfailed\npassed\n", DROP) == [False, False, True]
    assert values("N\nY\n", DROP) == [False, True]


def test_subjects_are_found_or_doubted():
    def subjects(content, item=FORCE, **hints):
        return [record.subject for _, record, _ in read(content, item, **hints).records]

    assert subjects("serial,result\nA,passed\nB,passed\n", DROP) == ["A", "B"]
    assert subjects("No,S/N,result\n1,A,pass\n2,A,pass\n", DROP) == ["A", "A"]
    assert subjects("Serial No.,force\nA,9\nA,10\n") == ["A", "A"]
    assert subjects("Unit,force\nA,9\nB,10\n", subject="Unit") == ["A", "B"]
    assert "give --subject" in read("sample,value\n" + "1,9\n1,11\n" * 2 + "2,9\n2,11\n").notes[1]
    assert "decimal comma" in read("device,value,note\nA,9,61\nB,10,2\n").notes[1]


def test_each_row_that_is_not_data_is_reported():
    notes = read("Cap test\n\nvalue\n9\n\n10\n\nEnd of the run\n").notes
    assert [note.split()[1] for note in notes[1:]] == ["1", "8", "5", "3"]


def test_the_public_files_give_their_published_totals():
    pumps = values(shared_file("data/devices/pumps.csv").read_bytes(), ALARMS | {"unit": None})
    assert (len(pumps), pumps[:2]) == (20, [5, 94.3])
    rats = shared_file("data/devices/rat_tumours.csv").read_bytes()
    counts = values(rats, STARTS, column=["tumours", "rats"])
    assert (sum(counts[::2]), sum(counts[1::2])) == (267, 1739)


def test_a_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "file").write_text("value\n9\n")
    with pytest.raises(LimitError, match="SUFFICE_MAX_FILE_BYTES"):
        read_bytes(tmp_path / "file", max_bytes=7)


@pytest.mark.parametrize(
    ("name", "column", "peak"),  # Each file's last row, where its curve is largest.
    [("instron.csv", "Load", 6.59074), ("tensile_latin1_tabs.csv", "Standardkraft", 3.72396)],
)
def test_an_instruments_curve_is_reduced_to_its_peak(name, column, peak):
    content = shared_file(f"data/instruments/{name}").read_bytes()
    assert values(content, column=[column], peak=True) == [peak]
    with pytest.raises(SufficeError, match="is in 'N', but the item is in kN"):
        read(content, FORCE | {"unit": "kN"}, column=[column], peak=True)


def test_the_other_public_device_files():
    ceramic = shared_file("data/devices/ceramic_two_batches.csv").read_bytes()
    for batch, mean in ((1, 689.00), (2, 611.16)):
        strengths = values(ceramic, column=["strength"], where=f"batch={batch}")
        assert sum(strengths) / len(strengths) == pytest.approx(mean, abs=0.005)
    assert values(shared_file("data/devices/clearance.csv").read_bytes()).count(0) == 64
