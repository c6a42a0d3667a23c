import doctest
import importlib
from pathlib import Path

import pytest

import suffice.stats

FOLDER = Path(suffice.stats.__file__).parent
WITH_EXAMPLES = [
    ".".join(path.relative_to(FOLDER).with_suffix("").parts)
    for path in sorted(FOLDER.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name):
    outcome = doctest.testmod(importlib.import_module(f"suffice.stats.{name}"))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
