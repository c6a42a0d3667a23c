"""Many rigs on the 224-cell study, each with a record a second and then its next step. Simulated.

The study is under way: each measured value is a few devices short of its guarantee. Each rig takes
one device after another through the items of its condition. A record's wait ends
with the first assessment that covers it. The baseline is the next step on the idle server.
"""

import argparse
import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import islice

import numpy as np
from sqlalchemy import select

from benchmarks.inhaler import inhaler_plan, readings
from benchmarks.scratch import scratch_store
from benchmarks.servers import Client, suffice_server
from suffice.items._plan import Cell, Plan
from suffice.store._tables import assessments, entries, measurements
from suffice.studies.recording._plans import register_study


def records(plan: Plan, rig: int) -> Iterator[dict]:
    conditions = list(dict.fromkeys(cell.condition for cell in plan.cells))
    own = [cell for cell in plan.cells if cell.condition == conditions[rig % len(conditions)]]
    for device in range(rig * 1000, (rig + 1) * 1000):
        for cell in own:
            yield next(readings(cell, range(device, device + 1))) | {"station": f"rig-{rig}"}


def head_start(plan: Plan, cell: Cell) -> list[dict]:
    station = {"station": f"rig-{list(plan.conditions).index(cell.condition)}"}
    sent = [one | station for one in readings(cell, range(900_000, 900_080))]
    if cell.item.adds_up:
        return sent[:30]
    values = [[cell.item.reading_type(value=one["value"])] for one in sent]
    met = (n for n in range(10, 80) if cell.item.meets_guarantee(values[:n], content=cell.content))
    return sent[: next(met, 80) - 1 - cell.position % 8]


def next_step(client: Client, rig: int) -> float:
    start = time.perf_counter()
    client.ask(f"/studies/s/next?station=rig-{rig}")
    return time.perf_counter() - start


def waits(store, since: int) -> dict[str, list[float]]:
    m, a = measurements.c, assessments.c
    with store.database.read() as connection:
        query = select(m.cell, m.log_index, entries.c.time).join(entries)
        sent = connection.execute(query.where(m.log_index >= since)).all()
        found = connection.execute(select(assessments).order_by(a.log_index)).all()
    seconds: dict[str, list[float]] = {"a record's assessment": [], "where a decision changed": []}
    for cell, index, at in sent:
        own = [row for row in found if row.cell == cell]
        place = next(i for i, row in enumerate(own) if row.covers >= index)
        waited = datetime.fromisoformat(own[place].time) - datetime.fromisoformat(at)
        seconds["a record's assessment"].append(waited.total_seconds())
        if own[place].decision != own[place - 1].decision and own[place].covers == index:
            seconds["where a decision changed"].append(waited.total_seconds())
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=60)
    asked = parser.parse_args()
    with scratch_store() as scratch, suffice_server(scratch, workers=2) as (port, _):
        plan = register_study(scratch.store, scratch.caller, inhaler_plan("s")).study.plan
        client = Client(port, scratch.token)
        for cell in plan.cells:
            client.ask("/studies/s/measurements", json.dumps(head_start(plan, cell)).encode())
        since = client.ask("/studies/s?wait=600")["log_size"]
        idle = [next_step(client, 0) for _ in range(30)][5:]
        start = time.monotonic() + 1

        def run(rig: int) -> list[float]:
            own, seconds = Client(port, scratch.token), []
            for n, record in enumerate(islice(records(plan, rig), asked.seconds)):
                time.sleep(max(start + n + rig / asked.rigs - time.monotonic(), 0))
                own.ask("/studies/s/measurements", json.dumps(record).encode())
                seconds.append(next_step(own, rig))
            return seconds

        with ThreadPoolExecutor(asked.rigs) as pool:
            busy = np.concatenate(list(pool.map(run, range(asked.rigs))))
        print(f"{len(busy) / (time.monotonic() - start):.0f} records a second")
        client.ask("/studies/s?wait=600")
        figures = {"the next step, idle": idle, "the next step": busy} | waits(scratch.store, since)
    for name, seconds in figures.items():
        if len(seconds):
            median, high = np.quantile(seconds, [0.5, 0.95]) * 1000
            print(f"{name} ({len(seconds):,}): median {median:,.0f} ms, 95% {high:,.0f} ms")


if __name__ == "__main__":
    main()
