"""Which rows are subjects, and what their cells say. All values are invented."""

import gzip
from random import Random

import pytest

from suffice._errors import SufficeError
from suffice._settings import Settings
from suffice.files._hints import Hints
from suffice.files._in_memory import sheet_of
from suffice.files._readings import read_readings
from tests.examples import DROP, FORCE, PROBLEMS, STARTS, SUS, cell_of
from tests.files.test_readings import read, values
from tests.files.test_saved_again import as_text
from tests.files.test_usability_layouts import ANSWERS, DIGITS, NUMBERED

FIVE = [9.8, 10.1, 9.9, 10.4, 9.6]  # Mean 9.96, standard deviation 0.30496, sum 49.8.
ROWS = "".join(f"A{n},{x}\n" for n, x in enumerate(FIVE, 1))
NUMBERED_ROWS = ROWS.replace("A", "")
BARE = "".join(f"{x}\n" for x in FIVE)
TABLE = f"serial,force\n{ROWS}"
SETTINGS = "".join(f"Setting {letter},{n}\n" for n, letter in enumerate("abcdefghijkl"))


@pytest.mark.parametrize(
    "content",
    [
        f"{TABLE}Mean,9.96\nStd. Dev.,0.305\n%RSD,3.06\nPpk,2.14\n",
        f"{TABLE}\nMin,9.6\nMax,10.4\nSigma,0.30\nn,5\n",
        f"{TABLE}Keskiarvo,9.96\nKeskihajonta,0.305\n",
        f"{TABLE},9.96\n,0.305\n",
        f"{TABLE}All,49.8\n",
        f"serial,force\nLSL force,8\nUSL force,12\n{ROWS}",
        ",force\n" + "".join(f",{x}\n" for x in (*FIVE, 9.96, 0.30496)),
        f"{TABLE}Ergebnis 1,9.96\nErgebnis 2,0.305\n",
        f"{TABLE}\nStatistics\nMean,9.96\n",
        f"serial,force\nLSL,8\nUnits,N\n{ROWS}",
        TABLE.replace("A5", "spare") + "Mean,9.96\n",
        "value,,,\n9.8,,LSL,8\n10.1,,Cpk,2\n9.9,,,\n10.4,,,\n9.6,,,\n",
        ",,serial,value\nLSL,8,A1,9.8\nCpk,2,A2,10.1\n,,A3,9.9\n,,A4,10.4\n,,A5,9.6\n",
        ",,value\nLSL,8,9.8\nCpk,2,10.1\n,,9.9\n,,10.4\n,,9.6\n",
        "no,mode,value\n1,Break,9.8\n2,Yield,10.1\n3,Break,9.9\n4,Break,10.4\n5,Break,9.6\n",
        "operator,serial,force\n" + ROWS.replace("A", "KL,A", 4).replace("A5", "SE,A5"),
        f"Serial,SN1\nForce,Tension\nSpeed,50\n\n{TABLE}",
        f"{TABLE}Target,10\n",
        f"serial,force\nMin,8\nNominal,10\nMax,12\n{ROWS}",
        f"serial,force\nUpper spec limit,12\nLower Limit:,8\n{ROWS}",
        f"force\n{BARE}\n9.96\n0.305\n",
        "lot,no,value\nA,1,9.8\nA,2,10.1\nA,Mean,9.95\nB,3,9.9\nB,4,10.4\nB,5,9.6\nB,Mean,9.97\n",
        TABLE.replace("A3", "serial,force\nA3"),
        "Monday\n" + TABLE.replace("A3", "\nSecond day\nSerial,Force\nA3"),
        f"Operator,Kim\n{SETTINGS}\nSpecimen,Peak load\n{ROWS}",
        "".join(f"Setting {letter}: on\n" for letter in "abcdefghijkl") + TABLE,
        f"Units,Newtons\nTravel unit,mm\n\n{TABLE}",
        f"Unit: SN-4\nPreload (mN): 50\n{TABLE}",
        f"serial,Force [Newtons]\n{ROWS}",
        f"serial,Force (max)\n{ROWS}",
        f"serial,Force (left jaw)\n,N\n{ROWS}",
        TABLE.replace(".8", ".8N").replace(".1", ".1 newtons"),
        "serial,LSL,force,USL\n" + ROWS.replace(",", ",8,").replace("\n", ",12\n"),
        "Lot,force\n" + "".join(f"L{n // 3},{x}\n" for n, x in enumerate(FIVE)),
        "note,serial,force\n" + "".join(f"nominal,A{n},{x}\n" for n, x in enumerate(FIVE)),
    ],
)
def test_it_reads_as_the_plain_table(content):
    assert values(content) == FIVE


@pytest.mark.parametrize(
    ("content", "last"),
    [
        (f"{TABLE}A6,9.96\n", [9.96]),
        (f"{TABLE}A6,9.96\nA7,0.305\n", [9.96, 0.305]),
        (f"{TABLE}Sigma-3,13\n", [13]),
        (f"{TABLE}spare,13\n", [13]),
        (f"{TABLE}spare,10.4\n", [10.4]),
        (f"force\n{BARE}10.0\n", [10]),
        ("participant,force\nAl,9.8\nBo,10.1\nCy,9.9\nDi,10.4\nEd,9.6\nMax,7\n", [7]),
        ("participant,force\nAB,9.8\nCP,10.1\nSD,9.9\nLL,10.4\nPP,9.6\n", []),
        ("serial,force\nP,9.8\nQ,10.1\nT,9.9\nU,10.4\nV,9.6\nR,0.8\nS,0.3\n", [0.8, 0.3]),
    ],
)
def test_no_reading_is_dropped_for_looking_like_a_statistic(content, last):
    assert values(content) == FIVE + last


@pytest.mark.parametrize("last", ["Mean,13", "spare,9.96", "Max,13", ",9.96", "Nominal,13"])
def test_a_row_that_could_be_either_is_asked_about(last):
    with pytest.raises(SufficeError, match="--skip-row 7 or --keep-row 7"):
        read(f"Nr,value\n{NUMBERED_ROWS}{last}\n")
    assert len(values(f"Nr,value\n{NUMBERED_ROWS}{last}\n", keep_row=[7])) == 6
    assert read(f"Nr,value\n{NUMBERED_ROWS}{last}\n", skip_row=[7]).left_out == [("row", "7", 1)]


def repeated(name, ids, readings=(9.1, 9.1, 9.2, 10.8, 10.9, 10.8)):
    return f"{name},value\n" + "".join(f"{i},{x}\n" for i, x in zip(ids, readings, strict=True))


CLOCK = "".join(f"10:00:0{n / 10},{9 + n / 10}\n" for n in range(9))
LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\nChannels\t2\t\n"
    "Samples\t2\t2\nY_Unit_Label\tMillimeters\tPounds\nX_Dimension\tTime\tTime\nX0\t0.0\t0.0\n"
    "***End_of_Header***\t\t\nX_Value\tTravel\tLoad\tComment\n0.0\t0.1\t9.0\n0.1\t0.2\t9.5\n"
)


@pytest.mark.parametrize(
    ("content", "item", "options", "words"),
    [
        *((repeated(n, "111222"), FORCE, {}, "--subject") for n in ("Sample", "Tester", "PenID")),
        (repeated("Stift", "111222"), FORCE, {}, "--subject 'Stift'"),
        (repeated("Kynä", "ABABAB"), FORCE, {}, "--subject 'Kynä'"),
        (repeated("pen", "AAABBB"), FORCE, {"peak": True}, "as many curves"),
        (repeated("pen", "AAABBB"), FORCE, {"where": "pen=A"}, "--subject 'pen'"),
        (repeated("Weg", (0, 0.1, 0.3, 0.4, 0.7, 0.9)), FORCE, {}, "--peak"),
        (repeated("x", (0, 0.1, 0.2, 0.3, 0.4, 0.5)), FORCE, {}, "--peak"),
        (
            "value\n" + "".join(f"{12 - (n / 20) ** 2:.2f}\n" for n in range(-30, 30)),
            FORCE,
            {},
            "--peak",
        ),
        (f"serial,force\nLSL,8\nUnits,lbf\n{ROWS}", FORCE, {}, "is in 'lbf'"),
        (f"Units: poundal\n{TABLE}", FORCE, {}, "is in 'poundal'"),
        (f"{TABLE}A6,<LOD\n", FORCE, {}, "--censored lost"),
        ("X1,X2,Mean\n9,11,10\n", FORCE, {"column": ["1-3"]}, "'Mean': is a limit or a statistic"),
        ("trials,failures\n5,1\n", STARTS, {"column": ["1", "2"]}, "counts failures, not trials"),
        (f"timestamp,value\n{CLOCK}", FORCE, {}, "--peak"),
        ("Nr,Trial 1,Trial 2\n1,9,9.1\n", FORCE, {"column": ["2-3"]}, "repeats on one subject"),
        (LABVIEW, FORCE, {"column": ["Load"], "peak": True}, "is in 'Pounds'"),
        (f"All forces in kN\n{TABLE}", FORCE, {}, "is in 'kN'"),
        (f"Force unit,lbf\n{TABLE}", FORCE, {}, "is in 'lbf'"),
        (f"{TABLE}\nUnits are: kgf\n", FORCE, {}, "is in 'kgf'"),
        (f",kN\n{TABLE}", FORCE, {}, "is in 'kN'"),
        (f"serial,Force (kN) (left jaw)\n{ROWS}", FORCE, {}, "is in 'kN'"),
        (f'serial,"Force (left, mN)"\n{ROWS}', FORCE, {}, "is in 'mN'"),
        (f"serial,Force (pdl)\n{ROWS}", FORCE, {}, "is in 'pdl'"),
        (f"{TABLE}A6,9 kN\n", FORCE, {}, "'9 kN' is in kN, but the item is in N"),
        ("force\n9 N\n9 kN\n", FORCE | {"unit": None}, {}, "other readings are in N"),
        (f"{TABLE}serial,force (kN)\nA6,9\n", FORCE, {}, "is not a number"),
        (f"serial,load\n{ROWS}\nserial,value\nA6,9\n", FORCE, {}, "--header 8"),
        (f"{ROWS}\nserial,value\nA6,9\n", FORCE, {}, "rows 1, 2, 3, 4, 5: .* like readings"),
        ("1,9.8,3\n2,9.9,4\n", FORCE, {}, "no header was found"),
        ("serial,trials,failures\nA,5,6\n", STARTS, {}, "6 failures cannot be among 5"),
        ("serial,trials,leaks\nA,5,1\n", STARTS, {}, "--means"),
        ("serial,leak\nA,no\n", DROP, {"column": ["leak"]}, "--means"),
        ("Tester,cap,lid\nAl,1,0\nAl,0,1\n", PROBLEMS, {}, "--subject 'Tester'"),
        ("participant,trained,cap\nA,1,0\nB,0,1\n", PROBLEMS, {}, "--skip-column 'trained'"),
        ("a,b,Punkte\n4,2,72.5\n", SUS, {}, "2 'b'. Scores seem to be in 3 'Punkte'; give"),
        (b"TDSm\x0e\0\0\0", FORCE, {}, "a TDMS file"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), FORCE, {}, "R data.*write.csv"),
        ('<?xml version="1.0"?>\n<a b="1\n2"/>', FORCE, {}, "this is XML"),
        ('[{"value": 9}]', FORCE, {}, "this is JSON"),
        (bytes(range(256)), FORCE, {}, "a binary file"),
    ],
)
def test_it_asks_or_refuses(content, item, options, words):
    with pytest.raises(SufficeError, match=words):
        read(content, item, **options)


@pytest.mark.parametrize(
    ("header", "row"),
    [("Cavity,1,2,3", "shot 7,"), ("Hour,101,102,103", "7,"), ("1,2,3", ""), (",1,2,3", "a,")],
)
def test_numbers_can_be_names(header, row):
    content = f"{header}\n{row}9.8,10.1,9.9\n{row.replace('7', '8').replace('a', 'b')}10.4,9.6\n"
    first, *_, last = header.split(",")[-3:]
    assert values(content, column=[f"{first}..{last}"]) == FIVE


def test_several_curves_give_a_peak_each():
    assert values(repeated("pen", "AAABBB"), peak=True, subject="pen") == [9.2, 10.9]
    assert values("t,F1,F2\n0,1,-9\n1,8,2\n", peak=True, column=["F1", "F2"]) == [8, 9]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("serial,defective\nA,0\nB,1\nC,0\n", {}),
        ("serial,Rejected?\nA,no\nB,yes\nC,no\n", {"column": ["Rejected?"]}),
        ("serial,Result (1 = fail)\nA,0\nB,1\nC,0\n", {}),
        ("serial,Result (0=OK)\nA,0\nB,1\nC,0\n", {}),
        ("serial,Result (0=fail 1=pass)\nA,1\nB,0\nC,1\n", {}),
        ("failed\n0\n1\n0\n", {}),
        ("serial,leak\nA,0\nB,1\nC,0\n", {"means": "fail"}),
        ("serial,no leak\nA,1\nB,0\nC,1\n", {"column": ["no leak"]}),
        ("serial,pass/fail\nA,1\nB,0\nC,1\n", {"column": ["pass/fail"]}),
        ("serial,defect\nA,pass\nB,fail\nC,pass\n", {}),
        ("id,Task 1\n1,Success\n2,Failure\n3,Success\n", {}),
        ("id,success\n1,Success\n2,Failure\n3,Success\n", {}),
        ("id,success\n1,1.00E+00\n2,0.00E+00\n3,1.00E+00\nTotal,2\n", {}),
        ("participant,passed\nAl,1\nMin,0\nMax,1\n", {}),
    ],
)
def test_passes_and_failures(content, options):
    assert values(content, DROP, **options) == [True, False, True]


@pytest.mark.parametrize("content", ["n,defects\n10,1\n", "passed,failed\n9,1\n"])
def test_counts_of_failures(content):
    assert values(content, STARTS) == [9, 10]


@pytest.mark.parametrize(
    "names", ["value,value2", "Cav A,Cav B", "Left,Right", "F (left jaw),F (right jaw)"]
)
def test_a_like_column_that_is_left_unread_is_a_warning(names):
    [warning] = read(f"{names}\n9.5,13.5\n", column=["1"]).warnings
    assert repr(names.split(",")[1]) in warning


def test_a_bound_stands_for_a_reading_only_where_it_settles_whether_that_is_good():
    leak = {"kind": "continuous", "upper": 1, "nominal": 0.2}
    content = "leak\n0.3\n<0.1\n>2\n<5\n>0.5\n"
    with pytest.raises(SufficeError, match="--censored bound"):
        read(content, leak)
    assert values(content, leak, censored="bound") == [0.3, 0.1, 2, "nan", "nan"]
    assert values(content, leak, censored="lost") == [0.3, *["nan"] * 4]
    assert values("force\n<8\n<9\n<7\n>12\n", censored="bound") == ["nan", "nan", 7, "nan"]


GERMAN = [
    "Stimme überhaupt nicht zu",
    "Stimme nicht zu",
    "Weder noch",
    "Stimme zu",
    "Stimme voll zu",
]
LIME = ",".join(f"SUS[SQ{n:03}]" for n in range(1, 11))
LETTERS = ",".join(f"Frage {letter}" for letter in "abcdefghij")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"id,{LIME}\n1," + ",".join(f"A{a}" for a in ANSWERS), {}),
        (f"{LIME}\n" + ",".join(f"AO0{a}" for a in ANSWERS), {}),
        (f"{LIME}\n{DIGITS}", {"column": ["SQ001..SQ010"]}),
        (NUMBERED.replace("Q", "A") + f"\n{DIGITS}", {}),
        (f"{LETTERS}\n" + ",".join(GERMAN[a - 1] for a in ANSWERS), {}),
        (f"{LETTERS}\n" + ",".join(f"{a} - jokin" for a in ANSWERS), {}),
        (f"{NUMBERED}\n" + ",".join(f"{a:.2E}" for a in ANSWERS), {}),
        (f"{LETTERS},,\n{DIGITS},3,4,77.5", {}),
        (f"Jahre,{LETTERS}\n3,{DIGITS}", {"column": ["2-11"]}),
        (f"participant,{NUMBERED}\nP1,{DIGITS}\nMean,{DIGITS}", {}),
    ],
)
def test_surveys(content, options):
    assert values(content, SUS, **options) == [ANSWERS]


def test_a_bare_list_is_taken_whole_and_a_named_column_as_a_file_would_be():
    def count(data):
        item = cell_of(FORCE).item
        sheet, hints = sheet_of(data, item, Hints(), Settings())
        return len(read_readings(sheet, item, hints).records)

    with_statistics = [*FIVE, 9.96, 0.30496]
    assert (count(with_statistics), count({"force": with_statistics})) == (7, 5)
    assert count([12 - (n / 20) ** 2 for n in range(-30, 30)]) == 60


CELLS = [
    *("", "1", "0", "2", "9.5", "1e999", "-3", "x", "yes", "fail", "nan", "<1", "9 N", "N", "A1"),
    *("Mean", "Max", "LSL", "Units:", "serial", "value", "Time", "pen", "problem", "Q1", "²", "("),
]


@pytest.mark.parametrize("item", [FORCE, DROP, STARTS, PROBLEMS, SUS], ids=lambda item: item["key"])
def test_any_table_gives_readings_or_a_message(item):
    random, outcomes = Random(1), set()
    for _ in range(200):
        width = random.randint(1, 4)
        pools = [
            random.sample(CELLS, random.choice([0, 3])) + ["1"] * 6 + ["0"] for _ in range(width)
        ]
        rows = [random.choices(CELLS, k=width)]
        rows += [[random.choice(pool) for pool in pools] for _ in range(random.randint(0, 7))]
        options = random.choice([{}, {"column": ["1"]}, {"column": ["1-2"]}, {"peak": True}])
        try:
            outcomes.add(bool(read(as_text(rows), item, **options).records))
        except SufficeError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_readings_that_a_named_header_cuts_off_are_counted_as_left_out():
    found = read("who,force\nAl,15\nBo,16\nCy,9\nDi,10\n", header=3, column=["2"], subject="1")
    assert (len(found.records), found.left_out) == (2, [("row", "above the header", 2)])
