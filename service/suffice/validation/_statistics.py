"""What the statistics must give. All the data here is invented."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import optimize, stats

from suffice.analysis._functions import k_factor
from suffice.stats._guarantee.counts import of_failures
from suffice.validation import _references as reference
from suffice.validation._checks import Finding, Requirements, close, same

Analyze = Callable[..., Any]
Findings = Iterator[Finding]

STATISTICS = Requirements[Analyze]()
FORCES = [10.31, 9.62, 10.08, 9.87, 10.54, 9.43, 10.17, 9.95, 10.26, 9.71, 10.02, 9.79]

_SAMPLED = (
    "The model of Christescu, Tirlea and MacKay (2016, CUED/F-INFENG/TR.703) under its default "
    "prior, by importance sampling on SciPy's distributions. The tolerance allows for both errors"
)
_MIXTURE_ERROR = 0.025
_GUARANTEE = "The closed forms of the manual's page on the guarantee"


def _mixture(check: str, cell: Any, pool: reference.Clusters, content: float) -> Findings:
    expected = reference.mixture_probability(pool, content)
    yield close(f"The probability for {check}", expected, cell.result.a, _MIXTURE_ERROR)
    yield same(
        "It converged, and the decision", [True, "continue"], [cell.result.converged, cell.decision]
    )


@STATISTICS.add("S1", "Measured values give the probability that enough are in limits", _SAMPLED)
def _continuous(analyze: Analyze) -> Findings:
    for values, content in ((FORCES[:6], 0.9), ([*FORCES[:4], 11.74], 0.8)):
        cell = analyze("force", values, lower=8, upper=12, scale="linear", content=content)
        check = f"{values}, limits 8 and 12, content {content}"
        yield from _mixture(check, cell, reference.student_clusters(values, 8, 12), content)


@STATISTICS.add("S2", "Trials give the probability that enough devices are reliable", _SAMPLED)
def _probability(analyze: Analyze) -> Findings:
    counts = [[20, 20], [19, 20], [20, 20], [17, 20], [30, 30], [24, 25]]
    cell = analyze("starts", counts, lower=0.85, content=0.9)
    check = f"successes and trials {counts}, at least 0.85, content 0.9"
    yield from _mixture(check, cell, reference.beta_clusters(counts, 0.85), 0.9)


@STATISTICS.add("S3", "Counts of events give the probability that enough rates are low", _SAMPLED)
def _rate(analyze: Analyze) -> Findings:
    counts = [[1, 4.0], [3, 5.5], [0, 3.0], [6, 6.0], [2, 4.5]]
    cell = analyze("alarms", counts, upper=1.5, content=0.9)
    check = f"events and exposures {counts}, under 1.5, content 0.9"
    yield from _mixture(check, cell, reference.gamma_clusters(counts, 1.5), 0.9)


@STATISTICS.add(
    "S4",
    "Passes and failures give the exact probability, and the stop rule follows it",
    "Closed form: n passes in a row give 1 - target^(n + 1); otherwise a binomial sum",
)
def _proportion(analyze: Analyze) -> Findings:
    for n, decision in ((117, "continue"), (118, "pass")):
        cell = analyze("drop", [True] * n, target=0.975)
        yield close(f"{n} of {n}, target 0.975", 1 - 0.975 ** (n + 1), cell.result.a, 1e-9)
        yield same("Its decision", decision, cell.decision)
    cell = analyze("drop", [True, False, True] * 7, target=0.9, beta=0.99, min_n=10)
    expected = sum(math.comb(22, k) * 0.9**k * 0.1 ** (22 - k) for k in range(15))
    yield close("14 of 21, target 0.9", expected, cell.result.a, 1e-9)
    yield same("Its decision, failing at 0.99", "fail", cell.decision)


@STATISTICS.add(
    "S5",
    "A completion rate has the standard 95% intervals",
    "Closed forms of the intervals that Sauro and Lewis (2005) compare",
)
def _intervals(analyze: Analyze) -> Findings:
    found = analyze("drop", [True] * 15, target=0.7).result.intervals
    z = 1.959963985
    middle = (15 + z**2 / 2) / (15 + z**2)
    for name, low in {
        "exact": 0.025 ** (1 / 15),
        "score": 15 / (15 + z**2),
        "adjusted_wald": middle - z * math.sqrt(middle * (1 - middle) / (15 + z**2)),
    }.items():
        yield close(f"The lower end for 15 of 15, {name}", low, found[name][0], 1e-6)


@STATISTICS.add(
    "S6",
    "Usability problems that were met give the number that exist",
    "The model of Vandewalle, Caron and others (2020) on a fixed grid; closed forms of the margins",
)
def _discovery(analyze: Analyze) -> Findings:
    hits, n = [1, 1, 1, 2, 2, 3, 3, 5, 6, 8], 12
    met = [[f"K{k}" for k, h in enumerate(hits) if (who - 5 * k) % n < h] for who in range(n)]
    prior = {"mu_mean": -1.5, "mu_sd": 0.6, "sigma_df": 12, "sigma_scale": 0.9}
    found = analyze("problems", met, prior=prior, max_problems=40).result
    totals = reference.total_problems(hits, n, 40, prior)
    check = f"That 90% are found, of problems met by {hits} of {n} people, with the prior {prior}"
    yield close(check, totals[:2].sum(), found.a, 0.002)
    yield close("The mean number", float(totals @ np.arange(10, 41)), found.mean, 0.02)
    share = sum(hits) / n / 10
    for name, p in {"naive": share, "good_turing": share / 1.3}.items():
        expected = 10 / (1 - (1 - p) ** n)
        yield close(f"The {name} estimate", expected, found.estimators[name].estimate, 1e-6)


@STATISTICS.add(
    "S7",
    "SUS answers give their score, its interval and the probability of the target",
    "The scoring rule and Student's t; the model of Clark and others (2021) on a fixed grid",
)
def _sus(analyze: Analyze) -> Findings:
    answers = [4, 2, 5, 1, 4, 2, 3, 2, 4, 1]
    expected = 2.5 * (sum(answers[::2]) - 5 + 25 - sum(answers[1::2]))
    yield close(f"The score of {answers}", expected, analyze("ease", [answers]).result.mean, 1e-9)
    scores = [72.5, 85, 60, 77.5, 90, 67.5, 55, 80, 75]
    found = analyze("ease", scores).result
    low = np.mean(scores) - stats.t.ppf(0.975, 8) * np.std(scores, ddof=1) / 3
    yield close(f"The lower end of t for {scores}", low, found.intervals["t"][0], 1e-6)
    expected = reference.mean_score_exceeds(scores, 68)
    yield close("The probability that their mean is over 68", expected, found.a, 0.003)


@STATISTICS.add(
    "S8",
    "The fixed-size test has the right factor, and decides by it",
    "The quantile of the non-central t distribution, from SciPy",
)
def _fixed_size(analyze: Analyze) -> Findings:
    k = float(stats.nct.ppf(0.95, 11, stats.norm.ppf(0.95) * math.sqrt(12)) / math.sqrt(12))
    yield close("One-sided k for 12 devices at 95/95", k, k_factor(12, 0.95).one_sided, 1e-5)
    edge = float(np.mean(FORCES) - k * np.std(FORCES, ddof=1))
    fields = {"nominal": 10, "scale": "linear", "fixed_n": 12}
    found = [analyze("force", FORCES, lower=edge + d, **fields).decision for d in (-0.01, 0.01)]
    yield same("A limit just under and just over mean - k s", ["pass", "fail"], found)


def _evidence(check: str, expected: float, cell: Any) -> Finding:
    return close(check, expected, cell.result.guarantee.evidence, 1e-4 * expected)


@STATISTICS.add("G1", "The guarantee's evidence is right for counts of every kind", _GUARANTEE)
def _counted_evidence(analyze: Analyze) -> Findings:
    cell = analyze("drop", [True] * 50 + [False] + [True] * 39)
    yield _evidence("89 of 90 pass, content 0.95", reference.count_evidence(90, 1, 0.05), cell)
    # At the limit a device is cleared once in 20 times, which the allowed share must make up for.
    expected = reference.count_evidence(8, 1, 0.05 * (1 - 1 / 20))
    trials = [[100, 100], [119, 120], [90, 90], [9, 10]] + [[80, 80]] * 4
    cell = analyze("starts", trials, lower=0.9, clear_at=20)
    yield _evidence("Trials that clear 7 devices of 8", expected, cell)
    events = [[0, 9.0], [1, 12.5], [0, 8.0], [1, 0.8]] + [[0, 7.5]] * 4
    yield _evidence(
        "Exposures that clear 7 of 8", expected, analyze("alarms", events, upper=1, clear_at=20)
    )


@STATISTICS.add(
    "G2",
    "The guarantee's evidence is right for measured values",
    "A ratio of non-central t densities, from SciPy",
)
def _normal_evidence(analyze: Analyze) -> Findings:
    n = len(FORCES)
    t = (np.mean(FORCES) - 9) / np.std(FORCES, ddof=1) * math.sqrt(n)

    def density(bad_share: float) -> Any:
        return stats.nct.pdf(t, n - 1, stats.norm.isf(bad_share) * math.sqrt(n))

    expected = 0.9 * reference.averaged(lambda rho: density(rho * 0.05) / density(0.05))
    cell = analyze("force", FORCES, lower=9, nominal=10, scale="linear")
    yield _evidence(f"{FORCES}, at least 9, content 0.95", expected, cell)


@STATISTICS.add("G3", "A guaranteed item passes only with evidence of 20", _GUARANTEE)
def _guaranteed_pass(analyze: Analyze) -> Findings:
    least = next(n for n in range(1, 200) if reference.count_evidence(n, 0, 0.05) >= 20)
    found = [analyze("drop", [True] * n, guaranteed=True) for n in (least - 1, least)]
    decisions = [cell.decision for cell in found]
    yield same(f"{least - 1} and {least} passes in a row", ["continue", "pass"], decisions)
    yield same("The probability alone would have passed the first", True, found[0].result.a > 0.95)
    allowed = optimize.brentq(lambda e: reference.count_evidence(least, 0, e) - 20, 1e-4, 0.4)
    yield close("The bound on the good share", 1 - allowed, found[1].result.guarantee.bound, 2e-4)


@STATISTICS.add(
    "G4",
    "Production just short of its requirement ever passes at most 5% of the time",
    "Ville's inequality, against an exact sum over every run of up to 2,000 devices",
)
def _ville(_: Analyze) -> Findings:
    running, passed = np.ones(1), 0.0
    for n in range(1, 2001):
        running = np.convolve(running, [0.95, 0.05])
        met = of_failures(n, np.arange(n + 1), 0.05) >= math.log(20)
        passed += running[met].sum()
        running[met] = 0
    check = "The chance of a pass, looking after every device, where 95% are good"
    yield Finding(check, "over 0.04, and at most 0.05", f"{passed:.4f}", 0.04 < passed <= 0.05)
