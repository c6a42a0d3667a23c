"""The false alarms of each check, the public files that raise a doubt, and what the checks cost.

    python -m benchmarks.doubts [CELLS]

The honest data is simulated. A cell is checked after every record up to 40 and then at every fifth,
and counts if it ever raises a doubt. From 10 subjects on it is taken to pass, at which the check of
the gauge is at its strictest. Each is also held against the cell before it, as another condition.
"""

import csv
import statistics
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from suffice._settings import Settings
from suffice.audit._case import Case
from suffice.audit._concession_order import Numbered, Sent
from suffice.doubts._cell_checks import doubts_of
from suffice.doubts._copies import fingerprints
from suffice.items._plan import parse_plan
from suffice.items._stop_rule import Decision

DEVICES = Path(__file__).parents[2] / "shared/data/devices"
FORCE = {"kind": "continuous", "lower": 8, "upper": 12}
LEAK = {"kind": "continuous", "upper": 1000, "nominal": 100}
STARTS = {"kind": "probability", "lower": 0.93}
ALARMS = {"kind": "rate", "upper": 1}
DROP = {"kind": "proportion", "target": 0.9}


def gauge(draw, step):
    return lambda rng: [{"value": round(round(draw(rng) / step) * step, 9)}]


def twice(read):
    return lambda rng: read(rng) + read(rng)


def cleared(rng):
    """As a rig that follows the steps: a device that fails is tested further."""
    chance, records = rng.beta(150, 1), []
    while len(records) < 5 and (not records or records[-1]["successes"] < 18):
        records.append({"successes": int(rng.binomial(18, chance)), "trials": 18})
    return records


def events(rng):
    exposure = round(rng.uniform(0.5, 5), 2)
    return [{"events": int(rng.poisson(rng.gamma(2, 0.1) * exposure)), "exposure": exposure}]


NORMAL = gauge(lambda rng: rng.normal(9.8, 0.55), 0.01)
SOURCES = {
    "normal, to 0.01": (FORCE, NORMAL),
    "normal, to a third of its sd": (FORCE, gauge(lambda rng: rng.normal(10, 0.3), 0.1)),
    "normal, to one sd": (FORCE, gauge(lambda rng: rng.normal(10, 0.1), 0.1)),
    "normal, to 0.5": (FORCE, gauge(lambda rng: rng.normal(10, 0.5), 0.5)),
    "t with 3 df": (FORCE, gauge(lambda rng: 10 + 0.25 * rng.standard_t(3), 0.01)),
    "two moulds": (FORCE, gauge(lambda rng: rng.normal(rng.choice([9.4, 10.6]), 0.1), 0.01)),
    "log-normal, whole numbers": (LEAK, gauge(lambda rng: 1 + rng.lognormal(4.6, 0.9), 1)),
    "each measured twice": (FORCE, twice(NORMAL)),
    "past fixed_n, 5% bad": (FORCE | {"fixed_n": 30}, gauge(lambda rng: rng.normal(10, 1.02), 0.1)),
    "probability, by the steps": (STARTS, cleared),
    "probability, past fixed_n": (STARTS | {"fixed_n": 60, "fixed_trials": 100}, twice(cleared)),
    "rate": (ALARMS, events),
    "rate, never an event": (ALARMS, lambda _: [{"events": 0, "exposure": 1.24}] * 2),
    "proportion, at its target": (DROP, twice(lambda rng: [{"passed": rng.random() < 0.9}])),
    "sus": ({"kind": "sus"}, lambda rng: [{"score": 2.5 * int(rng.binomial(40, 0.8))}]),
    "discovery": (
        {"kind": "discovery"},
        lambda rng: [{"problems": [f"K{k}" for k in range(1, 15) if rng.random() < 0.6 / k]}],
    ),
}


def case_of(item):
    return Case(parse_plan({"key": "s", "items": [{"key": "i", **item}]}, Settings()).cells[0])


def numbered(case, subjects):
    """Two stations take turns, twenty subjects at a time."""
    read = case.cell.item.reading_type
    records = [
        Sent(f"SN-{n}", read(**fields), station=f"Rig {n // 20 % 2}")
        for n, own in enumerate(subjects)
        for fields in own
    ]
    return [Numbered(index, str(index), record) for index, record in enumerate(records, 1)]


def false_alarms(name, cells, size=100):
    """The cells in which each check ever fires, and those in which any does."""
    item, source = SOURCES[name]
    case, rng, alarms, before = case_of(item), np.random.default_rng(len(name)), Counter(), set()
    for _ in range(cells):
        subjects = [source(rng) for _ in range(size)]
        records, ends = numbered(case, subjects), np.cumsum(list(map(len, subjects)))
        fired, prints = set(), set()
        for n in [*range(1, 40), *range(40, size + 1, 5)]:
            decision = Decision.PASS if n >= 10 else Decision.CONTINUE
            sample = case.sample(records[: ends[n - 1]], ends[n - 1], decision)
            fired |= {doubt.check for doubt in doubts_of(sample)}
            prints |= fingerprints(sample).keys()
        fired |= {"same_evidence"} if prints & before else set()
        alarms.update([*fired, *["any"] * bool(fired)])
        before = prints
    return alarms


def public_files():
    def rows(name):
        with (DEVICES / f"{name}.csv").open() as file:
            return list(csv.DictReader(file))

    def values(name, column):
        return [{"value": float(row[column])} for row in rows(name)]

    rings, gauged = values("piston_rings", "diameter"), {"kind": "continuous"}
    tumours = [(int(row["tumours"]), int(row["rats"])) for row in rows("rat_tumours")]
    pumps = [(int(row["failures"]), float(row["exposure_khours"])) for row in rows("pumps")]
    for size in (60, 125, 200):
        yield f"piston_rings, {size}", gauged | {"lower": 73.95, "upper": 74.05}, rings[:size]
    clearance = values("clearance", "clearance_1e-4_inch")
    yield "clearance", gauged | {"lower": 0, "upper": 13}, clearance
    # The last three have no published limits, so these are invented.
    strength = values("ceramic_two_batches", "strength")
    yield "ceramic_two_batches", gauged | {"lower": 400, "nominal": 650}, strength
    yield "pumps", ALARMS | {"upper": 3}, [{"events": k, "exposure": t} for k, t in pumps]
    rats = [{"successes": n - k, "trials": n} for k, n in tumours]
    yield "rat_tumours", STARTS | {"lower": 0.8}, rats


def seconds(function, *arguments):
    start = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - start


def cost(name, size):
    """Median seconds of the result alone, and of the checks."""
    item, source = SOURCES[name]
    case, rng, times = case_of(item), np.random.default_rng(0), []
    for _ in range(7):
        records = numbered(case, [source(rng) for _ in range(size)])
        start = time.perf_counter()
        found = case.result(records, len(records))
        times.append((time.perf_counter() - start, seconds(case.with_doubts, found, records)))
    return tuple(map(statistics.median, zip(*times, strict=True)))


def main(cells=200):
    total = Counter()
    for name in SOURCES:
        total += (alarms := false_alarms(name, cells))
        print(f"{name}: {dict(alarms) or 'none'} of {cells:,} cells", flush=True)
    everything = cells * len(SOURCES)
    print(f"in all: {dict(total)} of {everything:,}, {total['any'] / everything:.3%}\n")
    for name, item, readings in public_files() if DEVICES.exists() else ():
        case = case_of(item)
        records = numbered(case, [[reading] for reading in readings])
        found = doubts_of(case.sample(records, len(records), Decision.PASS))
        print(f"{name}: {'; '.join(f'{d.check}: {d.message}' for d in found) or 'none'}")
    print()
    for name in (
        "normal, to 0.01",
        "probability, by the steps",
        "rate",
        "proportion, at its target",
    ):
        for size in (60, 1000):
            result, checks = cost(name, size)
            share = f"{checks * 1e3:.2f} ms on {result * 1e3:.1f} ms, {checks / result:.1%}"
            print(f"{name}, {size:,} subjects: the checks add {share}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
