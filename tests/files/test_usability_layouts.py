import pytest

from suffice._errors import SufficeError
from tests.examples import PROBLEMS, SUS
from tests.files.test_readings import read, values

NUMBERED = ",".join(f"Q{number}" for number in range(1, 11))
ANSWERS = [4, 2, 5, 1, 3, 2, 4, 1, 5, 3]
DIGITS = ",".join(map(str, ANSWERS))


@pytest.mark.parametrize(
    "content",
    [
        "participant,cap,dose\nA,1,0\nB,1,1\nC,0,0\n",
        "id;cap;dose\n1;x;\n2;X;x\n3;;\n",
        "cap\tdose\nyes\tno\nyes\tyes\nno\tno\n",
        "Round 2\n\nproblem,A,B,C\ncap,1,1,0\ndose,0,1,0\n",
        "participant,problem\nA,cap\nB,cap\nB,dose\nC,\n",
    ],
)
def test_each_layout_of_a_matrix_reads_alike(content):
    met = {}
    for _, record in read(content, PROBLEMS).records:
        met.setdefault(record.subject, []).extend(record.reading.problems)
    assert list(met.values()) == [["cap"], ["cap", "dose"], []]


def test_a_matrix_with_no_header_keeps_its_first_row_and_column():
    assert values("1,0\n0,1\n", PROBLEMS) == [["1"], ["2"]]


@pytest.mark.parametrize(
    "content",
    [
        DIGITS,
        f"id,{NUMBERED},age\n1,{DIGITS},3\n",
        ",".join(reversed(NUMBERED.split(","))) + "\n" + DIGITS[::-1],
        f"{NUMBERED}\nAgree,disagree,Strongly Agree,1 - Strongly disagree,Neutral,2.0,4,1,5,3\n",
        "very complex,use frequently,easy,support,integrated,inconsistency,quickly,awkward,"
        "confident,a lot of things\n2,4,5,1,3,2,4,1,5,3",
    ],
)
def test_each_layout_of_a_questionnaire_reads_alike(content):
    assert values(content, SUS) == [ANSWERS]


def test_a_column_of_scores():
    assert values("name;SUS score\nA;72,5\nB;80\n", SUS) == [72.5, 80]
    assert values("72.5\n80\n", SUS) == [72.5, 80]


@pytest.mark.parametrize(
    ("content", "item", "words"),
    [
        ("participant,cap\nA,2\n", PROBLEMS, "row 2, column 'cap'"),
        ("participant,cap,dose\nA,1,\nB,0,1\n", PROBLEMS, "row 2, column 'dose'"),
        ("participant,cap,Total\nA,1,1\n", PROBLEMS, "'Total': is a summary"),
        ("cap,dose\nx,\n,\nx,x\n", PROBLEMS, "add a column of ids"),
        (f"{NUMBERED}\n{DIGITS[:-1]}6\n", SUS, "column 'Q10': the answer to question 10 should"),
        (f"{NUMBERED}\n{DIGITS[1:]}\n", SUS, "question 1 is missing"),
        (f"{NUMBERED}\n2 - Agree{DIGITS[1:]}\n", SUS, "question 1 should"),
        (f"{NUMBERED}\n-4{DIGITS[1:]}\n", SUS, "question 1 should"),
        (f"{DIGITS},3\n", SUS, "found 11 columns"),
        (f"{NUMBERED},System\n{DIGITS},A\n{DIGITS},B\n", SUS, "one system"),
    ],
)
def test_what_cannot_be_read_is_refused_by_place(content, item, words):
    with pytest.raises(SufficeError, match=words):
        read(content, item)
