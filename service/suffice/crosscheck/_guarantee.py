"""The guarantee's evidence again, written from docs/guarantee.md in plain loops.

Where the engine has a fixed grid and arrays, this has adaptive quadrature and one number at a time.
"""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any

import scipy

Subjects = Sequence[Sequence[Any]]

_ALTERNATIVES = ((0.5, 0.1), (0.2, 0.3), (0.05, 0.3), (0.01, 0.3))


def _log_mean(log_ratio: Callable[[float], float]) -> float:
    logs = [math.log(weight) + log_ratio(rho) for rho, weight in _ALTERNATIVES]
    return max(logs) + math.log(sum(math.exp(one - max(logs)) for one in logs))


def _log_p(n: float, x: float, e: float) -> float:
    return _log_mean(lambda rho: x * math.log(rho) + (n - x) * math.log((1 - rho * e) / (1 - e)))


def _log_g(n: int, r: float, share: float) -> float:
    d = -NormalDist().inv_cdf(share)

    def height(u: float) -> float:
        return (n - 1) * math.log(u) - u * u / 2 + d * r * u

    top = max((d * r + math.sqrt((d * r) ** 2 + 4 * (n - 1))) / 2, 1e-9)
    area, _ = scipy.integrate.quad(
        lambda u: math.exp(height(u) - height(top)), max(top - 12, 0), top + 12, points=[top]
    )
    return math.log(area) + height(top) - n * d * d / 2


def _log_t(distances: list[float]) -> Callable[[float], float]:
    largest = max(map(abs, distances)) or 1
    scaled, n = [y / largest for y in distances], len(distances)
    r = sum(scaled) / (math.hypot(*scaled) or 1)

    def at(e: float) -> float:
        borderline = _log_g(n, r, e)
        return _log_mean(lambda rho: _log_g(n, r, rho * e) - borderline)

    return at


def of_values(item: Any, subjects: Subjects, content: float) -> float:
    """Each of these gives the evidence's logarithm."""
    values, e = [first.value for first, *_ in subjects], 1 - content
    low = -math.inf if item.lower is None else item.lower
    high = math.inf if item.upper is None else item.upper
    counting = _log_p(len(values), sum(not low <= value <= high for value in values), e)
    if not item.normal:
        return counting
    if any(map(math.isnan, values)):
        return counting + math.log(0.1)
    scale = math.log if item.scale == "log" else lambda x: max(min(x, 1e200), -1e200)
    tails = [
        _log_t([sign * (scale(value) - scale(limit)) for value in values])
        for sign, limit in ((1, low), (-1, high))
        if math.isfinite(limit)
    ]

    def part(tail: int, j: int) -> float:
        return math.log(j / 49) + tails[tail](j * e / 50) if j else -math.inf

    t = tails[0](e) if len(tails) == 1 else min(max(part(0, j), part(1, 49 - j)) for j in range(50))
    return max(t + math.log(0.9), counting + math.log(0.1))


def of_outcomes(item: Any, subjects: Subjects, content: float) -> float:
    failures = sum(first.passed is False for first, *_ in subjects)
    return _log_p(len(subjects), failures, 1 - (item.target or content))


def _of_devices(
    item: Any, subjects: Subjects, content: float, own: Callable[[Sequence[Any]], float]
) -> float:
    not_cleared = sum(
        any(r.is_conceded for r in readings) or own(readings) < math.log(item.clear_at)
        for readings in subjects
    )
    return _log_p(len(subjects), not_cleared, (1 - content) * (1 - 1 / item.clear_at))


def of_trials(item: Any, subjects: Subjects, content: float) -> float:
    def own(readings: Sequence[Any]) -> float:
        trials = sum(r.trials for r in readings)
        return _log_p(trials, trials - sum(r.successes for r in readings), 1 - item.lower)

    return _of_devices(item, subjects, content, own)


def of_exposures(item: Any, subjects: Subjects, content: float) -> float:
    def own(readings: Sequence[Any]) -> float:
        events, exposure = sum(r.events for r in readings), sum(r.exposure for r in readings)
        return _log_mean(lambda rho: events * math.log(rho) + (1 - rho) * item.upper * exposure)

    return _of_devices(item, subjects, content, own)
