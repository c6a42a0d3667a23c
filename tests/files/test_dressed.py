"""A known table, dressed as labs keep it, gives the same readings or a question: never others."""

import re
import statistics
from dataclasses import dataclass, field
from itertools import combinations
from random import Random

import pytest

from suffice._errors import InvalidError
from tests.examples import FORCE
from tests.files.test_readings import read
from tests.files.test_saved_again import as_text
from tests.files.test_workbooks import ods, xls, xlsx


@dataclass
class Dressed:
    """Simulated. `truth` has a reading for each subject, and `answers` what its owner knows."""

    random: Random
    truth: list
    header: list
    rows: list
    above: list = field(default_factory=list)
    options: dict = field(default_factory=lambda: {"column": ["Force"]})
    answers: dict = field(default_factory=dict)
    readings: tuple = (1,)
    not_data: list = field(default_factory=list)
    other_unit: bool = False

    def column(self, at):
        return [row[at] for row in self.rows if row not in self.not_data]

    def add(self, label, values, *, on_top=False):
        row = [label, *values]
        self.not_data.append(row)
        self.rows.insert(0 if on_top else len(self.rows), row)


def lookalike(t):
    mean = round(statistics.mean(t.truth), 2)
    t.truth.append(mean)
    t.rows.append([re.sub(r"\d+", "99", t.rows[0][0]), mean])


def repeats(t):
    t.header[0] = t.answers["subject"] = t.random.choice(["pen", "Sample", "Tester", "record_id"])
    again = [[[who, x], [who, round(x + 0.01, 2)]] for who, x in t.rows]
    t.rows = [row for pair in again for row in pair]


def cavities(t):
    if not t.answers:
        more = [round(t.random.gauss(10, 1.5), 2) for _ in t.rows]
        t.header = ["Shot", "Force 1", "Force 2"]
        t.rows = [[*row, x] for row, x in zip(t.rows, more, strict=True)]
        t.truth = [x for row in t.rows for x in row[1:]]
        t.options, t.readings = {"column": ["Force 1", "Force 2"]}, (1, 2)


def curve(t):
    if not t.answers and len(t.readings) == 1:
        t.header[0] = t.random.choice(["Time (s)", "Travel", "Weg [mm]"])
        t.rows = [[round(0.05 * n, 2), x] for n, (_, x) in enumerate(t.rows)]
        t.truth, t.answers["peak"] = [max(t.truth)], True


def lots(t):
    t.header.append("lot")
    t.rows = [[*row, f"L{n // 4}"] for n, row in enumerate(t.rows)]


def statistic_rows(t):
    names = t.random.choice(
        [("Mean", "Std Dev"), ("Mittelwert", "Sigma"), ("Keskiarvo", "Hajonta")]
    )
    columns, places = [t.column(at) for at in t.readings], t.random.choice([2, 3, 6])
    if names[0] == "Keskiarvo" and "peak" in t.answers:
        names = ("Average", "SD")
    for name, work in zip(names, (statistics.mean, statistics.stdev), strict=True):
        t.add(name, [round(work(column), places) for column in columns])
    if t.random.random() < 0.5:
        t.add("Ppk", [1.33])


def limit_rows(t):
    on_top = t.random.random() < 0.7
    for name, limit in (("LSL", 8), ("USL", 12), (t.random.choice(["Nominal", "Target"]), 10)):
        t.add(name, [limit] * len(t.readings), on_top=on_top)


def units_in_cells(t):
    for row in t.rows:
        row[1] = f"{row[1]} N"


def brackets(t):
    bracket = t.random.choice([" (N)", " [Newtons]", " (left jaw)"])
    for at in t.readings:
        t.header[at] += bracket


def settings(t):
    t.above += [["Operator", "Kim"], *([f"Speed {c}", 5.5] for c in "abcdefghijklmnop"), []]


def unit_above(t):
    t.other_unit = t.random.random() < 0.3
    unit = "lbF" if t.other_unit else "N"
    t.above.append(t.random.choice([[f"Units: {unit}"], ["Unit", unit]]))


def pasted_header(t):
    t.rows.insert(len(t.rows) // 2, list(t.header))


DRESSES = (
    *(lookalike, repeats, cavities, curve, lots, statistic_rows, limit_rows, units_in_cells),
    *(brackets, settings, unit_above, pasted_header),
)
SAVED = (
    as_text,
    lambda rows: as_text(rows, ";", ",", encoding="cp1252"),
    lambda rows: as_text(rows, "\t", encoding="utf-16"),
    lambda rows: xlsx(rows, hidden=[len(rows) - 3]),
    xls,
    ods,
)


def check(seed, dresses):
    """Returns whether the readings came back, once any question had been answered."""
    random = Random(seed)
    truth = [round(random.gauss(10, 1.2), 2) for _ in range(random.randint(6, 25))]
    name, prefix = random.choice([("serial", "SN-"), ("Nr", ""), ("Specimen", "S")])
    t = Dressed(
        random, truth, [name, "Force"], [[f"{prefix}{n}", x] for n, x in enumerate(truth, 1)]
    )
    for dress in dresses:
        dress(t)
    rows = [*t.above, t.header, *t.rows]
    content = random.choice(SAVED)(rows)
    try:
        found = read(content, FORCE, **t.options)
    except InvalidError as error:
        found = str(error)
    if isinstance(found, str):
        if t.other_unit and "is in 'lbF'" in found:
            return True
        asked = {name: x for name, x in t.answers.items() if f"--{name}" in found}
        if not asked:
            assert "--" in found, (seed, rows)
            return False
        found = read(content, FORCE, **t.options, **asked)
    firsts = {}
    for _, record, _ in found.records:
        firsts.setdefault(record.subject, record.reading.value)
    assert (list(firsts.values()), t.other_unit) == (t.truth, False), (seed, rows)
    return True


@pytest.mark.parametrize("dress", DRESSES)
def test_alone(dress):
    assert all(check(seed, [dress]) for seed in range(8))


@pytest.mark.parametrize("cases", [100, pytest.param(3000, marks=pytest.mark.thorough)])
def test_together(cases):
    chosen = [
        [d for d in DRESSES if Random(f"{n}{d.__name__}").random() < 0.4] for n in range(cases)
    ]
    outcomes = [check(*case) for case in enumerate([*combinations(DRESSES, 2), *chosen])]
    assert sum(outcomes) >= 0.95 * len(outcomes)  # Asking about everything would be no answer.
