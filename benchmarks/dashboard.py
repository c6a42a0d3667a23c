"""The page of the 224-cell example with 250,000 measurements, against the same with 2,500.

The data is simulated. Each device's readings belong to a declared test, and every cell is assessed.
Last, a real server takes records while it makes the large study's report.
"""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
from fastapi.testclient import TestClient

from benchmarks import recording
from benchmarks.inhaler import inhaler_plan, readings
from benchmarks.scratch import Scratch, scratch_store
from benchmarks.servers import Client, suffice_server
from suffice.api._app import create_api
from suffice.studies.assessing._assessments import Assessing
from suffice.studies.recording._measurements import record_measurements
from suffice.studies.recording._plans import register_study
from suffice.studies.storing._writer import writing
from suffice.web._dashboard import add_dashboard

SIZES = {"small": 2_500, "large": 250_000}


def fill(scratch: Scratch, key: str, measurements: int) -> None:
    store, caller = scratch.store, scratch.caller
    study = register_study(store, caller, inhaler_plan(key)).study
    devices = range(-(-measurements // len(study.plan.cells)))
    for condition in study.plan.conditions:
        cells = [cell for cell in study.plan.cells if cell.condition == condition]
        batch = [r | {"device_test": r["subject"]} for c in cells for r in readings(c, devices)]
        names = [{"item": cell.item.key, "condition": condition} for cell in cells]
        tests = list(dict.fromkeys(reading["subject"] for reading in batch))
        with writing(store, study, caller.actor) as writer:
            for test in tests:
                declared = {"id": test, "subject": test, "cells": names, "overdue_after": 86_400}
                writer.add("device_test", declared)
        for start in range(0, len(batch), 10_000):
            record_measurements(store, caller, key, batch[start : start + 10_000])
        with writing(store, study, caller.actor) as writer:
            for test in tests:
                writer.add("device_test_end", {"id": test, "outcome": "closed"})
    work = Assessing(store)
    for task in work.claims():
        work.finish(task, task.run())


def recording_beside_a_report(scratch: Scratch) -> None:
    register_study(scratch.store, scratch.caller, recording.PLAN)
    with suffice_server(scratch, workers=0) as (port, _), ThreadPoolExecutor(1) as beside:
        rig, bodies = Client(port, scratch.token), recording.bodies(1, count())

        def record() -> float:
            time.sleep(0.02)
            return 1000 / recording.rate(rig, [next(bodies)], 1)

        def report(key: str) -> float:
            start = time.perf_counter()
            Client(port, scratch.token).reply(f"/studies/{key}/report")
            return time.perf_counter() - start

        print(f"a server's first report, of the small one: {report('small'):.1f} s")
        idle, busy = [record() for _ in range(200)], []
        making = beside.submit(report, "large")
        while not making.done():
            busy.append(record())
    for name, times in (("idle", idle), ("during a report", busy)):
        median, high = np.quantile(times, [0.5, 0.95])
        print(f"a record, {name}: median {median:.1f} ms, 95% {high:.1f} ms")


def main() -> None:
    with scratch_store() as scratch:
        app = create_api(scratch.store, on_record=lambda _: None)
        add_dashboard(app)
        browser = TestClient(app, headers={"Authorization": f"Bearer {scratch.token}"})

        def seconds(path: str) -> float:
            start = time.perf_counter()
            browser.get(path).raise_for_status()
            return time.perf_counter() - start

        for key, size in SIZES.items():
            fill(scratch, key, size)
        seconds("/studies/small")  # Compiles the templates.
        print(
            f"the first view of the large one after its records: {seconds('/studies/large'):.3f} s"
        )
        for page, repeats in (("", 31), ("/cells/mass/placeholder-normal-1", 31), ("/report", 1)):
            pairs = [[seconds(f"/studies/{key}{page}") for key in SIZES] for _ in range(repeats)]
            small, large = map(statistics.median, zip(*pairs, strict=True))
            print(f"{page or 'the grid'}: {small:.3f} s, {large:.3f} s, {large / small:.2f} times")
        recording_beside_a_report(scratch)


if __name__ == "__main__":
    main()
