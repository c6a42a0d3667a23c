"""Imports simulated files of growing size, each in a new process, and times the client's import."""

import io
import multiprocessing
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from random import Random
from unittest.mock import patch

import openpyxl

from benchmarks.memory import peak_megabytes
from benchmarks.scratch import scratch_store
from suffice.files._hints import ImportHints
from suffice.studies.recording._imports import import_file
from suffice.studies.recording._plans import register_study

ITEM = {"key": "force", "kind": "continuous", "lower": 8, "upper": 12}


def simulated_file(rows: int, *, workbook: bool) -> bytes:
    random = Random(1)
    table = [["serial", "lot", "date", "force (N)"]] + [
        [f"SN{n:07}", f"L{n // 500}", f"2026-03-{1 + n % 28:02}", round(random.gauss(10, 0.4), 5)]
        for n in range(rows)
    ]
    if not workbook:
        return "".join(";".join(map(str, row)).replace(".", ",") + "\n" for row in table).encode()
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet()
    for row in table:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


def run(data: bytes) -> tuple[int, float, float, float]:
    """The rows, the seconds in all and under the lock, and the megabytes added to the peak."""
    with scratch_store() as (store, _, caller):
        register_study(store, caller, {"key": "s", "simulated": True, "items": [ITEM]})
        write, locked = store.database.write, []

        @contextmanager
        def timed_write(**options: bool) -> Iterator[object]:
            start = time.perf_counter()
            with write(**options) as connection:
                yield connection
            locked.append(time.perf_counter() - start)

        before, start = peak_megabytes(), time.perf_counter()
        with patch.object(store.database, "write", timed_write):
            rows = import_file(store, caller, "s", data, ImportHints()).stored
        return rows, time.perf_counter() - start, sum(locked), peak_megabytes() - before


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
        for size, workbook in ((25_000, False), (100_000, False), (100_000, True)):
            # A process inherits its parent's peak, so the file is made in one of its own.
            data = fresh.submit(simulated_file, size, workbook=workbook).result()
            rows, seconds, locked, megabytes = fresh.submit(run, data).result()
            first = first or seconds / rows
            print(
                f"{rows:7,} rows of {'xlsx' if workbook else 'CSV'}: {seconds:5.1f} s, "
                f"{seconds / rows / first:.2f} times the first size's time a row, "
                f"{locked / seconds:.0%} of it under the lock, {megabytes:.0f} MB more",
                flush=True,
            )


if __name__ == "__main__":
    main()
