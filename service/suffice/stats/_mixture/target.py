"""The posterior that a chain samples, and the one place where kernels choose a family."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from suffice.stats._arrays import Floats
from suffice.stats._mixture import beta_binomial, negative_binomial, student
from suffice.stats._mixture.compiling import called_kernel, kernel
from suffice.stats._mixture.model import (
    BETA_BINOMIAL,
    MOST_CLUSTERS,
    STUDENT,
    Cluster,
    Constants,
    Mixture,
    Observations,
)


class Target(NamedTuple):
    """A mixture and its observations, in a form that compiled code can take."""

    family: int
    dimensions: int
    constants: Constants
    log_normaliser: float
    decay: float
    concentration: float
    seen: Observations
    devices: float
    mean_effort: float
    says_little: bool
    """A device at the limit would mostly show no failure."""
    log_decay: float
    log_gamma_of_each: Floats
    """ln Gamma(concentration / K), by K."""


def target_of(mixture: Mixture, seen: Observations) -> Target:
    family, devices = mixture.family, float(seen.devices.sum())
    a, b, c, d, e, f, g, h = map(float, family.constants())
    effort = float((seen.effort * seen.devices).sum() / devices)
    return Target(
        family=family.code,
        dimensions=family.dimensions,
        constants=(a, b, c, d, e, f, g, h),
        log_normaliser=family.log_normaliser(),
        decay=float(mixture.decay),
        concentration=float(mixture.concentration),
        seen=seen,
        devices=devices,
        mean_effort=effort,
        says_little=effort * {STUDENT: math.inf, BETA_BINOMIAL: 1 - a}.get(family.code, 1.0) < 0.5,
        log_decay=math.log(mixture.decay) if mixture.decay else -math.inf,
        log_gamma_of_each=special.gammaln(
            mixture.concentration / np.arange(MOST_CLUSTERS + 1).clip(1)
        ),
    )


@called_kernel
def log_prior(target: Target, cluster: Cluster) -> float:
    """The normalised prior density of a cluster; -inf where its numbers would overflow."""
    if target.family == STUDENT:
        density = student.log_prior(target.constants, cluster)
    elif target.family == BETA_BINOMIAL:
        density = beta_binomial.log_prior(target.constants, cluster)
    else:
        density = negative_binomial.log_prior(target.constants, cluster)
    return density - target.log_normaliser


@called_kernel
def fill_density(target: Target, cluster: Cluster, density: Floats) -> None:
    """Write the likelihood of each observation under the cluster."""
    if target.family == STUDENT:
        student.fill_density(target.constants, cluster, target.seen, density)
    elif target.family == BETA_BINOMIAL:
        beta_binomial.fill_density(cluster, target.seen, density)
    else:
        negative_binomial.fill_density(cluster, target.seen, density)


@kernel
def good_share(target: Target, cluster: Cluster) -> float:
    if target.family == STUDENT:
        return student.good_share(target.constants, cluster)
    if target.family == BETA_BINOMIAL:
        return beta_binomial.good_share(target.constants, cluster)
    return negative_binomial.good_share(cluster)


@called_kernel
def information(target: Target, cluster: Cluster, devices: float) -> Cluster:
    if target.family == STUDENT:
        return student.information(target.constants, cluster, devices)
    if target.family == BETA_BINOMIAL:
        return beta_binomial.information(target.constants, cluster, devices, target.mean_effort)
    return negative_binomial.information(target.constants, cluster, devices, target.mean_effort)
