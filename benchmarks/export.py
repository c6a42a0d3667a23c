"""Exports and verifies simulated logs of growing size, each step in a new process."""

import argparse
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.memory import peak_megabytes
from suffice._settings import Settings
from suffice.access._keys import issue_key, key_of_token
from suffice.access._roles import Role
from suffice.audit._verify import verify_export
from suffice.ledger._entries import SERVICE
from suffice.ledger._notes import VerifierKey
from suffice.store._store import open_store
from suffice.studies.assessing._assessments import Assessing
from suffice.studies.auditing._export import export_study
from suffice.studies.recording._measurements import record_measurements
from suffice.studies.recording._plans import register_study
from suffice.studies.storing._study import load_study

PLAN = {"key": "long", "simulated": True, "items": [{"key": "i", "kind": "rate", "upper": 1}]}
FIRST = 2  # After the plan and its prior.


def grow(home: Path, indexes: range) -> str:
    with open_store(Settings(home=home)) as store:
        caller = key_of_token(store, issue_key(store, SERVICE, "benchmark", Role.ADMIN))
        register_study(store, caller, PLAN)
        reading = {"item": "i", "events": 0, "exposure": 1, "station": "rig"}
        for start in indexes[::10_000]:
            numbers = range(start, min(start + 10_000, indexes.stop))
            batch = [
                {"id": n, "subject": n % 50_000, "sequence": n - 1, **reading} for n in numbers
            ]
            record_measurements(store, caller, "long", batch)
        work = Assessing(store)
        for task in work.claims():
            work.finish(task, task.run())
        return str(store.signing_key.verifier)


def export(home: Path, _key: str) -> tuple[float, float]:
    with open_store(Settings(home=home)) as store, (home / "long.zip").open("wb") as file:
        start = time.perf_counter()
        file.writelines(export_study(store, load_study(store, "long")))
    return time.perf_counter() - start, peak_megabytes()


def verify(home: Path, key: str) -> tuple[float, float]:
    start = time.perf_counter()
    verify_export(home / "long.zip", VerifierKey.parse(key))
    return time.perf_counter() - start, peak_megabytes()


def replay(home: Path, key: str) -> tuple[float, float]:
    start = time.perf_counter()
    verify_export(home / "long.zip", VerifierKey.parse(key), replay=True)
    return time.perf_counter() - start, peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    sizes, first = parser.parse_args().sizes, {}
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh,
    ):
        for before, size in zip([FIRST, *sizes], sizes, strict=False):
            key = fresh.submit(grow, Path(folder), range(before, size)).result()
            for step in (export, verify, replay):
                seconds, megabytes = fresh.submit(step, Path(folder), key).result()
                ratio = seconds / size / first.setdefault(step, seconds / size)
                print(
                    f"{size:9,} entries, {step.__name__}: {seconds:6.1f} s, {ratio:.2f} times the "
                    f"first size's time an entry, peak {megabytes:.0f} MB",
                    flush=True,
                )


if __name__ == "__main__":
    main()
