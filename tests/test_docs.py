"""Every Python example in the docs runs. A page's examples share their names, as in a notebook."""

import doctest
import random
import re
from itertools import count
from pathlib import Path

import openhtf
import pytest

import suffice
from suffice.analysis import _functions
from tests import examples as e

TOP = Path(__file__).parents[1]
EXAMPLES = {
    path.name: blocks
    for path in [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", path.read_text("utf-8"), re.M | re.S))
}
ON_A_RIG = [name for name, blocks in EXAMPLES.items() if "suffice.client" in "".join(blocks)]


def run(page, names):
    for block in EXAMPLES[page]:
        exec(compile(block, page, "exec"), names)


@pytest.mark.slow
@pytest.mark.parametrize("page", sorted(EXAMPLES.keys() - ON_A_RIG))
def test_the_examples_with_no_server(page, capsys):
    run(page, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("module", [suffice, _functions])
def test_the_docstrings(module):
    outcome = doctest.testmod(module)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


@pytest.mark.one_database
@pytest.mark.parametrize("page", ON_A_RIG)
def test_the_examples_for_a_rig(page, installation, service, monkeypatch, tmp_path):
    items = [e.FORCE | {"key": "cap-off-force"}, e.STARTS | {"key": "detects-inhalation"}]
    plan = e.plan(*items, key="inhaler-c", guaranteed=True, conditions={"standard": 0.7})
    service.register(plan)
    settings = {"URL": installation.serve().url, "TOKEN": service.admin_token, "SPOOL": "spool.db"}
    for name, value in settings.items():
        monkeypatch.setenv(f"SUFFICE_{name}", value)
    monkeypatch.chdir(tmp_path)
    rng, serials = random.Random(0), count(1)
    bench = {  # What the examples leave to the rig's own program, simulated.
        "load_next_device": lambda: f"SN-{next(serials)}",
        "pull_cap": lambda: round(rng.gauss(10, 0.3), 2),
        "run_trials": lambda _, trials: trials,
        "test": openhtf.Test(),
    }
    run(page, bench)
    bench["rig"].close()
    assert service.entries("/studies/inhaler-c", type="measurement")
