from collections import Counter

import pytest

from suffice._errors import SufficeError
from tests.examples import PROBLEMS, SUS, assessed
from tests.files.test_readings import read, values
from tests.shared import reference, shared_file

NUMBERED = ",".join(f"Q{number}" for number in range(1, 11))
ANSWERS = [4, 2, 5, 1, 3, 2, 4, 1, 5, 3]
SWAPPED = (
    "complex,frequently,easy,support,integrated,inconsistency,quickly,awkward,confident,lot of"
)
DIGITS = ",".join(map(str, ANSWERS))


@pytest.mark.parametrize(
    "content",
    [
        "participant,cap,dose\nA,1,0\nB,1,1\nC,0,0\n",
        "id;cap;dose\n1;x;\n2;X;x\n3;;\n",
        "cap\tdose\nyes\tno\nyes\tyes\nno\tno\n",
        "Round 2\n\nproblem,A,B,C\ncap,1,1,0\ndose,0,1,0\n",
        "participant,cap,dose,Total,Remarks\nA,1,0,1,ok\nB,1.0,1,2\nC,0,0,0\nTotal,2,1,3\n",
        ",User 1,User 2,User 3\ncap,x,x,\ndose,,x,\n",
        "participant,cap,dose\nMax,x,\nMin,x,x\n\nUser 3,,\n\nNotes:\nx means seen\n",
        "participant,problem\nA,cap\nB,cap\nB,dose\nC,\n",
    ],
)
def test_each_layout_of_a_matrix_reads_alike(content):
    met = {}
    for _, record, _ in read(content, PROBLEMS).records:
        met.setdefault(record.subject, []).extend(record.reading.problems)
    assert list(met.values()) == [["cap"], ["cap", "dose"], []]


def test_a_matrix_with_no_header_keeps_its_first_row_and_column():
    assert values("1,0\n0,1\n", PROBLEMS) == [["1"], ["2"]]


@pytest.mark.parametrize(
    "content",
    [
        DIGITS,
        f"{SWAPPED},What was easy?\n2,Agree (4),5,1,3,2,4,1,5,3,All of it",
        f"participant,{NUMBERED.replace('Q', '')}\nMax,{DIGITS}",
        ",".join(f"Q{n}" for n in range(5, 17)) + f"\n34,text,{DIGITS}\n",
        "ResponseId,"
        + ",".join(f"Q3_{n}" for n in range(1, 11))
        + "\n"
        + "text," * 10
        + "text\n"
        + ",".join(['"{""ImportId"":""x""}"'] * 11)
        + f"\nR_1,{DIGITS}\n",
        f"id,{NUMBERED},age\n1,{DIGITS},3\n",
        ",".join(reversed(NUMBERED.split(","))) + "\n" + DIGITS[::-1],
        f"{NUMBERED}\nAgree,disagree,Strongly Agree,1 - Strongly disagree,Neutral,2.0,4,1,5,3\n",
        "very complex,use frequently,easy,support,integrated,inconsistency,quickly,awkward,"
        "confident,a lot of things\n2,4,5,1,3,2,4,1,5,3",
    ],
)
def test_each_layout_of_a_questionnaire_reads_alike(content):
    assert values(content, SUS) == [ANSWERS]


def test_a_problem_can_have_any_name():
    assert values("id,system,unit\nA,1,0\nB,1,1\n", PROBLEMS) == [["system"], ["system", "unit"]]


def test_a_column_of_scores():
    assert values("name;SUS score\nA;72,5\nB;80\n", SUS) == [72.5, 80]
    assert values("72.5\n80\n", SUS) == [72.5, 80]


@pytest.mark.parametrize(
    ("content", "item", "words"),
    [
        ("participant,cap\nA,2\n", PROBLEMS, "row 2, column 'cap'"),
        ("participant,cap,dose\nA,1,\nB,0,1\n", PROBLEMS, "row 2, column 'dose'"),
        ("participant,problem,met\nA,cap,0\n", PROBLEMS, "'met': cannot stand in a list"),
        ("participant,problem,problem 2\nA,cap,lid\n", PROBLEMS, "'problem 2': cannot stand"),
        ("participant,problem\nA,cap; lid\nB,cap\nC,none\n", PROBLEMS, "its own row"),
        ("id," + NUMBERED[:-4] + "\n1,1,5,1,5,1,5,1,5,1\n", SUS, "found 9 columns"),
        (NUMBERED.replace("Q10", "Q12") + f"\n{DIGITS}\n", SUS, "name the questions in order"),
        (f"{NUMBERED},score\n{DIGITS},100\n", SUS, "not what this row's answers score"),
        ("participant,age\nA,34\n", SUS, "found 0 columns"),
        (SWAPPED.replace("awkward", "clumsy") + f"\n{DIGITS}", SUS, "stands elsewhere"),
        (f"{SWAPPED}\n{DIGITS}", SUS | {"wording": "positive"}, "not positively worded"),
        (f"{NUMBERED}\nAgree,Somewhat agree{DIGITS[3:]}", SUS, "over five steps"),
        ("participant,a,b\nP1,x,\nObserved by Kim\n", PROBLEMS, "a participant or a remark"),
        (",P1,P2\ncap,1,0\ndose,1,1\n", PROBLEMS, "--rows participants or --rows problems"),
        (f"{NUMBERED}\n0{DIGITS[1:]}\n", SUS, "give --coding 0-4"),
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


def test_answers_coded_from_zero():
    codes = ",".join(str(answer - 1) for answer in ANSWERS)
    points = "3,3,4,4,2,3,3,4,4,2"
    assert values(codes, SUS, coding="0-4") == values(points, SUS, coding="points") == [ANSWERS]


def test_the_toolkits_two_systems_and_a_qualtrics_file_with_no_sus():
    content = shared_file("data/sus/two_systems_semicolons.csv").read_bytes()
    for system, mean in (("Example A", 85.0), ("Example B", 74.75)):  # From data/SOURCES.md.
        found = assessed(SUS, [[a, None] for a in values(content, SUS, where=f"System={system}")])
        assert (found.n, found.result.mean) == (10, mean)
    with pytest.raises(SufficeError, match=r"no row of data|found 0 columns of answers"):
        read(shared_file("data/sus/qualtrics_header_rows.csv").read_bytes(), SUS)


@pytest.mark.parametrize("name", ["useval_expert_hf", "useval_naive_hf", "taxicab_10x283"])
def test_the_public_matrices_have_their_column_sums(name):
    rows = values(shared_file(f"data/discovery/{name}.csv").read_bytes(), PROBLEMS)
    case = reference("discovery.json")[name]
    assert (len(rows), sorted(Counter(p for row in rows for p in row).values())) == (
        case["n"],
        case["hits"],
    )
