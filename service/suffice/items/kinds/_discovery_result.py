"""What a discovery cell reports."""

from dataclasses import asdict

import numpy as np

from suffice.items._display import Fact, Table
from suffice.items._fields import Output
from suffice.items._result import Result
from suffice.items._wording import probability_text
from suffice.stats._arrays import Counts
from suffice.stats._discovery.margins import (
    ESTIMATORS,
    MarginEstimate,
    margin_estimate,
    with_bootstrap,
)
from suffice.stats._discovery.posterior import DiscoveryPosterior, Total, prior_matching
from suffice.stats._summary import LEVELS, Summary

ESTIMATOR_NAMES = {
    "naive": "Naive",
    "normalised": "Normalised",
    "good_turing": "Good-Turing",
    "double_deflation": "Double deflation",
    "zero_truncated": "Zero-truncated",
    "lnbzt": "LNBzt",
}
_PILED_UP = 0.05
_WELL_ABOVE = 1.25
_LEAST_SHOWN = 1e-9


class Distribution(Output):
    start: int
    probabilities: list[float]
    """Of a total of `start`, `start` + 1, and so on."""


class DiscoveryResult(Result):
    found: int
    participants: int
    hits: list[int]
    """How many participants met each problem, in rising order."""
    estimators: dict[str, MarginEstimate]
    max_problems: int | None = None
    a_at_twice_the_bound: float = 0.0
    mode: int | None = None
    median: int | None = None
    mean: float | None = None
    interval: tuple[int, int] | None = None
    distribution: Distribution | None = None
    mu: Summary | None = None
    sigma: Summary | None = None
    forecast: list[float] | None = None
    next_prior: dict[str, float] | None = None

    @property
    def a_to_pass(self) -> float:
        return min(self.a, self.a_at_twice_the_bound)

    @property
    def estimate(self) -> int | None:
        """The most probable total, unless that is merely the bound."""
        if not (self.mode and self.interval and self.max_problems):
            return None
        at_bound = self.mode >= self.max_problems or self.mode > self.interval[1]
        return None if at_bound and self.mode > self.found else self.mode

    def total_texts(self) -> tuple[str, str]:
        """The estimate and its interval, whose upper end would be the bound's too."""
        low, high = self.interval or (self.found, None)
        if self.estimate is None:
            return "none", _span(low, None)
        return f"{self.estimate:,}", _span(low, high)

    @property
    def left_text(self) -> str:
        low, high = (end - self.found for end in self.interval or (self.found, self.found))
        if self.estimate is None:
            return f"Too soon to say: {low:,} or more, and perhaps very many"
        likeliest = self.estimate - self.found
        left = f"About {likeliest:,}" if likeliest else "Most likely none"
        return f"{left}. With 95% probability there are {low:,} to {high:,}" if high else left

    def facts(self) -> list[Fact]:
        if not (ahead := self.forecast):
            return []
        more = f"About {ahead[4]:.1f} new problems; {len(ahead)} more people, about {ahead[-1]:.1f}"
        return [
            Fact("Problems probably left", self.left_text),
            Fact("Five more people would find", more),
        ]

    def table(self) -> Table | None:
        if not self.found:
            return None
        rows = []
        if self.mode and self.interval:
            rows.append(["Posterior (decides)", *self.total_texts()])
        for name, label in ESTIMATOR_NAMES.items():
            e = self.estimators[name]
            total = "none" if e.estimate is None else f"{e.estimate:.1f}"
            span = _span(*e.interval) if e.interval else e.reason or "being computed"
            rows.append([label, total, span])
        wider = probability_text(self.a_at_twice_the_bound)
        note = f"With twice max_problems the probability is {wider}, which must pass too."
        note = note if self.forecast else ""
        return Table("", ["Estimator", "Total", "95% interval"], rows, note, words=(2,))

    def lines(self) -> list[str]:
        lines = []
        if self.forecast:
            wider = probability_text(self.a_at_twice_the_bound)
            soon = ", ".join(f"{self.forecast[r - 1]:.1f} from {r}" for r in (1, 5, 10, 20))
            lines += [
                f"With twice the bound of {self.max_problems:,} problems, a_N is {wider}.",
                f"New problems expected of further participants: {soon}.",
            ]
        for name, e in self.estimators.items():
            if e.estimate is None or e.interval is None:
                lines.append(f"  {name:17} {e.reason}")
            else:
                lines.append(f"  {name:17} {e.estimate:.1f} ({_span(*e.interval)})")
        return lines


def _span(low: float, high: float | None) -> str:
    return f"{low:,.0f} or more" if high is None else f"{low:,.0f} to {high:,.0f}"


def margins(hits: Counts, *, participants: int, bootstrap: bool) -> dict[str, MarginEstimate]:
    estimator = with_bootstrap if bootstrap else margin_estimate
    return {name: estimator(name, hits, participants=participants) for name in ESTIMATORS}


def describe_posterior(
    bare: DiscoveryResult, found: DiscoveryPosterior, *, completeness: float, warnings: list[str]
) -> DiscoveryResult:
    total, wider = found.total, found.total_at_twice_the_bound
    bound = total.found + len(total.probabilities) - 1
    low, median, high = map(total.quantile, LEVELS)
    beyond, lnbzt = (
        1 - wider.at_most(bound),
        getattr(bare.estimators.get("lnbzt"), "estimate", None),
    )
    if beyond > _PILED_UP:
        warnings.append(
            f"The data cannot yet rule out many more problems: there is a {beyond:.0%} chance of "
            f"over {bound:,} in all, where the estimate stops counting."
        )
    if lnbzt is not None and lnbzt > max(_WELL_ABOVE * total.mode, median + 1):
        warnings.append(
            f"Another method puts the total at {lnbzt:.0f}, well above this estimate of "
            f"{total.mode}, so there may be many rare problems."
        )
    if not found.converged:
        warnings.append("The calculation did not settle on this data, so it decides nothing.")
    a = total.complete(completeness)
    result = bare.model_copy(
        update={
            "a": a,
            "b": 1 - a,
            "a_at_twice_the_bound": wider.complete(completeness),
            "converged": found.converged,
            "warnings": warnings,
            "max_problems": bound,
            "mode": total.mode,
            "median": median,
            "mean": total.mean,
            "interval": (low, high),
            "distribution": _distribution(total),
            "good_share": Summary(total.found / median, (total.found / high, total.found / low)),
            "mu": found.mu,
            "sigma": found.sigma,
            "forecast": found.forecast,
            "next_prior": asdict(prior_matching(mu=found.mu, sigma=found.sigma)),
        }
    )
    estimate, span = result.total_texts()
    of = f" of about {estimate}" if result.estimate else "; the total cannot be estimated yet"
    return result.model_copy(update={"summary": f"{total.found:,} found{of} ({span})"})


def _distribution(total: Total) -> Distribution:
    """Every assessment is kept for good, so negligible ends and digits are left out."""
    first, last = np.flatnonzero(total.probabilities >= _LEAST_SHOWN)[[0, -1]].tolist()
    shown = total.probabilities[first : last + 1].tolist()
    return Distribution(start=total.found + first, probabilities=[float(f"{p:.6g}") for p in shown])
