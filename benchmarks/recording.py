"""The rate of recording over HTTP beside a bare insert, and the server's memory. Simulated data.

One client sends one request at a time, to each server in turn. Every record is of a new device.
"""

import json
import statistics
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from benchmarks.scratch import scratch_store
from benchmarks.servers import Client, running, suffice_server
from suffice.studies.recording._plans import register_study

ITEM = {"key": "force", "kind": "continuous", "lower": 8, "upper": 12}
PLAN = {"key": "s", "simulated": True, "conditions": dict.fromkeys("abcd", 0.95), "items": [ITEM]}


def bodies(size: int, numbers: Iterator[int]) -> Iterator[bytes]:
    while True:
        condition = "abcd"[next(numbers) % 4]
        batch = [
            {
                "id": f"m{n}",
                "item": "force",
                "condition": condition,
                "subject": f"SN-{n}",
                "value": 9 + n % 997 / 499,
            }
            for n in (next(numbers) for _ in range(size))
        ]
        yield json.dumps(batch if size > 1 else batch[0]).encode()


def rate(client: Client, sent: list[bytes], size: int) -> float:
    start = time.perf_counter()
    for body in sent:
        client.ask("/studies/s/measurements", body)
    return size * len(sent) / (time.perf_counter() - start)


def megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


def main() -> None:
    with scratch_store() as scratch:
        register_study(scratch.store, scratch.caller, PLAN)
        url = scratch.store.database.url
        if url.get_backend_name() == "sqlite":
            url = url.set(database=f"{url.database}.bare")
        bare = running(
            ["benchmarks.bare_server"], BARE_DATABASE_URL=url.render_as_string(hide_password=False)
        )
        with suffice_server(scratch, workers=0) as (port, server), bare as (bare_port, _):
            clients, numbers = [Client(p, scratch.token) for p in (port, bare_port)], count()
            for size, requests in ((1, 200), (1000, 3)):
                source, rounds = bodies(size, numbers), []
                for _ in range(9):
                    sent = [next(source) for _ in range(requests)]
                    rounds.append([rate(client, sent, size) for client in clients])
                ours, theirs = map(statistics.median, zip(*rounds, strict=True))
                print(
                    f"{size} a request: {ours:,.0f}/s against {theirs:,.0f}, {ours / theirs:.2f}",
                    flush=True,
                )
            source, memory = bodies(100, numbers), [megabytes(server.pid)]
            for _ in range(5):
                rate(clients[0], [next(source) for _ in range(200)], 100)
                memory.append(megabytes(server.pid))
            print("MB after each further 20,000 records:", *(f"{mb:.0f}" for mb in memory))


if __name__ == "__main__":
    main()
