import math

import numpy as np
import pytest

from benchmarks.calibration import SPREAD, binned, simulate
from benchmarks.factories import Factories
from suffice.stats._mixture.beta_binomial import BetaBinomial
from suffice.stats._mixture.chains import Chains
from suffice.stats._mixture.convergence import estimate
from suffice.stats._mixture.model import Mixture
from suffice.stats._mixture.negative_binomial import NegativeBinomial
from suffice.stats._mixture.posterior import posterior
from suffice.stats._mixture.prior import prior
from suffice.stats._mixture.sampler import SHARE
from suffice.stats._mixture.student import Student
from tests.examples import cell_of, reading_of
from tests.shared import reference

TWO_SIDED = Mixture(Student())

# Every prior parameter is off its default in one of these.
UNUSUAL = {
    "student": (
        Mixture(Student(-1, math.inf, 2.0, 90.0, 0.4, 0.5, 2.0, 0.7), decay=0.7, concentration=3),
        [-0.5, -0.4, 0.9, 1.0],
    ),
    "conceded": (
        Mixture(Student(tau_scale=400, mu_weight=0.3)),
        [-0.2, 0.0, 0.1, 0.2, -0.1, 0.3, math.nan],
    ),
    "one student": (Mixture(Student(mu_weight=1.0), decay=0), [-0.2, 0.1, 0.3]),
    "beta": (
        Mixture(BetaBinomial(0.6, 0.2, 0.7, 0.2), decay=0.6, concentration=0.5),
        [[19, 20], [19, 20], [13, 20], [26, 40]],
    ),
    "rare events": (
        Mixture(NegativeBinomial(0.05, 2.0, 0.2, 0.3), concentration=2),
        [[0, 0.4]] * 14 + [[1, 0.4]] * 2,
    ),
    "gamma": (
        Mixture(NegativeBinomial(0.05, 2.0, 0.2, 0.3), concentration=4),
        [[0, 9.0], [1, 8.0], [3, 5.0], [2, 4.0]],
    ),
}


@pytest.mark.parametrize("name", UNUSUAL)
@pytest.mark.slow
def test_it_agrees_with_importance_sampling_from_the_prior(name):
    mixture, data = UNUSUAL[name]
    data = np.array(data, dtype=float)
    factories = Factories(np.random.default_rng(0), mixture, 300_000)
    good = factories.good_share >= 0.9
    weights = factories.likelihood(data)
    weights /= weights.sum()
    expected = weights @ good
    error = np.linalg.norm(weights * (good - expected))
    found = posterior(mixture, data, content=0.9, pass_above=0.01)
    assert 0.05 < expected < 0.95
    assert error < 0.004
    # 0.002 more for the finite pool from which the check draws its own clusters.
    assert abs(found.a - expected) < 3 * math.hypot(error, found.mcse) + 0.002
    assert prior(mixture, content=0.9).a == pytest.approx(good.mean(), abs=0.008)


@pytest.mark.thorough
def test_two_devices_in_many_clusters_to_within_a_fifth_of_a_percent():
    """Here a sweep whose order of moves depended on the state would be off by 0.004."""
    mixture = Mixture(BetaBinomial(0.6), decay=0.7, concentration=5)
    data = np.array([[9.0, 10], [5, 10]])
    good = total = 0
    for seed in range(6):
        factories = Factories(np.random.default_rng(seed), mixture, 400_000)
        weights = factories.likelihood(data)
        good, total = good + weights @ (factories.good_share >= 0.5), total + weights.sum()
    chains = Chains(np.random.default_rng(0), mixture, mixture.family.observations(data))
    chains.run_to(150_000)
    assert (chains.trace[..., SHARE] >= 0.5).mean() == pytest.approx(good / total, abs=0.002)


@pytest.mark.parametrize("name", ["beta", "gamma"])
@pytest.mark.slow
def test_devices_that_show_nothing_leave_the_prior_as_it_was(name):
    """With so many devices every move runs, and a wrong acceptance ratio would shift the result."""
    mixture, _ = UNUSUAL[name]
    nothing = np.tile([0.0, 0.0 if name == "beta" else 1e-30], (300, 1))
    chains = Chains(np.random.default_rng(0), mixture, mixture.family.observations(nothing))
    chains.run_to(15_000)
    expected = Factories(np.random.default_rng(0), mixture, 300_000).good_share
    for content in (0.1, 0.5, 0.9):
        found = estimate(chains.trace[..., SHARE] >= content)
        assert abs(found.probability - (expected >= content).mean()) < 3 * found.mcse + 0.003


@pytest.mark.parametrize("kind", SPREAD)
@pytest.mark.thorough
def test_a_matches_how_often_factories_from_the_prior_are_good(kind):
    rows = simulate(SPREAD[kind], count=400, seed=0, most_sweeps=256)
    bins = binned(rows)
    assert min(b.factories for b in bins) >= 15
    assert max(abs(b.z) for b in bins) < 3.3  # Two-sided 0.1%.
    rows[:, 0] **= 0.5  # The same check sees a flattering engine.
    assert max(abs(b.z) for b in binned(rows)) > 3.3


@pytest.mark.parametrize(
    "name",
    ["two_moulds", "two_sided_one_outlier", "piston_rings_first_25", "pumps", "probability_93"],
)
@pytest.mark.slow
def test_the_spread_over_30_seeds_is_at_most_one_and_a_half_mcse(name):
    case = reference("compliance.json")[name]
    item = cell_of(case["item"]).item
    data = np.array([item.row([reading_of(item, row)]) for row in case["data"]], dtype=float)
    options = {"content": case["content"], "pass_above": 0.95}
    runs = [
        posterior(Mixture(item.family()), data, **options, rng=np.random.default_rng(seed))
        for seed in range(30)
    ]
    assert all(run.converged and run.mcse <= 0.005 for run in runs)
    # Near a threshold the runs end at errors from 0.001 to 0.005, so each is held to its own.
    a, mcse = np.array([(run.a, run.mcse) for run in runs]).T
    assert math.sqrt((((a - a.mean()) / mcse) ** 2).sum() / 29) <= 1.5


@pytest.mark.slow
def test_sampling_goes_on_near_and_past_a_threshold():
    data = np.linspace(-0.5, 0.5, 20)
    rough = posterior(TWO_SIDED, data, content=0.975)
    assert 0.001 < rough.mcse <= 0.005
    past = posterior(TWO_SIDED, data, content=0.975, pass_above=0.5)
    assert past.draws > 15_000
    for thresholds in (
        {"pass_above": past.a + 0.001},
        {"pass_above": past.a - 0.005},
        {"fail_below": past.a - 0.001},
    ):
        assert posterior(TWO_SIDED, data, content=0.975, **thresholds).mcse <= 0.001


def test_a_threshold_of_three_nines_can_be_crossed():
    found = posterior(TWO_SIDED, np.linspace(-0.2, 0.2, 300), content=0.95, pass_above=0.999)
    assert found.a - 2 * found.mcse > 0.999


def test_a_run_that_is_cut_short_says_that_it_did_not_converge():
    found = posterior(TWO_SIDED, np.linspace(-0.7, 0.7, 20), content=0.95, most_sweeps=512)
    assert found.mcse > 0.005
    assert not found.converged


def test_one_chain_in_another_mode_is_noticed_though_the_error_looks_small():
    chances = np.array([0.97] * 7 + [0.94])[:, None]
    found = estimate(np.random.default_rng(0).random((8, 4000)) < chances)
    assert found.mcse < 0.005
    assert not found.chains_agree


def test_the_clusters_and_the_good_share_of_a_known_population():
    rng = np.random.default_rng(0)
    data = np.repeat([-0.6, 0.2, 3.0], [450, 450, 100]) + rng.normal(0, 0.05, 1000)
    found = posterior(TWO_SIDED, data, content=0.95)
    assert max(found.clusters, key=found.clusters.get) == 3
    # The 95% interval of Beta(900, 100).
    assert found.good_share.interval == pytest.approx((0.881, 0.918), abs=0.005)


GOOD = np.linspace(-0.3, 0.3, 40)
EXTREME = {
    "an overflow code": (TWO_SIDED, np.r_[GOOD, [9.9e37] * 5]),
    "infinitely far both ways": (TWO_SIDED, np.r_[GOOD, [1e308, -np.inf, -50, 50, 7]]),
    "conceded": (TWO_SIDED, np.r_[GOOD, [np.nan] * 5]),
    "only conceded": (Mixture(Student(upper=math.inf)), np.full(3, np.nan)),
    "all equal and outside": (TWO_SIDED, np.full(40, 1.5)),
    "dead devices": (Mixture(BetaBinomial(0.99)), np.array([[1e9, 1e9]] * 40 + [[0, 1e9]] * 5)),
    "bursts": (Mixture(NegativeBinomial()), np.array([[1, 100.0]] * 40 + [[1e6, 1.0]] * 5)),
    "no exposure": (Mixture(NegativeBinomial()), np.array([[0, 1e-30]] * 40)),
}


@pytest.mark.parametrize("name", EXTREME)
def test_extreme_data_gets_an_answer_and_no_pass(name):
    found = posterior(*EXTREME[name], content=0.975, pass_above=0.95)
    assert found.converged
    assert found.a < 0.1  # Five bad devices in 45 leave P(bad share < 0.025) near 0.005.
