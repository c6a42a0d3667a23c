"""Maximum likelihood for the zero-truncated logit-normal binomial, for many data sets at once."""

from dataclasses import dataclass

import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._discovery.detection import Detection, mu_at

LEAST_SIGMA = 0.05
_LOW, _HIGH = np.array([-6.0, np.log(LEAST_SIGMA)]), np.array([6.0, np.log(50.0)])
_NUDGE = 1e-4
_MOST_STEPS = 100
_LEAST_CAUGHT = 0.01
"""A fit that says under 1% of the problems are found is on its way to infinity."""


@dataclass(frozen=True)
class Fit:
    mu: Floats
    sigma: Floats
    caught: Floats
    """1 - q_0, or 0 where the fit diverges."""


def fit_lnbzt(frequencies: Floats) -> Fit:
    """A row holds f_1 to f_n. Fisher scoring on (level, ln sigma), with a damped step."""
    participants = frequencies.shape[1]
    detection = Detection(participants, np.arange(1, participants + 1))

    def model(points: Floats) -> tuple[Floats, Floats]:
        sigma = np.exp(points[:, 1])
        q = detection.chances(mu_at(points[:, 0], sigma), sigma)
        return np.log(q / q.sum(axis=1, keepdims=True)), q.sum(axis=1)

    mean_hits = frequencies @ np.arange(1, participants + 1) / frequencies.sum(axis=1)
    odds = (mean_hits - 0.9) / (participants - mean_hits + 0.1)
    points = np.column_stack([np.clip(np.log(odds) / 2, -4, 4), np.zeros(len(odds))])
    logs, caught = model(points)
    reach = np.ones(len(points))
    active = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        f, here, at = frequencies[active], points[active], logs[active]
        slopes = np.stack([model(here + _NUDGE * axis)[0] - at for axis in np.eye(2)], 1) / _NUDGE
        step = _scoring_step(f, at, slopes, here)
        step *= (reach[active] / np.maximum(np.abs(step).max(axis=1), 1.0))[:, None]
        there = np.clip(here + step, _LOW, _HIGH)
        new_logs, new_caught = model(there)
        better = (f * (new_logs - at)).sum(axis=1) > 0
        moved = active[better]
        points[moved], logs[moved], caught[moved] = (
            there[better],
            new_logs[better],
            new_caught[better],
        )
        reach[active] = np.where(better, np.minimum(2 * reach[active], 1.0), reach[active] / 3)
        active = active[
            (np.abs(there - here).max(axis=1) > 3e-4) & (caught[active] > _LEAST_CAUGHT / 3)
        ]
        if not len(active):
            break

    diverged = (caught < _LEAST_CAUGHT) | (points[:, 1] >= _HIGH[1])
    sigma = np.exp(points[:, 1])
    return Fit(mu_at(points[:, 0], sigma), sigma, np.where(diverged, 0.0, np.minimum(caught, 1.0)))


def _scoring_step(frequencies: Floats, logs: Floats, slopes: Floats, points: Floats) -> Floats:
    score = np.einsum("rk,rik->ri", frequencies, slopes)
    expected = np.exp(logs) * frequencies.sum(axis=1, keepdims=True)
    information = np.einsum("rik,rjk->rij", slopes * expected[:, None], slopes) + 1e-9 * np.eye(2)
    step = np.linalg.solve(information, score[..., None])[..., 0]
    # Where sigma is at its floor and wants to go lower, only the level moves.
    pinned = (points[:, 1] <= _LOW[1]) & (step[:, 1] < 0)
    step[pinned, 0], step[pinned, 1] = score[pinned, 0] / information[pinned, 0, 0], 0.0
    return np.asarray(step)
