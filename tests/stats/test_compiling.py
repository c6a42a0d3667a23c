import subprocess
import sys

import numba
import pytest

from suffice.stats._mixture import compiling
from suffice.stats._mixture.compiling import entry_point
from suffice.stats._mixture.posterior import compile_kernels

SECOND_PROCESS = """
from suffice.stats._mixture.posterior import compile_kernels
from suffice.stats._mixture.sampler import advance
compile_kernels()
print(sum(advance.stats.cache_hits.values()), sum(advance.stats.cache_misses.values()))
"""

REGISTERS_AND_RECORDS = """
import sys
from suffice._settings import Settings
from suffice.stats._mixture.sampler import advance
from suffice.store._store import open_store
from tests.conftest import Service
from tests.examples import ALARMS, FORCE, STARTS, force, plan
with open_store(Settings(home=sys.argv[1])) as store:
    service = Service(store)
    service.register(plan(FORCE, STARTS, ALARMS))
    print(service.post(force(1)).status_code, service.status()["stale"], len(advance.signatures))
"""


def output_of(code, *arguments):
    return subprocess.check_output([sys.executable, "-c", code, *arguments], text=True).split()


@pytest.mark.slow
def test_a_second_process_loads_the_compiled_sampler_from_disk():
    compile_kernels()
    assert output_of(SECOND_PROCESS) == ["1", "0"]


@pytest.mark.slow
def test_no_request_compiles_or_runs_the_sampler(tmp_path):
    assert output_of(REGISTERS_AND_RECORDS, tmp_path) == ["201", "True", "0"]


def doubled(x):
    return 2 * x


@pytest.mark.parametrize(("files", "kept"), [("*.nbi", 0), ("*.nbi", 40), ("*.nbc", 0)])
def test_a_cache_that_a_power_cut_damaged_is_made_again(tmp_path, monkeypatch, files, kept):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    entry_point(doubled)(1)
    [file] = tmp_path.rglob(files)
    file.write_bytes(file.read_bytes()[:kept])
    assert entry_point(doubled)(2) == 4
    again = entry_point(doubled)
    assert (again(3), sum(again.stats.cache_hits.values())) == (6, 1)


def test_compiling_tells_how_far_it_is(monkeypatch, caplog):
    monkeypatch.setattr(compiling._KernelCompiler, "started", compiling._KERNELS_A_STEP)
    inner = compiling.kernel(doubled)
    with caplog.at_level("INFO", "suffice.progress"):
        assert compiling.linked(lambda x: inner(x) + 1)(2) == 5
    assert caplog.messages == ["Compiling the engine, which is needed only once: 25%"]
