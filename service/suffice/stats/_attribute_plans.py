"""Tests of the form "at most so many devices show more than so many failures".

See sections 5.1.3 and 5.1.4 of Christescu's critique of ISO 20072. Each is sized against the worst
bad factory: a share 1 - content of its devices is exactly at the limit, and the rest are perfect.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats

POWER = 0.9998
"""At this chance for each, a superlative factory passes 224 cells with probability 0.95."""
MOST_DEVICES = 100_000
_SUPERLATIVE = 0.1
_BLOCK = 128
_PROBES = np.unique(np.geomspace(1, MOST_DEVICES, 64).round())
_MOST_FAILURES = 400


@dataclass(frozen=True)
class AttributePlan:
    devices: int
    effort: float
    """The trials of each device, or its exposure in units of 1/limit."""
    allowed_failures: int
    allowed_devices: int
    """That may show more failures than are allowed."""
    size: float
    """The chance that the worst bad factory passes."""
    power: float
    """The chance that a superlative one does."""


@dataclass(frozen=True)
class Attribute:
    """A requirement. `risk` is the limit on a trial's chance of failure, or None for a rate."""

    risk: float | None
    content: float
    confidence: float

    @property
    def fewest_devices(self) -> int:
        """With fewer, even a test that always tells a bad device would too often meet none."""
        return math.floor(math.log1p(-self.confidence) / math.log(self.content)) + 1

    def _exceeds(self, failures: Floats, effort: Floats, factor: float = 1.0) -> Floats:
        """The chance that a device at `factor` times the limit shows more than `failures`."""
        if self.risk is None:
            return special.gammainc(failures + 1, factor * effort)
        tail = special.betainc(failures + 1, np.maximum(effort - failures, 1), factor * self.risk)
        return np.where(effort > failures, tail, 0.0)

    def _detection_needed(self, devices: Floats, allowed: Floats) -> Floats:
        """The least chance of telling a device at the limit for which the size holds."""
        share = special.betaincinv(allowed + 1, devices - allowed, self.confidence)
        return np.asarray(share / (1 - self.content) * (1 + 1e-12))

    def _power(self, devices: Floats, effort: Floats, failures: Floats, allowed: Floats) -> Floats:
        return _at_most(allowed, devices, self._exceeds(failures, effort, _SUPERLATIVE))

    def plan(self, devices: int, effort: float, failures: int, allowed: int) -> AttributePlan:
        n, t, f, a = (np.array(float(x)) for x in (devices, effort, failures, allowed))
        size = _at_most(a, n, (1 - self.content) * self._exceeds(f, t))
        return AttributePlan(
            devices, effort, failures, allowed, float(size), float(self._power(n, t, f, a))
        )

    def _least_effort(self, failures: Floats, detection: Floats) -> Floats:
        exposure = special.gammaincinv(failures + 1, detection)
        if self.risk is None:  # Up to four digits, which a rig can be set to.
            step = 10.0 ** (np.floor(np.log10(exposure)) - 3)
            return np.asarray(np.ceil(exposure / step) * step)
        # The wait for a failure is an exponential one rounded up, which brackets the answer.
        short = np.ceil(exposure / -math.log1p(-self.risk)) - 1
        enough = short + failures + 2
        while (enough - short > 1).any():
            middle = np.ceil((short + enough) / 2)
            does = self._exceeds(failures, middle) >= detection
            short, enough = np.where(does, short, middle), np.where(does, middle, enough)
        return np.asarray(enough)

    def best_test(self, devices: int, effort: float) -> AttributePlan | None:
        """The valid one that a superlative factory passes most often, if any is valid."""
        allowed = np.arange(min(math.ceil(devices * (1 - self.content)), devices), dtype=np.float64)
        n, t = np.array(float(devices)), np.array(float(effort))
        detection = self._detection_needed(n, allowed)
        valid = self._exceeds(0 * allowed, t) >= detection
        if not valid.any():
            return None
        allowed, detection = allowed[valid], detection[valid]
        failures, too_many = 0 * allowed, np.full(len(allowed), math.ceil(2 * effort + 100.0))
        while (too_many - failures > 1).any() and too_many.max() < 2**52:
            middle = np.floor((failures + too_many) / 2)
            holds = self._exceeds(middle, t) >= detection
            failures, too_many = (
                np.where(holds, middle, failures),
                np.where(holds, too_many, middle),
            )
        best = int(self._power(n, t, failures, allowed).argmax())
        return self.plan(devices, effort, int(failures[best]), int(allowed[best]))

    def _valid(self, devices: Floats, failures: int, allowed: int) -> tuple[Floats, Floats]:
        """Those of the numbers of devices that some effort makes valid, each with the least."""
        n = devices[devices > allowed]
        detection = self._detection_needed(n, np.array(float(allowed)))
        return n[detection < 1], self._least_effort(
            np.array(float(failures)), detection[detection < 1]
        )

    def _worth_trying(self, failures: int, allowed: int, power: float) -> Iterator[Floats]:
        """Numbers of devices in rising blocks. More devices, each tried less, have more power."""
        n, effort = self._valid(_PROBES, failures, allowed)
        unrounded = effort * 0.999 if self.risk is None else effort - 1
        hopeful = self._power(n, unrounded, np.array(failures), np.array(allowed)) >= power
        if hopeful.any():
            first = _PROBES[max(int(np.searchsorted(_PROBES, n[hopeful][0])) - 1, 0)]
            for start in range(int(first), MOST_DEVICES, _BLOCK):
                yield np.arange(start, start + _BLOCK, dtype=np.float64)

    def cheapest_with(
        self, failures: int, allowed: int, *, power: float, devices: int | None, under: float
    ) -> AttributePlan | None:
        """Among the plans with this test whose total effort is under `under`."""
        best = None
        blocks = (
            [np.array([float(devices)])]
            if devices
            else self._worth_trying(failures, allowed, power)
        )
        for n, effort in (self._valid(block, failures, allowed) for block in blocks):
            if not len(n):
                continue
            chance = self._power(n, effort, np.array(failures), np.array(allowed))
            totals = np.where(chance >= power, n * effort, math.inf)
            if totals[at := int(totals.argmin())] < under:
                under = float(totals[at])
                best = self.plan(int(n[at]), float(f"{effort[at]:.12g}"), failures, allowed)
            # Past its lowest point the total only grows with the devices.
            if (n * effort).min() > under and n[-1] * effort[-1] > n[0] * effort[0]:
                break
        return best


def _at_most(allowed: Floats, devices: Floats, chance: Floats) -> Floats:
    return np.asarray(special.betaincc(allowed + 1, devices - allowed, chance))


@lru_cache(maxsize=256)
def cheapest_plan(
    requirement: Attribute, *, power: float = POWER, devices: int | None = None
) -> AttributePlan | None:
    """The valid plan with the least total effort that has `power`, on any or on given `devices`.

    To fail, the worst bad factory must show (allowed devices + 1)(allowed failures + 1) failures.
    By Markov's inequality that bounds the total effort from below, which ends the search.

    >>> found = cheapest_plan(Attribute(0.07, 0.95, 0.95))
    >>> found.devices * found.effort <= 11_826
    True
    """
    per_failure = requirement.confidence / ((requirement.risk or 1.0) * (1 - requirement.content))
    best = None  # Any plan to start from saves looking far for the first.
    if devices is None:
        best = cheapest_plan(requirement, power=power, devices=2 * requirement.fewest_devices)
    least = best.devices * best.effort if best else math.inf
    for needed in count(1):
        if needed * per_failure > least or needed > _MOST_FAILURES:
            break
        for allowed in (d - 1 for d in range(1, needed + 1) if needed % d == 0):
            failures = needed // (allowed + 1) - 1
            if found := requirement.cheapest_with(
                failures, allowed, power=power, devices=devices, under=least
            ):
                least, best = found.devices * found.effort, found
    return best
