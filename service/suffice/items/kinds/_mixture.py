"""What the three kinds that rest on the mixture model share."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from suffice.items._display import Fact, Method
from suffice.items._fields import Input
from suffice.items._item import R
from suffice.items._result import Result
from suffice.items._wording import probability_text
from suffice.items.kinds._fixed_size import FIXED_TESTS
from suffice.items.kinds._guaranteed import GUARANTEE, GuaranteedItem
from suffice.stats._arrays import Floats
from suffice.stats._mixture.curves import Curve
from suffice.stats._mixture.model import Family, Mixture
from suffice.stats._mixture.posterior import posterior
from suffice.stats._mixture.prior import prior
from suffice.stats._summary import Summary

_METHOD = Method(
    "Measured values, chances of success and rates of events",
    "Production is taken to be a mixture of an unknown number of clusters, such as moulds, some "
    "of which may not have been sampled yet. A cluster is a Student t distribution of values, a "
    "beta distribution of chances or a gamma distribution of rates. Eight Markov chains from "
    "dispersed starts sample the posterior, with a seed that follows from the data. A device's "
    "first value counts; its trials and exposure add up. The model is that of Christescu, Tirlea "
    "and MacKay, \u201cA critique of the statistical protocol in ISO 20072\u201d, 2016.",
)


class Axis(NamedTuple):
    """That on which a chart shows each subject's own figure."""

    label: str
    scale: Literal["linear", "log", "percent"] = "linear"


class MixturePrior(Input):
    decay: float = Field(Mixture.decay, ge=0, le=0.8)
    concentration: float = Field(Mixture.concentration, ge=0.1, le=100)


class MixtureResult(Result):
    draws: int
    clusters: dict[str, float]
    """The probability of each number of occupied clusters."""
    share_curve: Curve | None = None
    fitted: Curve | None = None

    def lines(self) -> list[str]:
        if (share := self.good_share) is None:
            return []
        low, high = share.interval
        return [
            f"Good share: median {share.median:.4f}, 95% interval {low:.4f} to {high:.4f}.",
            f"Monte Carlo error of a_N: {self.mcse:.4f}.",
        ]


class MixtureItem(GuaranteedItem[R]):
    result_type = MixtureResult
    methods = (_METHOD, GUARANTEE, FIXED_TESTS)

    prior: MixturePrior

    @abstractmethod
    def axis(self, unit: str) -> Axis:
        """`unit` is the item's, cut to fit."""

    def technical_facts(self, result: Result) -> list[Fact]:
        clusters = self.full(result).clusters
        if "0" in clusters:
            return []
        count, chance = max(reversed(clusters.items()), key=lambda pair: pair[1])
        return [
            Fact("Distinct groups in the data", f"most likely {count} ({probability_text(chance)})")
        ]

    @abstractmethod
    def family(self) -> Family: ...

    @abstractmethod
    def row(self, readings: Sequence[R]) -> float | tuple[float, float]:
        """One device's counted readings, as the family takes them."""

    def mixture(self) -> Mixture:
        return Mixture(self.family(), self.prior.decay, self.prior.concentration)

    def own_value(self, standardised: Floats) -> Floats:
        """From the family's units back to the item's."""
        return standardised

    def result(self, subjects: Sequence[Sequence[R]], *, content: float) -> Result:
        mixture = self.mixture()
        before = found = prior(mixture, content=content)
        if subjects:
            can_fail = self.beta < 1 and len(subjects) >= self.min_n
            found = posterior(
                mixture,
                np.array([self.row(readings) for readings in subjects], dtype=np.float64),
                content=content,
                pass_above=self.alpha,
                fail_below=1 - self.beta if can_fail else -math.inf,
            )
        unsettled = "The sampler did not converge on this data, so this result decides nothing."
        return MixtureResult(
            a=found.a,
            b=1 - found.a,
            prior_a=before.a,
            mcse=found.mcse,
            converged=found.converged,
            good_share=found.good_share,
            summary=_summary(found.good_share) if subjects else None,
            warnings=[] if found.converged else [unsettled],
            draws=found.draws,
            clusters={str(count): share for count, share in found.clusters.items()},
            share_curve=found.share_curve,
            fitted=found.fitted,
        )


def _summary(share: Summary) -> str:
    """Rounded down, so that it never reads as 100%."""
    median, low, high = (
        min(math.floor(x * 1000), 999) / 10 for x in (share.median, *share.interval)
    )
    return f"about {median:.1f}% good ({low:.1f} to {high:.1f})"
