import json
from collections import Counter
from pathlib import Path

import pytest

from suffice._errors import InvalidError, LimitError
from suffice._settings import Settings
from suffice.files._plan_file import read_plan_file
from suffice.items._plan import parse_plan
from suffice.ledger._entries import canonical
from tests.examples import ALARMS, DROP, FORCE, STARTS, cell_of, plan

EXAMPLES = Path(__file__).parents[2] / "examples"


def parsed(document):
    return parse_plan(document, Settings())


def test_defaults():
    [cell] = parsed(plan()).cells
    assert (cell.condition, cell.content) == ("standard", 0.95)
    assert (cell.item.alpha, cell.item.beta, cell.item.scale) == (0.95, 1, "log")
    assert cell_of(FORCE | {"lower": 0}).item.scale == "linear"
    assert cell_of(DROP).item.min_n == 5


def test_a_stored_plan_has_the_same_cells_in_the_same_order():
    conditions = {"warm": 0.9, "cold": 0.95, "dry": 0.975}
    first = parsed(plan(FORCE, STARTS | {"conditions": ["dry"]}, ALARMS, conditions=conditions))
    stored = parsed(json.loads(canonical(first.resolved())))
    assert [(str(c), c.content) for c in stored.cells] == [(str(c), c.content) for c in first.cells]
    assert [cell.condition for cell in first.cells][:4] == ["warm", "cold", "dry", "dry"]
    assert stored.resolved() == first.resolved()
    assert stored.resolved()["items"][0]["prior"]["tau_scale"] == 140


def test_the_critiques_example_has_the_papers_224_cells():
    example = parsed(read_plan_file(EXAMPLES / "iso20072-inhaler.toml", Settings()))
    assert len(example.cells) == 224
    assert Counter(example.conditions.values()) == {0.95: 8, 0.975: 6}
    kinds = Counter(item.kind for item in example.items)
    assert kinds == {"continuous": 3 + 5, "probability": 2 + 4, "rate": 2}  # Its Figure 24.


@pytest.mark.parametrize(
    ("document", "field", "words"),
    [
        (plan(FORCE | {"lower": 13}), "items[0]", "must be below upper"),
        (plan(FORCE | {"lower": 12}), "items[0]", "must be below upper"),
        (plan(FORCE | {"lower": 11.999999999999998}), "items[0]", "too close"),
        (plan(FORCE | {"lower": None}), "items[0]", "needs nominal"),
        (plan(FORCE | {"lower": None, "nominal": 13}), "items[0]", "strictly within"),
        (plan(FORCE | {"lower": None, "upper": None}), "items[0]", "lower, upper or both"),
        (plan(FORCE | {"lower": -1, "scale": "log"}), "items[0]", "log scale cannot"),
        (plan(FORCE | {"lower": "8"}), "items[0].lower", "valid number"),
        (plan(FORCE | {"lowr": 8}), "items[0].lowr", "not a known field"),
        (plan(FORCE | {"alpha": 95}), "items[0].alpha", "0.9999"),
        (plan(FORCE | {"min_n": 9, "max_n": 3}), "items[0]", "below min_n"),
        (plan(FORCE | {"kind": ["x"]}), "items[0]", "kind should be one of"),
        (plan(FORCE | {"prior": {"tau_shape": 0}}), "items[0].prior.tau_shape", "0.1"),
        (plan(FORCE | {"conditions": ["wet"]}), "", "names wet"),
        (plan(FORCE | {"conditions": ["standard"] * 2}), "", "twice"),
        (plan(FORCE, FORCE), "", "two items"),
        (plan(STARTS | {"lower": 93}), "items[0].lower", "less than 1"),
        (plan(STARTS | {"prior": {"p_success": 0.6}}), "items[0].prior", "no prior"),
        (plan(ALARMS | {"upper": 0}), "items[0].upper", "positive"),
        (plan(ALARMS | {"prior": {"r_rate": 1e-4}}), "items[0].prior", "no such prior"),
        (plan(key="a/b"), "key", "letters, digits"),
        (plan(key="a\n"), "key", "letters, digits"),
        (plan(conditions={"wet": 97.5}), "conditions.wet", "less than 1"),
        (plan(items=[]), "items", "at least 1"),
        ([], "", "should be an object"),
    ],
)
def test_a_bad_plan_is_refused_by_field(document, field, words):
    with pytest.raises(InvalidError) as caught:
        parsed(document)
    assert caught.value.faults[0].field == field
    assert words in caught.value.faults[0].message


def test_cells_are_counted_against_the_limit():
    conditions = {f"c{i}": 0.9 for i in range(1000)}
    assert len(parsed(plan(FORCE, STARTS, conditions=conditions)).cells) == 2000
    with pytest.raises(LimitError, match=r"2,001 cells.*SUFFICE_MAX_CELLS"):
        parsed(plan(FORCE, STARTS, DROP | {"conditions": ["c1"]}, conditions=conditions))
