"""The posterior probability that enough of the devices produced are good."""

import hashlib
import math
import struct
from dataclasses import dataclass

import numpy as np

from suffice.stats._arrays import Floats
from suffice.stats._mixture.convergence import Estimate, estimate
from suffice.stats._mixture.curves import Curve, fitted_curve, share_curve
from suffice.stats._mixture.model import Mixture, Observations
from suffice.stats._mixture.pooling import chains_for
from suffice.stats._mixture.sampler import OCCUPIED, OUT_OF_RANGE, SHARE
from suffice.stats._mixture.student import Student
from suffice.stats._summary import Summary

MCSE = 0.005
MCSE_TO_DECIDE = 0.001
NEAR = 4.0
"""A threshold is near within this many `mcse`. With three, too many runs that began on a lucky
stretch would stop there."""
_CLEAR = 8.0
"""It is clearly passed by this many."""

_AIM = 0.9  # A little beyond, since the error is itself an estimate.

_FIRST_SWEEPS = 512
_SWEEPS_FOR_THE_FIT = 32
_SWEEPS_TO_DECIDE = 2048  # A short run can miss a rare stay in a bad mode, and so flatter `a`.


@dataclass(frozen=True)
class Posterior:
    a: float
    mcse: float
    converged: bool
    draws: int
    good_share: Summary
    clusters: dict[int, float]
    """The probability of each number of occupied clusters."""
    share_curve: Curve | None = None
    fitted: Curve | None = None


def posterior(
    mixture: Mixture,
    data: Floats,
    *,
    content: float,
    pass_above: float = math.inf,
    fail_below: float = -math.inf,
    rng: np.random.Generator | None = None,
    most_sweeps: int | None = None,
) -> Posterior:
    """P(sum_k w_k g_k >= content | data), for weights w_k and clusters' good shares g_k.

    The model is that of section 6 of Christescu's critique of ISO 20072. `data` has a row for each
    device, at least one. Sampling goes on until the error is `MCSE`, or `MCSE_TO_DECIDE` near
    a threshold. Without `rng` the seed comes from the model and the multiset of the data.

    >>> posterior(Mixture(Student()), np.linspace(-0.3, 0.3, 40), content=0.95).a > 0.95
    True
    """
    family = mixture.family
    seen = family.observations(data)
    chains = chains_for(rng or _derived_generator(mixture, seen, content), mixture, data, seen)
    # The budget is counted in sweeps, never in seconds, so that the result is reproducible.
    most_sweeps = most_sweeps or min(max(10**8 // len(seen.result), 40_000), 300_000)
    sweeps = _FIRST_SWEEPS
    while True:
        chains.run_to(sweeps)
        kept = chains.trace[:, _further_warm_up(chains.trace) :]
        found = estimate(kept[..., SHARE] >= content, worth=chains.worth)
        reach = NEAR * found.mcse
        may_decide = not fail_below + reach < found.probability < pass_above - reach
        margin = max(found.probability - pass_above, fail_below - found.probability)
        required = MCSE_TO_DECIDE if may_decide and margin < _CLEAR * found.mcse else MCSE
        # A threshold such as 0.999 could never be cleared by twice an error of 0.001.
        near = [t for t in (fail_below, pass_above) if abs(found.probability - t) <= reach]
        strictest = min([required, *(min(t, 1 - t) / 10 for t in near)])
        growth = _growth_needed(found, strictest)
        if required < MCSE and margin > 0 and growth > 1:  # It may be clearly past before that.
            clear_at = min(_AIM * margin / _CLEAR, MCSE)
            growth = max(_growth_needed(found, max(strictest, clear_at)), 1.1)
        if may_decide:
            growth = max(growth, _SWEEPS_TO_DECIDE / sweeps)
        in_range = not kept[..., OUT_OF_RANGE].any()
        if not (found.chains_agree and in_range):
            growth = max(growth, 1.5)
        if growth <= 1 or sweeps >= most_sweeps:
            break
        sweeps = min(math.ceil(sweeps * min(max(growth, 1.1), 4.0)), most_sweeps)

    occupied = np.bincount(kept[..., OCCUPIED].astype(np.int64).ravel())
    draws = int(occupied.sum())
    return Posterior(
        a=found.probability,
        mcse=found.mcse,
        converged=found.mcse <= required and found.chains_agree and in_range,
        draws=draws,
        good_share=Summary.of_shares(kept[..., SHARE]),
        clusters={t: int(times) / draws for t, times in enumerate(occupied) if times},
        share_curve=share_curve(kept[..., SHARE], content),
        fitted=fitted_curve(family, chains.factories(_SWEEPS_FOR_THE_FIT), family.span(seen)),
    )


def _growth_needed(found: Estimate, wanted: float) -> float:
    """By what factor the run must lengthen; 1 or less when it is done."""
    growth = (found.mcse / wanted) ** 2
    # Half way first: the error so far is itself a noisy estimate, and mostly a high one.
    return growth / 2 if growth > 3 else growth


def _further_warm_up(trace: Floats) -> int:
    """A long run sets more aside, and so does one with a chain that was still out of range."""
    sweeps = trace.shape[1]
    last_astray = int(np.flatnonzero(trace[..., OUT_OF_RANGE].any(axis=0)).max(initial=0))
    return min(max(sweeps // 32, 2 * last_astray), sweeps // 2)


def _derived_generator(mixture: Mixture, seen: Observations, content: float) -> np.random.Generator:
    """Seeded by what the posterior depends on and nothing else, so no one can shop for a seed."""
    family = mixture.family
    numbers = (family.code, *family.constants(), mixture.decay, mixture.concentration, content)
    digest = hashlib.sha256(struct.pack(f"<{len(numbers)}d", *(x + 0.0 for x in numbers)))
    for column in (seen.result, seen.effort, seen.devices):
        digest.update(column.astype("<f8").tobytes())
    return np.random.default_rng(int.from_bytes(digest.digest()))


def compile_kernels() -> None:
    """Compile the sampler, or load it from the cache, before the first cell needs it.

    What weighs pooled draws is small and seldom needed, so the first large cell compiles that.
    """
    posterior(Mixture(Student()), np.zeros(1), content=0.5, most_sweeps=_FIRST_SWEEPS)
