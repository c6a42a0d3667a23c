import json

import pytest

from suffice.items._assessment import supplement
from suffice.ledger._entries import canonical
from tests.examples import DROP, PROBLEMS, SUS, assessed, cell_of, sessions
from tests.shared import reference


def discovered(hits, participants, **fields):
    rows = [[record["problems"]] for record in sessions(hits, participants)]
    return assessed(PROBLEMS | fields, rows)


def scored(scores, **fields):
    return assessed(SUS | fields, [[None, float(score)] for score in scores])


def test_every_discovery_reference_case():
    def whole(value):
        return pytest.approx(value, abs=max(1, 0.005 * value))

    cases = reference("discovery.json")
    assert len(cases) >= 8
    for name, case in cases.items():
        result = discovered(case["hits"], case["n"], max_problems=case["max_problems"]).result
        assert (result.found, result.mode) == (case["found"], whole(case["mode"])), name
        assert (result.median, result.mean) == (whole(case["median"]), whole(case["mean"])), name
        assert list(result.interval) == list(map(whole, case["interval"])), name
        assert result.a == pytest.approx(case["a"], abs=0.005), name
        for estimator in ("naive", "good_turing", "double_deflation"):
            assert result.estimators[estimator].estimate == pytest.approx(case[estimator], abs=0.01)
        lnbzt = case["lnbzt"] and pytest.approx(case["lnbzt"], rel=0.01)
        assert result.estimators["lnbzt"].estimate == lnbzt, name


def test_every_sus_reference_case():
    cases = reference("sus.json")
    assert len(cases) >= 8
    for name, case in cases.items():
        result = scored(case["scores"], target=case["target"]).result
        assert (result.method, set(result.intervals)) == (case["method"], set(case["intervals"]))
        assert result.mean == pytest.approx(case["mean"], abs=1e-4), name
        assert result.a == pytest.approx(case["a"], abs=0.005), name
        tolerances = {"t": 0.01, "bca": 2.5 / len(case["scores"]), "bayes": 0.15}
        for method, ends in case["intervals"].items():
            assert result.intervals[method] == pytest.approx(ends, abs=tolerances[method]), name


def test_a_pass_needs_twice_the_bound_too():
    hits = [1] * 9 + [2, 2, 3, 5, 8]
    tight = discovered(hits, 20, max_problems=15)
    assert (tight.result.a, tight.decision) == (pytest.approx(1), "continue")
    assert tight.result.a_at_twice_the_bound < 0.5
    assert "chance of over 15 in all" in tight.result.warnings[0]
    assert discovered([5, 6, 7, 8, 9, 10] * 4, 20).decision == "pass"
    assert discovered([5, 6, 7, 8, 9, 10] * 4, 19).decision == "continue"


def test_a_bound_that_the_data_has_outgrown_is_set_aside():
    found = discovered([1] * 9 + [3], 20, max_problems=4)
    assert (found.result.max_problems, found.decision) == (60, "continue")
    assert "More problems were found" in found.result.warnings[0]


def test_a_high_lnbzt_gives_a_warning():
    result = discovered([1, 1, 1, 1, 2, 2, 3, 5, 9, 14], 15).result
    assert result.estimators["lnbzt"].estimate > 1.25 * result.mode
    assert any("Another method" in warning for warning in result.warnings)


EDGES = {
    "no participant": (PROBLEMS, [], "No participant"),
    "one participant": (PROBLEMS, [[["a", "b"]]], "needs two"),
    "no problem": (PROBLEMS, [[[]]] * 25, "No problem has been found"),
    "only singletons": (PROBLEMS, [[[str(i)]] for i in range(25)], None),
    "all met by all": (PROBLEMS, [[["a", "b"]]] * 25, None),
    "none of none": (DROP, [], None),
    "none of n": (DROP, [False] * 9, None),
    "n of n": (DROP, [True] * 9, None),
    "no score": (SUS, [], "No participant"),
    "one score": (SUS, [[None, 0.0]], None),
    "equal scores": (SUS, [[None, 75.0]] * 12, None),
    "all 100": (SUS, [[[5, 1] * 5, None]] * 12, None),
}


@pytest.mark.parametrize("name", EDGES)
def test_an_edge_case_gives_a_result_or_a_plain_reason(name):
    item, rows, reason = EDGES[name]
    item = item | {"min_n": 1, "beta": 0.99}
    found = assessed(item, rows)
    whole = found.result.model_dump() | supplement(cell_of(item), found.result)
    assert json.loads(canonical(whole))["a"] == found.result.a  # It refuses NaN and infinity.
    if reason:
        assert (reason in found.result.reason, found.decision) == (True, "continue")
    else:
        assert found.result.reason is None


def test_sus_scoring_in_each_wording():
    def result(answers, **fields):
        return assessed(SUS | fields, [[answers, None]]).result

    answers = [4, 2, 5, 1, 3, 2, 4, 1, 5, 3]
    assert result(answers).mean == 2.5 * (3 + 3 + 4 + 4 + 2 + 3 + 3 + 4 + 4 + 2)
    assert result(answers, wording="positive").mean == 2.5 * 20
    # Without question 1, the first answer is to a negatively worded question.
    nine = result(answers[1:], omit_question=1)
    assert nine.mean == pytest.approx(29 * 100 / 36)
    assert nine.question_means == {str(q): answers[q - 1] for q in range(2, 11)}


def test_sus_labels_go_with_the_recommended_interval():
    result = scored([97.5, 97.5, 97.5, 80, 80]).result  # Its interval is 68.7 to 91.9.
    assert {where: labels.grade for where, labels in result.labels.items()} == {
        "low": "C",
        "mean": "A+",
        "high": "A+",
    }
    assert "five participants or fewer" in result.why


def test_the_papers_four_of_five():
    intervals = assessed(DROP, [True] * 4 + [False]).result.intervals
    percent = {name: [round(100 * end, 1) for end in ends] for name, ends in intervals.items()}
    assert percent.pop("anytime")[0] < 28.4
    assert percent == {
        "exact": [28.4, 99.5],
        "score": [37.6, 96.4],
        "wald": [44.9, 100],
        "adjusted_wald": [36.0, 98.0],
    }
    one_sided = assessed(DROP | {"sided": "lower", "confidence": 0.9}, [True] * 22).result
    assert one_sided.intervals["exact"] == pytest.approx((0.1 ** (1 / 22), 1))
