"""The six estimators of the total that use only how often each problem was met."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from suffice.stats._arrays import Counts, Floats
from suffice.stats._discovery.detection import Detection
from suffice.stats._discovery.lnbzt import LEAST_SIGMA, fit_lnbzt

REPETITIONS = 1000

# Below, a row of `f` holds f_1 to f_n: the problems met by exactly 1 to n participants.


def _naive(f: Floats) -> Floats:
    n = f.shape[1]
    return np.asarray(f @ np.arange(1, n + 1) / (n * f.sum(axis=1)))


def _normalised(f: Floats) -> Floats:
    n = f.shape[1]
    return np.asarray(f @ np.arange(n) / ((n - 1) * f.sum(axis=1)))  # (p - 1/n)/(1 - 1/n), exactly.


def _good_turing(f: Floats) -> Floats:
    return np.asarray(_naive(f) / (1 + f[:, 0] / f.sum(axis=1)))


def _double_deflation(f: Floats) -> Floats:
    n = f.shape[1]
    return np.asarray((_good_turing(f) + (_naive(f) - 1 / n) * (1 - 1 / n)) / 2)


def _zero_truncated(f: Floats) -> Floats:
    """The maximum likelihood p solves p/(1 - (1 - p)^n) = the naive p, which bisection finds."""
    naive = _naive(f)
    low, high = np.zeros(len(f)), naive
    for _ in range(50):
        middle = (low + high) / 2
        above = middle > naive * _caught(middle, f.shape[1])
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(f[:, 1:].any(axis=1), high, 0.0)


def _caught(p: Floats, participants: int) -> Floats:
    return np.asarray(-np.expm1(special.xlog1py(participants, -p)))


_CHANCES: dict[str, Callable[[Floats], Floats]] = {
    "naive": _naive,
    "normalised": _normalised,
    "good_turing": _good_turing,
    "double_deflation": _double_deflation,
    "zero_truncated": _zero_truncated,
}
ESTIMATORS = (*_CHANCES, "lnbzt")


def totals(name: str, f: Floats) -> Floats:
    """An estimate for each row: infinite where it diverges, and 0 where nothing was found."""
    found = f.sum(axis=1)
    some = f[found > 0]
    if name == "lnbzt":
        fit = fit_lnbzt(some)
        binomial = _caught(_zero_truncated(some), f.shape[1])
        # With no spread in p, or no sign of it, the model is the zero-truncated binomial.
        plain = (fit.sigma < 1.001 * LEAST_SIGMA) | (binomial == 0) | ~some[:, :-1].any(axis=1)
        caught = np.where(plain, binomial, fit.caught)
    else:
        caught = _caught(_CHANCES[name](some), f.shape[1])
    with np.errstate(divide="ignore"):
        found[found > 0] /= np.abs(caught)
    return np.asarray(found)


@dataclass(frozen=True)
class MarginEstimate:
    estimate: float | None
    reason: str | None = None
    """Why there is no estimate."""
    interval: tuple[float, float | None] | None = None
    """With no upper end where over 2.5% of the bootstrap's repetitions diverge."""


def _frequencies(hits: Counts, participants: int) -> Floats:
    return np.bincount(hits, minlength=participants + 1)[None, 1:].astype(np.float64)


def margin_estimate(name: str, hits: Counts, *, participants: int) -> MarginEstimate:
    """m = j / P(a problem is met at least once), with that chance estimated as `name` does.

    >>> round(margin_estimate("naive", np.array([1, 1] + [2] * 8), participants=8).estimate, 1)
    11.5
    """
    needed = 3 if name == "lnbzt" else 2
    if participants < needed:
        return MarginEstimate(None, f"It needs at least {needed} participants.")
    if not len(hits):
        return MarginEstimate(None, "No problem has been found.")
    [total] = totals(name, _frequencies(hits, participants))
    if np.isfinite(total):
        return MarginEstimate(float(total))
    if hits.max() == 1:
        return MarginEstimate(None, "It diverges, since no problem was met twice.")
    return MarginEstimate(None, "It diverges: the likelihood keeps rising with the total.")


def with_bootstrap(name: str, hits: Counts, *, participants: int) -> MarginEstimate:
    """The 95% percentile interval over matrices drawn from the estimator's own fitted model."""
    point = margin_estimate(name, hits, participants=participants)
    if point.estimate is None:
        return point
    f = _frequencies(hits, participants)
    seed = hashlib.sha256(name.encode() + f.astype("<f8").tobytes()).digest()
    rng = np.random.default_rng(int.from_bytes(seed))
    drawn = rng.multinomial(round(point.estimate), _fitted(name, f), REPETITIONS)[:, 1:]
    distinct, which = np.unique(drawn.astype(np.float64), axis=0, return_inverse=True)
    estimates = np.sort(totals(name, distinct)[which.ravel()])
    low, high = estimates[[REPETITIONS // 40, -1 - REPETITIONS // 40]]
    # In whole problems, never under those found, and around the estimate: an estimator that is
    # biased repeats its bias in the repetitions, which can put them all on one side of it.
    low = float(max(np.floor(min(low, point.estimate)), len(hits)))
    high = float(max(np.round(high), np.ceil(point.estimate)))
    return MarginEstimate(point.estimate, interval=(low, high if np.isfinite(high) else None))


def _fitted(name: str, f: Floats) -> Floats:
    """The chances of being met by 0 to n participants."""
    n = f.shape[1]
    k = np.arange(n + 1)
    if name == "lnbzt" and f[:, :-1].any():
        fit = fit_lnbzt(f)
        [chances] = Detection(n, k).chances(fit.mu, fit.sigma)
    else:
        [p] = _CHANCES.get(name, _naive)(f)
        chances = np.exp(
            special.xlogy(k, p) + special.xlog1py(n - k, -p) - special.betaln(k + 1, n - k + 1)
        )
    return np.asarray(chances / chances.sum())
