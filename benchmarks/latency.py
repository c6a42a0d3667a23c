"""From a record to a fresh decision, with ten rigs that each send one a second. Simulated data.

Each rig fills a cell of its own with 60 devices, and waits for the status until its next record is
due. A record's time ends with the first assessment that covers it. The baseline is the engine alone
on the same cells, one after another in this process.
"""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np

from benchmarks.scratch import scratch_store
from benchmarks.servers import Client, suffice_server
from suffice.items._assessment import assess
from suffice.items._item import Record
from suffice.studies.recording._plans import register_study

RIGS, DEVICES = 10, 60
ITEMS = [
    {"key": "force", "kind": "continuous", "lower": 8, "upper": 12},
    {"key": "starts", "kind": "probability", "lower": 0.93},
    {"key": "alarms", "kind": "rate", "upper": 1},
]


def plan(rig: int) -> dict:
    return {"key": f"s{rig}", "simulated": True, "items": [ITEMS[rig % len(ITEMS)]]}


def readings(rig: int) -> list[dict]:
    """From a superlative factory, so that the cell passes on the way."""
    rng = np.random.default_rng(rig)
    return [
        [
            {"value": rng.normal(9.8, 0.55)},
            {"successes": int(rng.binomial(14, 0.993)), "trials": 14},
            {"events": int(rng.poisson(0.1)), "exposure": 1.0},
        ][rig % len(ITEMS)]
        for _ in range(DEVICES)
    ]


def run_rig(client: Client, rig: int, start: float) -> list[float]:
    """Each record is timed from when it was due, so that no wait is hidden."""
    dues, item = [], plan(rig)["items"][0]["key"]
    for n, reading in enumerate(readings(rig)):
        dues.append(start + n + rig / RIGS)
        time.sleep(max(dues[n] - time.time(), 0))
        record = {"id": n, "item": item, "subject": n, **reading}
        client.ask(f"/studies/s{rig}/measurements", json.dumps(record).encode())
        client.ask(f"/studies/s{rig}?wait={max(dues[n] + 0.98 - time.time(), 0):.3f}")
    client.ask(f"/studies/s{rig}?wait=600")
    history = client.ask(f"/studies/s{rig}/history?item={item}")["history"]
    ends = [(point["n"], datetime.fromisoformat(point["time"]).timestamp()) for point in history]
    return [next(end for size, end in ends if size > n) - due for n, due in enumerate(dues)]


def engine_alone(cell, rig: int) -> list[float]:
    seconds, records = [], []
    for n, reading in enumerate(readings(rig)):
        records.append(Record(str(n), cell.item.reading_type(**reading)))
        start = time.perf_counter()
        assess(cell, records)
        seconds.append(time.perf_counter() - start)
    return seconds


def main() -> None:
    with scratch_store() as scratch, suffice_server(scratch, workers=2) as (port, _):
        studies = [register_study(scratch.store, scratch.caller, plan(r)) for r in range(RIGS + 3)]
        alone = [engine_alone(studies[rig].study.plan.cells[0], rig) for rig in range(RIGS)]
        with ThreadPoolExecutor(RIGS) as pool:

            def run(rigs: range, start: float) -> list[list[float]]:
                return list(
                    pool.map(lambda r: run_rig(Client(port, scratch.token), r, start), rigs)
                )

            run(range(RIGS, RIGS + 3), 0)  # Warms the workers up.
            served = run(range(RIGS), time.time() + 1)
    for name, seconds in (("served", served), ("the engine alone", alone)):
        median, high, most = np.quantile(seconds, [0.5, 0.95, 1])
        print(f"{name}: median {median:.3f} s, 95th percentile {high:.3f} s, most {most:.3f} s")
    print(
        f"ratio of the 95th percentiles: {np.quantile(served, 0.95) / np.quantile(alone, 0.95):.1f}"
    )
    print(f"the engine alone needs {np.mean(alone) * RIGS:.2f} cores")


if __name__ == "__main__":
    main()
