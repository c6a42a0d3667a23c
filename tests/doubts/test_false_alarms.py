"""Honest data raises no doubt. The rates are measured by benchmarks/doubts.py."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from benchmarks import doubts as benchmark
from suffice.doubts._cell_checks import doubts_of
from suffice.doubts._names import subject_key
from suffice.items._stop_rule import Decision
from suffice.stats._changes import densest_stretch, runs, trend_chance
from tests.shared import unavailable


@pytest.mark.parametrize("source", benchmark.SOURCES)
def test_a_cell_of_simulated_honest_data(source):
    assert benchmark.false_alarms(source, 1, size=60) == {}


def test_the_first_60_piston_rings_however_often_they_are_assessed():
    if not benchmark.DEVICES.exists():
        unavailable("there is no folder shared beside the checkout")
    _, item, readings = next(benchmark.public_files())
    case = benchmark.case_of(item)
    records = benchmark.numbered(case, [[reading] for reading in readings])
    assert not any(doubts_of(case.sample(records[:n], n, Decision.PASS)) for n in range(2, 61))


def test_names_are_the_same_only_where_a_person_would_take_them_so():
    same = ["SN-1", "sn 1", "SN_0001", "S/N 1", "1", "1.0", "#1"]
    assert len(set(map(subject_key, same))) == 1
    different = [
        "1-11",
        "11-1",
        "111",
        "A1",
        "B1",
        "10",
        "1",
        "\u0915\u093e",
        "\u0915\u093f",
        "-",
        "+",
    ]
    assert all(subject_key(a) != subject_key(b) for a, b in combinations(different, 2))


def test_the_chances_against_counting_and_scipy():
    last_8 = densest_stretch(np.arange(508) >= 500)
    assert last_8.log_chance == pytest.approx(
        stats.hypergeom.logpmf(8, 508, 8, last_8.stop - last_8.start)
    )
    [run] = runs(np.array([1.0, 2, 3, 7, 7, 7, 7, 4, 5]))
    assert math.exp(run.log_chance) == pytest.approx(6 / math.comb(9, 4))
    values = np.random.default_rng(0).normal(np.arange(40) / 20).round(1)
    assert trend_chance(values) == pytest.approx(stats.spearmanr(values, range(40)).pvalue)
