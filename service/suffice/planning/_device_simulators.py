"""Simulates the kinds that rest on the mixture model."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from suffice.items._item import Reading
from suffice.items._plan import Cell
from suffice.items._result import Result
from suffice.items._wording import counted
from suffice.planning._request import Described
from suffice.planning._simulator import (
    PER_CENT,
    RISKS,
    Data,
    Factory,
    FixedDesign,
    Simulator,
    Subjects,
    result_with,
    rounded,
)
from suffice.stats._arrays import Floats
from suffice.stats._attribute_plans import cheapest_plan
from suffice.stats._guarantee.normal import COUNTED_PART, NORMAL_PART, reached_by_size
from suffice.stats._k_factor import sample_size, superlative_passes
from suffice.stats._mixture.following import Cloud, follow, most_draws
from suffice.stats._mixture.model import Mixture
from suffice.stats._mixture.posterior import MCSE_TO_DECIDE

_SPREAD = math.log(2)
_OF_THE_GUARANTEE = {"confidence", "normal", "clear_at"}
_WORST, _LOG_NORMAL, _WITH_MOMENTS = range(3)
_EFFORTS = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
"""In failures that a device at the limit would show."""


class _MixtureSimulator(Simulator):
    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._mixture = self.item.mixture()
        self._thresholds = [self.rule.alpha, *([1 - self.rule.beta] if self.rule.beta < 1 else [])]
        self._so_far: dict[int, Cloud] = {}

    def problem(self) -> Hashable:
        return self._problem_with(self._mixture)

    def _problem_with(self, mixture: Mixture) -> Hashable:
        fixed = self.item.fixed_n and (self.item.fixed_n, self.item.confidence)
        bounded = self.rule.guaranteed and self.item.model_dump_json(include=_OF_THE_GUARANTEE)
        return mixture, self.cell.content, self.rule, fixed, bounded

    def looks(
        self, rng: np.random.Generator, data: Data, first: int
    ) -> Iterator[tuple[int, Result]]:
        return self._looks(rng, data, first, self._thresholds)

    def looks_for_failure(
        self, rng: np.random.Generator, data: Data, first: int
    ) -> Iterator[tuple[int, Result]]:
        return self._looks(rng, data, first, self._thresholds[1:])

    def _looks(
        self, rng: np.random.Generator, data: Data, first: int, thresholds: list[float]
    ) -> Iterator[tuple[int, Result]]:
        mcse = min(MCSE_TO_DECIDE, *(min(t, 1 - t) / 10 for t in thresholds))  # As the engine's.
        chances = follow(
            rng, self._mixture, data, content=self.cell.content, thresholds=thresholds,
            first=first, cloud=self._so_far.get(first - 1),
        )  # fmt: skip
        return ((n, result_with(a, mcse)) for n, a in enumerate(chances, start=first))

    def futures(
        self, rng: np.random.Generator, subjects: Subjects, count: int
    ) -> Callable[[], Data]:
        family = self._mixture.family
        known = np.array([self.item.row(readings) for readings in subjects], dtype=np.float64)
        cloud = Cloud.sampled(rng, self._mixture, known, most_draws(self._thresholds))
        self._so_far = {len(known): cloud}

        def future() -> Data:
            factory = cloud.factories.take(rng.integers(len(cloud.factories), size=1))
            clusters = rng.choice(factory.clusters, count, p=factory.weights)
            return self._continued(rng, known, family.devices(rng, clusters))

        return future

    def _continued(self, rng: np.random.Generator, known: Data, devices: Floats) -> Data:
        """The rows that are known, and then those of the rest of these devices."""
        effort = float(np.median(known[:, 1])) if known.ndim == 2 else 1.0
        rest = self._mixture.family.measure(rng, devices[len(known) :], effort)
        return np.concatenate([known, rest])


class ContinuousSimulator(_MixtureSimulator):
    """A factory is a normal distribution. One limit counts as the upper one, whichever it is."""

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self._two_sided = None not in (self.item.lower, self.item.upper)
        self._sign = -1.0 if self.item.upper is None else 1.0

    def problem(self) -> Hashable:
        family = self._mixture.family
        [centre] = rounded(self._sign * family.mu_centre)
        mirrored = replace(
            family, lower=-1.0 if self._two_sided else -math.inf, upper=1.0, mu_centre=centre
        )
        return self._problem_with(replace(self._mixture, family=mirrored))

    def factories(self) -> dict[str, Factory]:
        def centred(risk: float) -> Factory:
            bad = min(risk * (1 - self.cell.content), 0.99 if self._two_sided else 0.49)
            sd = -1 / float(special.ndtri(bad / 2 if self._two_sided else bad))
            about = f"normal and centred, with {100 * bad:.3g}% outside the limits"
            return Factory(rounded(0, sd), risk < 1, about)

        return {name: centred(risk) for name, risk in RISKS.items()}

    def questions(self) -> dict[str, str]:
        return {"mean": "Mean value", "sd": "Standard deviation"}

    def described(self, described: Described) -> Factory:
        if not described.sd or (self.item.scale == "log" and described.mean <= 0):
            raise ValueError("give its values' mean and sd, both positive on a log scale")
        mean, sd = self.item.standardised_normal(described.mean, described.sd)
        if not (abs(mean) < 1e6 and 1e-9 < sd < 1e6):
            raise ValueError("is too far from the limits; give it in their unit")
        mean *= self._sign
        bad = special.ndtr((mean - 1) / sd) + self._two_sided * special.ndtr((-1 - mean) / sd)
        about = f"{described}, so {100 * bad:.3g}% outside the limits"
        return Factory(rounded(mean, sd), bool(bad < 1 - self.cell.content), about)

    def priors(self) -> list[dict[str, float]]:
        scale = self.item.prior.tau_scale
        return [{"tau_scale": scale / 4}, {"tau_scale": scale * 4}, {"decay": 0.0}]

    def fixed_design(self, power: float) -> FixedDesign:
        content = self.cell.content
        factor = partial(self.item.factor, content=content)
        n = sample_size(factor, content, two_sided=self._two_sided, power=power)
        return FixedDesign(
            devices=n,
            test=f"k = {factor(n):.3f}",
            size=1 - self.item.confidence,
            power=superlative_passes(n, factor(n), content, two_sided=self._two_sided),
        )

    def draw(
        self, rng: np.random.Generator, factory: Factory, count: int, effort: float | None
    ) -> Data:
        mean, sd = factory.numbers
        return self._sign * rng.normal(mean, sd, count)

    def guarantee_met(self, data: Data) -> NDArray[np.bool_]:
        distances = 1 - data[..., None] * ([1, -1] if self._two_sided else [self._sign])
        outside, needed = ~(distances >= 0).all(axis=-1), self.item.needed
        if not self.item.normal:
            return self._counting(outside, needed)
        of_values = reached_by_size(distances, 1 - self.cell.content, needed / NORMAL_PART)
        return of_values | self._counting(outside, needed / COUNTED_PART)

    def reading(self, row: Any) -> Reading:
        return self.item.reading_type(value=float(self.item.own_value(row)))  # type: ignore[no-any-return]


class AttributeSimulator(_MixtureSimulator):
    """A factory is a distribution of each device's rate of failure, as a multiple of the limit."""

    def factories(self) -> dict[str, Factory]:
        allowed = 1 - self.cell.content

        def spread(risk: float) -> Factory:
            bad = min(risk * allowed, 0.99)
            median = math.exp(_SPREAD * float(special.ndtri(bad)))
            about = f"log-normal rates of failure, with {100 * bad:.3g}% beyond the limit"
            return Factory(rounded(_LOG_NORMAL, median, 0), False, about)

        tenth = "every device fails a tenth as often as it may"
        worst = f"{100 * allowed:.3g}% of devices just beyond the limit, and the rest perfect"
        return {
            "superlative": Factory(rounded(_WITH_MOMENTS, RISKS["superlative"], 0), True, tenth),
            **{name: spread(RISKS[name]) for name in ("borderline", "bad")},
            "worst-case": Factory(rounded(_WORST, allowed, 0), False, worst),
        }

    def questions(self) -> dict[str, str]:
        effort = "Exposure" if self.item.takes_exposure else "Trials"
        unit = "" if self.item.takes_exposure else PER_CENT
        return {
            "effort": f"{effort} of each device",
            "mean": f"Mean {self.item.own_figure}{unit}",
            "sd": f"Its sd between devices{unit}",
        }

    def described(self, described: Described) -> Factory:
        risk, sd = self.item.risk, described.sd or 0.0
        limit = risk or self.item.upper
        mean = 1 - described.mean if risk else described.mean
        if (
            mean < 0
            or mean > 1e6 * limit
            or (risk and mean > 1)
            or (sd and not 1e-6 * mean < sd < 1e3 * mean)
        ):
            raise ValueError(f"give its devices' mean {self.item.own_figure}, and any sd")
        mean, sd = mean / limit, sd / limit
        bad = float(special.gammaincc((mean / sd) ** 2, mean / sd**2)) if sd else float(mean >= 1)
        about = f"{described}, so {100 * bad:.3g}% beyond the limit"
        return Factory(rounded(_WITH_MOMENTS, mean, sd), bad < 1 - self.cell.content, about)

    def _whole(self, failures_at_the_limit: float) -> float:
        risk = self.item.risk
        return (
            float(np.clip(round(failures_at_the_limit / risk), 1, 1e9))
            if risk
            else failures_at_the_limit
        )

    def effort(self, asked: float | None) -> float | None:
        """None where each device is tested as long as it needs."""
        if self.rule.fixed:
            if asked is not None:
                raise ValueError(f"it has fixed_n, so set {self.item.effort_field} in the plan")
            return float(self.item.fixed_plan(self.cell.content).effort)
        if asked is None:
            return None if self.rule.guaranteed else self._whole(1.0)
        if self.item.risk and not (asked.is_integer() and asked <= 1e9):
            raise ValueError("should be a whole number of trials")
        [effort] = rounded(asked * self.item.effort_scale)
        if effort > 1e9:
            raise ValueError("is over 1e9 times the mean wait for an event at the limit")
        return effort

    def efforts(self) -> list[float]:
        return (
            []
            if self.rule.fixed or self.rule.guaranteed
            else sorted(set(map(self._whole, _EFFORTS)))
        )

    def priors(self) -> list[dict[str, float]]:
        prior = self.item.prior
        if self.item.risk:
            hopeful = {"p_success": 0.85, "p_failure": 0.055}
            return [{"weight": prior.weight * 10}, hopeful, {"decay": 0.0}]
        return [{"r_rate": prior.r_rate * 10}, {"r_rate": prior.r_rate / 10}, {"decay": 0.0}]

    def fixed_design(self, power: float) -> FixedDesign | None:
        plan = cheapest_plan(self.item.attribute(self.cell.content), power=power)
        if plan is None:
            return None
        failures = counted(plan.allowed_failures, "failures")
        return FixedDesign(
            devices=plan.devices,
            effort=plan.effort,
            test=f"{plan.allowed_devices} may show over {failures}",
            size=plan.size,
            power=plan.power,
        )

    def draw(
        self, rng: np.random.Generator, factory: Factory, count: int, effort: float | None
    ) -> Data:
        form, level, sd = factory.numbers
        if form == _WORST:
            rates = 1.0 * (rng.random(count) < level)
        elif form == _LOG_NORMAL:
            rates = rng.lognormal(math.log(level), _SPREAD, count)
        else:
            rates = (
                rng.gamma((level / sd) ** 2, sd**2 / level, count) if sd else np.full(count, level)
            )
        own: Any = np.maximum(1 - self.item.risk * rates, 0.0) if self.item.risk else rates
        if effort is None:
            return self._by_steps(rng, own, np.empty((0, 2)))
        return self._mixture.family.measure(rng, own, effort)

    def _failures(self, data: Data) -> Data:
        return data[..., 1] - data[..., 0] if self.item.risk else data[..., 0]

    def _by_steps(self, rng: np.random.Generator, devices: Floats, known: Data) -> Data:
        """The first of them go on from the rows that are known."""
        begun = np.pad(known, ((0, len(devices) - len(known)), (0, 0)))
        rates = 1 - devices if self.item.risk else devices
        efforts, failures = self.item.clearing.tested(
            rng, rates, begun[:, 1], self._failures(begun)
        )
        return np.column_stack([efforts - failures if self.item.risk else failures, efforts])

    def _continued(self, rng: np.random.Generator, known: Data, devices: Floats) -> Data:
        if self.rule.guaranteed:
            return self._by_steps(rng, devices, known)
        return super()._continued(rng, known, devices)

    def spent(self, data: Data, n: int) -> float:
        return float(data[:n, 1].sum())

    def guarantee_met(self, data: Data) -> NDArray[np.bool_]:
        cleared = self.item.clearing.is_cleared(data[..., 1], self._failures(data))
        return self._counting(~cleared, self.item.needed)

    def reading(self, row: Any) -> Reading:
        effort = int(row[1]) if self.item.risk else float(row[1] / self.item.effort_scale)
        fields = zip(self.item.reading_type.columns(), (int(row[0]), effort), strict=True)
        return self.item.reading_type.model_construct(**dict(fields))  # type: ignore[no-any-return]
