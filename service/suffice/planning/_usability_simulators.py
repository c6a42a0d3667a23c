"""Simulates completion rates, SUS scores and problem discovery."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from suffice.items._item import Reading
from suffice.items._result import Result
from suffice.items.kinds._discovery_result import DiscoveryResult
from suffice.items.kinds._proportion import Outcome
from suffice.planning._request import MOST_SUBJECTS, Described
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
from suffice.stats._discovery.quadrature import Model, draw_chances
from suffice.stats._sus.bayes import MeanPosterior

_TYPICAL_SD = 17.5


class ProportionSimulator(Simulator):
    @property
    def _target(self) -> float:
        return float(self.item.target or self.cell.content)

    def _passing(self, share: float) -> Factory:
        return Factory(rounded(share), share > self._target + 1e-12, f"{100 * share:.4g}% pass")

    def factories(self) -> dict[str, Factory]:
        return {
            n: self._passing(max(1 - risk * (1 - self._target), 0)) for n, risk in RISKS.items()
        }

    def questions(self) -> dict[str, str]:
        return {"mean": f"Share that passes{PER_CENT}"}

    def described(self, described: Described) -> Factory:
        if not 0 <= described.mean <= 1 or described.sd:
            raise ValueError("give the share that passes, from 0 to 1, and no sd")
        return self._passing(described.mean)

    def priors(self) -> list[dict[str, float]]:
        return [{"passes": 0.5, "failures": 0.5}, {"failures": self.item.prior.failures + 2}]

    def fixed_design(self, power: float) -> FixedDesign | None:
        def passing(allowed: int, n: int, failure: float) -> float:
            return float(special.bdtr(allowed, n, failure))

        allowed, failure = -1, 1 - self._target
        for n in range(1, 10 * MOST_SUBJECTS):
            while allowed + 1 < n and self.item.lower_bound(n - allowed - 1, n) > self._target:
                allowed += 1
            if (
                allowed >= 0
                and (chance := passing(allowed, n, RISKS["superlative"] * failure)) >= power
            ):
                size = passing(allowed, n, failure)
                return FixedDesign(devices=n, test=f"{allowed} may fail", size=size, power=chance)
        return None

    def draw(
        self, rng: np.random.Generator, factory: Factory, count: int, effort: float | None
    ) -> Data:
        return rng.random(count) < factory.numbers[0]

    def looks(
        self, rng: np.random.Generator, data: Data, first: int
    ) -> Iterator[tuple[int, Result]]:
        passes, prior = np.cumsum(data), self.item.prior
        failures = np.arange(1, len(data) + 1) - passes
        chances = special.betaincc(prior.passes + passes, prior.failures + failures, self._target)
        return ((n, result_with(chances[n - 1])) for n in range(first, len(data) + 1))

    def futures(
        self, rng: np.random.Generator, subjects: Subjects, count: int
    ) -> Callable[[], Data]:
        known, prior = np.array([first.passed for first, *_ in subjects]), self.item.prior
        shapes = prior.passes + known.sum(), prior.failures + (~known).sum()
        return lambda: np.append(known, rng.random(count - len(known)) < rng.beta(*shapes))

    def guarantee_met(self, data: Data) -> NDArray[np.bool_]:
        return self._counting(~data, self.item.needed)

    def reading(self, row: Any) -> Reading:
        return Outcome(passed=bool(row))


class _ParticipantSimulator(Simulator):
    """Each look is a quadrature, so sizes are passed over while a pass is out of reach."""

    usual_horizon = 60

    @abstractmethod
    def _result(self, data: Data) -> Result: ...

    def looks(
        self, rng: np.random.Generator, data: Data, first: int
    ) -> Iterator[tuple[int, Result]]:
        n = first
        while n <= len(data):
            yield n, (result := self._result(data[:n]))
            far = (self.rule.alpha - result.a_to_pass) * (n >= 10 and self.rule.beta == 1)
            n = max(n + 1, min(n + (4 if far > 0.85 else 2 if far > 0.5 else 1), len(data)))


class SusSimulator(_ParticipantSimulator):
    """Scores follow a beta distribution over 0 to 100, rounded to what ten answers can give."""

    def _scoring(self, mean: float, sd: float) -> Factory:
        return Factory(
            rounded(mean, sd), mean > self.item.target, f"mean score {mean:g} and sd {sd:.3g}"
        )

    def factories(self) -> dict[str, Factory]:
        target = self.item.target
        means = (min(target + 12, (100 + target) / 2), target, max(target - 5, target / 2))
        return {
            name: self._scoring(mean, min(_TYPICAL_SD, 0.6 * (mean * (100 - mean)) ** 0.5))
            for name, mean in zip(RISKS, means, strict=True)
        }

    def questions(self) -> dict[str, str]:
        return {"mean": "Mean score", "sd": "Standard deviation"}

    def described(self, described: Described) -> Factory:
        sd = described.sd or _TYPICAL_SD
        if not 1e-6 < sd**2 < described.mean * (100 - described.mean):
            raise ValueError("give a mean score and an sd that fit within 0 to 100")
        return self._scoring(described.mean, sd)

    def priors(self) -> list[dict[str, float]]:
        return [{"mu_mean": self.item.prior.mu_mean - 10}, {"mu_sd": self.item.prior.mu_sd * 2}]

    def draw(
        self, rng: np.random.Generator, factory: Factory, count: int, effort: float | None
    ) -> Data:
        mean, sd = (number / 100 for number in factory.numbers)
        size = mean * (1 - mean) / sd**2 - 1
        return 2.5 * np.round(40 * rng.beta(mean * size, (1 - mean) * size, count))

    def _result(self, data: Data) -> Result:
        return result_with(MeanPosterior(data, self.item.model_prior).above(self.item.target))

    def futures(
        self, rng: np.random.Generator, subjects: Subjects, count: int
    ) -> Callable[[], Data]:
        known = np.array([self.item.score_of(first) for first, *_ in subjects])
        posterior = MeanPosterior(known, self.item.model_prior)
        return lambda: np.append(known, posterior.draw_scores(rng, count - len(known)))


class DiscoverySimulator(_ParticipantSimulator):
    """Each problem's chance of being met is logit-normal. The data has a column for each."""

    share_of_runs = 0.25

    @staticmethod
    def _with(problems: int, chance: float, sigma: float) -> Factory:
        about = f"{problems} problems, the median one met by {100 * chance:.3g}%, sigma {sigma:g}"
        return Factory(rounded(problems, chance, sigma), None, about)

    def factories(self) -> dict[str, Factory]:
        settings = {"easy": (0.3, 0.5), "typical": (0.2, 1.0), "hard": (0.1, 1.5)}
        return {f"{name} to find": self._with(30, *numbers) for name, numbers in settings.items()}

    def questions(self) -> dict[str, str]:
        return {
            "problems": "Number of problems",
            "mean": f"Median chance of meeting one{PER_CENT}",
            "sd": "Sigma of its logit",
        }

    def described(self, described: Described) -> Factory:
        if not (0 < described.mean < 1 and described.problems and (described.sd or 0) <= 10):
            raise ValueError(
                "give the median chance of meeting a problem, any sigma, and their number"
            )
        return self._with(
            described.problems, described.mean, 1.0 if described.sd is None else described.sd
        )

    def priors(self) -> list[dict[str, float]]:
        scale = self.item.prior.sigma_scale
        return (
            []
            if self.item.prior.from_study
            else [{"sigma_scale": scale / 2}, {"sigma_scale": scale * 2}]
        )

    def draw(
        self, rng: np.random.Generator, factory: Factory, count: int, effort: float | None
    ) -> Data:
        problems, chance, sigma = factory.numbers
        chances = special.expit(rng.normal(special.logit(chance), sigma, int(problems)))
        return rng.random((count, len(chances))) < chances

    def holds(self, factory: Factory, data: Data, n: int) -> bool:
        return bool(data[:n].any(axis=0).mean() >= self.item.completeness - 1e-9)

    def _result(self, data: Data) -> Result:
        hits = np.sort(data.sum(axis=0)[data.any(axis=0)])
        result: DiscoveryResult = self.item.result_of_hits(hits, len(data), estimators={})
        return result

    def futures(
        self, rng: np.random.Generator, subjects: Subjects, count: int
    ) -> Callable[[], Data]:
        met = [set(reading.problems) for [reading] in subjects]
        known = np.array([[name in own for name in sorted(set().union(*met))] for own in met])
        hits = known.sum(axis=0)
        joint = Model(len(known), hits, self.item.model_prior).joint(self.item.bound(len(hits)))

        def future() -> Data:
            chances = draw_chances(rng, joint, hits, len(known))
            past = np.pad(known, ((0, 0), (0, len(chances) - len(hits))))
            return np.vstack([past, rng.random((count - len(known), len(chances))) < chances])

        return future
