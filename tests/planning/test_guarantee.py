"""The guaranteed rule in simulation. All data is simulated."""

import numpy as np
import pytest

from benchmarks.guarantee import FACTORIES, wrong_passes
from suffice.items._assessment import counted_readings
from suffice.items._item import Record
from suffice.planning import _tables
from suffice.planning._forecast import forecast
from suffice.planning._kinds import simulator_of
from tests import examples as e
from tests.planning.test_simulation import simulated


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(FACTORIES.keys() - {"probability 0.99"}))
def test_no_factory_that_falls_short_gets_the_evidence_more_than_one_time_in_twenty(name):
    runs = 600
    chances = wrong_passes(name, content=0.9, runs=runs, horizon=100)
    assert max(chances.values()) <= 0.05 + 2.5 * (0.05 * 0.95 / runs) ** 0.5
    assert max(chances.values()) > 0.01  # So the worst of them does put the bound to the test.


@pytest.mark.parametrize(
    "item", [e.FORCE, {"kind": "continuous", "lower": 2, "nominal": 4}, e.STARTS, e.ALARMS, e.DROP]
)
def test_a_simulated_run_meets_the_guarantee_where_the_product_does(item):
    simulator = simulator_of(e.cell_of(item | {"guaranteed": True}, 0.8))
    factory = simulator.factories()["superlative"]
    data = simulator.draw(np.random.default_rng(1), factory, 50, None)
    subjects = [[simulator.reading(row)] for row in data]
    expected = [simulator.item.meets_guarantee(subjects[:n], content=0.8) for n in range(1, 51)]
    assert simulator.guarantee_met(data).tolist() == expected
    assert 0 < sum(expected) < 50
    assert simulator.item.further_efforts(subjects, 0.8) == {}


@pytest.mark.slow
def test_three_rules_side_by_side():
    outcome = simulated(e.STARTS | {"guaranteed": True}, runs=20, compare_rules=True)
    [item] = outcome.items
    worst = {rule: found[-1].wrongly_passes.value for rule, found in item.rules.items()}
    assert worst["paper"] > 0.8 > 0.2 > worst["guaranteed"]
    # As in METHODS.md: 99 devices and about 2,400 trials, against 11,826.
    assert item.factories[0].devices.value == 99
    assert item.factories[0].measurements.value == pytest.approx(2400, rel=0.1)
    assert outcome.time_ratio.value == pytest.approx(11_826 / 2400, rel=0.1)
    assert 0.95 <= item.fixed_95.power < item.fixed.power
    assert _tables.workload_table(outcome).headings[1:] == [
        *("The paper's rule", "The guaranteed rule", "Fixed size, at 99.98%", "Fixed size, at 95%")
    ]


@pytest.mark.slow
def test_a_forecast_counts_on_the_guarantee_and_on_finishing_each_device():
    cell = e.cell_of(e.STARTS | {"guaranteed": True}, 0.8)
    records = [Record(f"D{n}", e.reading_of(cell.item, [16, 16])) for n in range(15)]
    assert cell.item.further_efforts(counted_readings(cell, records).by_subject, 0.8)
    found = forecast(cell, records, seed=0)
    assert 15 + found.further.value == cell.item.fewest(0.8, 20)[0]
