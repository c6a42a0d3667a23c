"""What one more record costs in a long log, against its cost in a short one. Simulated data."""

import statistics
import time
from itertools import count

from benchmarks.scratch import scratch_store
from suffice.studies.recording._measurements import record_measurements
from suffice.studies.recording._plans import register_study
from suffice.studies.status._study_status import study_status

PLAN = {"key": "long", "simulated": True, "items": [{"key": "i", "kind": "rate", "upper": 1}]}


def main() -> None:
    with scratch_store() as (store, _, caller):
        study = register_study(store, caller, PLAN).study
        numbers = count()

        def record(size: int) -> float:
            batch = [
                {"id": i, "item": "i", "subject": i % 50_000, "events": 0, "exposure": 1}
                for i in (next(numbers) for _ in range(size))
            ]
            start = time.perf_counter()
            record_measurements(store, caller, "long", batch)
            return time.perf_counter() - start

        first = None
        for size in (1_000, 10_000, 100_000, 1_000_000):
            while (missing := size - study_status(store, study).log_size) > 0:
                record(min(missing, 10_000))
            single = statistics.median(record(1) for _ in range(300))
            batch = statistics.median(record(1000) for _ in range(3))
            first = first or (single, batch)
            print(
                f"{size:7} entries: one record {single * 1e3:.2f} ms ({single / first[0]:.2f}x), "
                f"1,000 records {batch * 1e3:.0f} ms ({batch / first[1]:.2f}x)",
                flush=True,
            )


if __name__ == "__main__":
    main()
