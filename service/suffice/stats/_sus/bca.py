"""The expanded BCa bootstrap interval for a mean."""

import hashlib
import math

import numpy as np
import scipy
from scipy import special

from suffice.stats._arrays import Floats

_LATTICES = (2.5, 100 / 36)  # The steps between scores, with ten questions and with nine.
_RESAMPLES = 20_000
_CHUNK = 2_000_000


def _exact(steps: Floats, step: float) -> tuple[Floats, Floats]:
    """A resample's sum is n independent draws, so its distribution is an n-fold convolution."""
    n, least = len(steps), steps.min()
    one = np.bincount((steps - least).astype(np.int64)) / n
    length = n * (len(one) - 1) + 1
    padded = scipy.fft.next_fast_len(length, real=True) or length
    chances = scipy.fft.irfft(scipy.fft.rfft(one, padded) ** n, padded)[:length]
    return step * (least + np.arange(length) / n), np.maximum(chances, 0.0)


def _resampled(scores: Floats) -> tuple[Floats, Floats]:
    n = len(scores)
    rng = np.random.default_rng(
        int.from_bytes(hashlib.sha256(scores.astype("<f8").tobytes()).digest())
    )
    sizes = map(
        len, np.array_split(range(_RESAMPLES), min(_RESAMPLES * n // _CHUNK + 1, _RESAMPLES))
    )
    means = np.concatenate([scores[rng.integers(n, size=(size, n))].mean(axis=1) for size in sizes])
    return np.sort(means), np.full(_RESAMPLES, 1 / _RESAMPLES)


def _bootstrap_means(scores: Floats) -> tuple[Floats, Floats]:
    """In order, with their chances."""
    for step in _LATTICES:
        steps = np.round(scores / step)
        if np.abs(steps * step - scores).max() < 1e-10:
            return _exact(steps, step)
    return _resampled(scores)


def bca_interval(scores: Floats, confidence: float) -> tuple[float, float]:
    """For sorted scores that are not all equal. It is expanded by using t sqrt(n/(n - 1)) for z."""
    n, deviations = len(scores), scores - scores.mean()
    means, chances = _bootstrap_means(scores)
    strictly_below = chances[means < scores.mean() - 1e-9 * np.abs(deviations).max()].sum()
    bias = float(special.ndtri(np.clip(strictly_below, 1e-9, 1 - 1e-9)))
    acceleration = (deviations**3).sum() / (6 * (deviations**2).sum() ** 1.5)
    z = float(special.stdtrit(n - 1, (1 + confidence) / 2)) * math.sqrt(n / (n - 1))
    cumulative = np.cumsum(chances)[:-1]

    def end(shifted: float) -> float:
        denominator = 1 - acceleration * shifted
        # Past its pole the formula would turn back; the limit there is the distribution's end.
        level = (
            special.ndtr(bias + shifted / denominator) if denominator > 0 else float(shifted > 0)
        )
        return min(float(means[np.searchsorted(cumulative, min(level, 1 - 1e-12))]), 100.0)

    return end(bias - z), end(bias + z)
