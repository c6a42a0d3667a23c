"""Imports simulated files of growing size, each in a new process, and times the client's import."""

import multiprocessing
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.memory import peak_megabytes
from benchmarks.scratch import scratch_store
from suffice.files._hints import ImportHints
from suffice.studies.recording._imports import import_file
from suffice.studies.recording._plans import register_study

ITEM = {"key": "force", "kind": "continuous", "lower": 8, "upper": 12}


def run(rows: int) -> tuple[float, float]:
    """The seconds, and the megabytes that the import added to the process's peak."""
    data = "serial;force\n" + "".join(f"SN{n};{9 + n % 2},{n % 97:02}\n" for n in range(rows))
    with scratch_store() as (store, _, caller):
        register_study(store, caller, {"key": "s", "simulated": True, "items": [ITEM]})
        before, start = peak_megabytes(), time.perf_counter()
        assert import_file(store, caller, "s", data.encode(), ImportHints()).stored == rows
        return time.perf_counter() - start, peak_megabytes() - before


def import_seconds(module: str) -> float:
    code = f"import time; t = time.perf_counter(); import {module}; print(time.perf_counter() - t)"
    return statistics.median(
        float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(9)
    )


def main() -> None:
    client, baseline = import_seconds("suffice.client"), import_seconds("urllib.request")
    print(f"import suffice.client: {client * 1e3:.1f} ms, {client / baseline:.2f} times urllib")
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as fresh:
        first = None
        for rows in (25_000, 50_000, 100_000):
            seconds, megabytes = fresh.submit(run, rows).result()
            first = first or seconds / rows
            ratio = f"{seconds / rows / first:.2f} times the first size's time a row"
            print(f"{rows:7,} rows: {seconds:5.1f} s, {ratio}, {megabytes:.0f} MB more", flush=True)


if __name__ == "__main__":
    main()
