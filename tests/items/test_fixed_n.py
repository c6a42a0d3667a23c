"""Items that the standard's own tests decide."""

import numpy as np
import pytest
from scipy import stats

from tests import examples as e

pytestmark = pytest.mark.one_database


def values(n, *, k):
    """On a linear scale of 8 to 12, with mean + k s exactly at the upper limit."""
    spread = stats.zscore(stats.norm.ppf((np.arange(n) + 0.5) / n), ddof=1)
    return (10.5 + 1.5 / k * spread).tolist()


def test_the_k_test_decides_once_on_the_first_n_with_the_corrected_factor():
    # Appendix C has 2.914 for n = 10, and the tolerance interval's is 3.393.
    item = e.FORCE | {"scale": "linear", "fixed_n": 10}
    passing, failing = values(10, k=2.93), values(10, k=2.90)
    assert e.assessed(item, passing[:9]).decision == "continue"
    assert e.assessed(item, [*passing, 13.0, 14.0]).decision == "pass"
    assert e.assessed(item, [*failing, *[10.0, 10.1] * 30]).decision == "fail"


def test_on_a_sequential_item_the_test_is_a_comparison():
    found = e.assessed(e.FORCE | {"scale": "linear"}, values(10, k=2.93))
    test = found.result.fixed_test
    assert (found.decision, test.decides, test.passed) == ("continue", False, True)
    few = e.assessed(e.STARTS, [[10, 10]] * 5).result.fixed_test
    assert (few.passed, few.summary) == (None, "A valid test would take at least 59 devices.")


def test_an_attribute_test_waits_for_each_devices_trials_and_counts_no_later_ones():
    item = e.STARTS | {"fixed_n": 73, "fixed_trials": 162}  # It allows 8 failures.
    subjects = list(map(str, range(73)))

    def decision(first, *more):
        rows = [first, *[[162, 162]] * 72, *more]
        return e.assessed(item, rows, subjects=subjects + ["0"] * len(more)).decision

    assert [decision([154, 162]), decision([153, 162]), decision([100, 100])] == [
        "pass",
        "fail",
        "continue",
    ]
    assert [decision([96, 100], [58, 62]), decision([96, 100], [57, 62])] == ["pass", "fail"]
    assert [decision([154, 162], [0, 50]), decision([1, 10])] == ["pass", "fail"]


def test_a_rate_with_no_exposure_stated_gets_the_least_that_will_do():
    item = e.ALARMS | {"upper": 2, "fixed_n": 76}
    assert "76 devices, with 5.53 h each" in e.assessed(item, [[0, 1.0]]).result.fixed_test.summary
    assert [e.assessed(item, [[n, 5.53]] * 76).decision for n in (8, 9)] == ["pass", "fail"]


def test_a_proportion_is_decided_by_the_lower_bound_of_its_chosen_interval():
    # For 4 of 5 the exact interval starts at 28.4%, and the adjusted Wald one at 36.0%.
    item = e.DROP | {"target": 0.3, "fixed_n": 5}
    outcomes = [True] * 4 + [False] * 3
    assert [e.assessed(item | own, outcomes).decision for own in ({}, {"interval": "exact"})] == [
        "pass",
        "fail",
    ]


@pytest.mark.parametrize(
    ("item", "words"),
    [
        (e.FORCE | {"fixed_n": 1}, "at least 2"),
        (e.FORCE | {"fixed_n": 9, "max_n": 20}, "leave out max_n"),
        (e.STARTS | {"fixed_n": 58}, "should be 59 to"),
        (e.STARTS | {"fixed_n": 60, "fixed_trials": 5}, "gives no valid test"),
        (e.STARTS | {"fixed_trials": 5}, "needs fixed_n"),
        (e.DROP | {"fixed_n": 3}, "could never pass"),
        (e.SUS | {"fixed_n": 3}, "not a known field"),
    ],
)
def test_a_fixed_size_that_cannot_work_is_refused(service, item, words):
    assert words in service.admin.post("/api/v1/studies", json=e.plan(item)).json()["detail"]


def test_a_concession_keeps_its_place_so_it_cannot_push_a_failure_out_of_the_sample(service):
    service.register(e.plan(e.STARTS | {"fixed_n": 59, "fixed_trials": 200}))
    rows = [(n, 200 - 50 * (n == 58), 200) for n in range(60)] + [(59, None, 1)]
    service.post(
        [
            {"id": i, "item": "starts", "subject": n, "successes": successes, "trials": trials}
            for i, (n, successes, trials) in enumerate(rows)
        ]
    )
    service.act("concessions", measurement="60", reason="Lost")
    assert service.assessed()["decision"] == "fail"
    assert "The fixed-size test, which decides" in service.get("/studies/s/report").text
    service.audit()


def test_a_conceded_value_fails_the_k_test(service):
    service.register(e.plan(e.FORCE | {"fixed_n": 3}))
    assert (
        service.settled([e.force(0, "nan"), *(e.force(n, 10 + n / 100) for n in (1, 2, 3))])[
            "decision"
        ]
        == "held"
    )
    service.act("concessions", measurement="f0", reason="Lost")
    assert service.assessed()["decision"] == "fail"
