"""A result's details, a line each."""

from collections.abc import Iterator

from suffice.items._discovery_result import DiscoveryResult
from suffice.items._proportion import ProportionResult
from suffice.items._result import Result
from suffice.items._sus import SusResult
from suffice.items._wording import probability_text


def result_lines(result: Result) -> Iterator[str]:
    if isinstance(result, DiscoveryResult):
        yield from _discovery(result)
    elif isinstance(result, SusResult):
        yield from _sus(result)
    elif isinstance(result, ProportionResult):
        yield from _proportion(result)
    elif share := result.good_share:
        low, high = share.interval
        yield f"Good share: median {share.median:.4f}, 95% interval {low:.4f} to {high:.4f}."
        yield f"Monte Carlo error of a_N: {result.mcse:.4f}."
    if (test := result.fixed_test) and not test.decides:
        outcome = {True: "passes", False: "does not pass", None: "cannot be run"}[test.passed]
        yield f"For comparison only, a test of this fixed size {outcome}. {test.summary}"


def _discovery(result: DiscoveryResult) -> Iterator[str]:
    if result.forecast:
        wider = probability_text(result.a_at_twice_the_bound)
        yield f"With twice the bound of {result.max_problems:,} problems, a_N is {wider}."
        soon = ", ".join(f"{result.forecast[r - 1]:.1f} from {r}" for r in (1, 5, 10, 20))
        yield f"New problems expected of further participants: {soon}."
    for name, found in result.estimators.items():
        if found.estimate is None or found.interval is None:
            yield f"  {name:17} {found.reason}"
        else:
            low, high = found.interval
            span = f"{low:.0f} or more" if high is None else f"{low:.0f} to {high:.0f}"
            yield f"  {name:17} {found.estimate:.1f} ({span})"


def _sus(result: SusResult) -> Iterator[str]:
    for name, (low, high) in result.intervals.items():
        yield f"  {name:6} {low:.1f} to {high:.1f}" + (
            " (recommended)" if name == result.method else ""
        )
    if result.why:
        yield result.why
    for where, labels in result.labels.items():
        yield (
            f"  {where:6} {labels.acceptability}, grade {labels.grade}, {labels.adjective}, "
            f"percentile {labels.percentile:.0f}"
        )
    if result.question_means:
        means = ", ".join(f"{number}: {mean:.1f}" for number, mean in result.question_means.items())
        yield f"Mean answer by question: {means}."


def _proportion(result: ProportionResult) -> Iterator[str]:
    if result.estimate is not None:
        yield f"Wilson's estimate: {result.estimate:.1%}."
    for name, (low, high) in result.intervals.items():
        covers = f"coverage at the target {result.coverage[name]:.1%}"
        yield f"  {name:14} {low:6.1%} to {high:6.1%}, {covers}"
    yield result.advice
