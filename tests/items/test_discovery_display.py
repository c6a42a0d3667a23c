"""How a discovery cell states its total."""

from tests.examples import PROBLEMS, assessed


def test_a_total_at_the_bound_is_no_estimate():
    result = assessed(PROBLEMS, [[["cap"]], [["lid"]]]).result
    assert result.mode == result.max_problems  # It stays in the result, for replay.
    assert result.summary.startswith("2 found; the total cannot be estimated yet (")
    assert result.summary.endswith(" or more)")
    assert result.table().rows[0][1] == "none"
