"""Chains on pools of devices against chains on the devices themselves. All data is simulated."""

import math

import numpy as np
import pytest

from benchmarks.engine import CONTENT, cell
from suffice.stats._mixture.chains import Chains
from suffice.stats._mixture.convergence import estimate
from suffice.stats._mixture.model import Mixture
from suffice.stats._mixture.pooling import PooledChains, chains_for, pooled
from suffice.stats._mixture.posterior import posterior
from suffice.stats._mixture.sampler import SHARE
from suffice.stats._mixture.student import Student

pytestmark = pytest.mark.slow

ONE_CLUSTER = Mixture(Student(), decay=0)
_, VALUES = cell("continuous", 60)


def estimated(chains, draws, content):
    chains.run_to(draws)
    return estimate(chains.trace[:, draws // 32 :, SHARE] >= content)


def errors_apart(first, second):
    return abs(first.probability - second.probability) / math.hypot(first.mcse, second.mcse)


@pytest.mark.parametrize(("flattering", "given_up"), [(0.96, False), (0.8, True)])
def test_pools_that_flatter_the_devices_do_not_flatter_the_result(flattering, given_up):
    rng = np.random.default_rng(0)
    seen, pools = (ONE_CLUSTER.family.observations(VALUES * scale) for scale in (1, flattering))
    real, unweighted = (estimated(Chains(rng, ONE_CLUSTER, s), 4000, 0.97) for s in (seen, pools))
    chains = PooledChains(rng, ONE_CLUSTER, seen, pools)
    assert errors_apart(estimated(chains, 4000, 0.97), real) < 3
    assert errors_apart(unweighted, real) > 10
    assert chains.given_up == given_up


@pytest.mark.parametrize("kind", ["two moulds", "probability", "skewed rate"])
def test_a_large_cell_has_the_same_posterior_either_way(kind):
    rng, (mixture, data) = np.random.default_rng(0), cell(kind, 1200)
    seen = mixture.family.observations(data)
    plain, chains = Chains(rng, mixture, seen), chains_for(rng, mixture, data, seen)
    plain.run_to(1000)
    for content in np.quantile(plain.trace[..., SHARE], [0.1, 0.5]):
        assert errors_apart(estimated(chains, 600, content), estimated(plain, 1000, content)) < 3.3
    assert not chains.given_up


def test_the_order_of_the_devices_changes_nothing():
    mixture, data = cell("rate", 1200)
    shuffled = np.random.default_rng(0).permutation(data)
    first, second = (posterior(mixture, rows, content=CONTENT) for rows in (data, shuffled))
    assert (first.a, first.good_share) == (second.a, second.good_share)


def test_no_bad_or_conceded_device_is_lost_in_a_pool():
    data = np.r_[np.linspace(-0.5, 0.5, 1960), [np.nan] * 20, [1e308, -np.inf, 1.2, -3] * 5]
    pools = pooled(Student(), data)
    assert pools.devices.sum() == 2000
    assert pools.devices[abs(pools.result) > 1].sum() == 40
    # Of Beta(1960, 40), which takes no shape into account.
    found = posterior(Mixture(Student()), data, content=0.95).good_share
    assert found.interval == pytest.approx((0.9734, 0.9857), abs=0.002)
