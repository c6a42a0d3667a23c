"""What more participants are worth, against a plain simulation. All data is simulated."""

import numpy as np
import pytest
from scipy import special

from suffice.items._item import Record
from suffice.planning._worth import Costs, Guess, worth_beforehand, worth_of_more
from tests import examples as e

COSTS = {
    "users": 1000,
    "threshold": 50,
    "cost_critical": 1e5,
    "cost_other": 30,
    "cost_participant": 900,
}


def meets(rng, chances, more):
    """Tests `more` people one by one. The chance that a user meets a problem that none did."""
    unfound = ~(rng.random((more, *chances.shape)) < chances).any(axis=0)
    return 1 - np.prod(1 - chances * unfound, axis=1)


def loss(critical, other):
    return 1e5 * np.mean(1000 * critical > 50) + 30 * 1000 * np.mean(other) * np.mean(1 - critical)


def test_before_anyone_is_tested():
    found = worth_beforehand(Guess(**COSTS, critical_problems=2, other_problems=8, chance=0.2))
    rng = np.random.default_rng(5)
    chances = [special.expit(rng.normal(special.logit(0.2), 1, (20_000, k))) for k in (2, 8)]
    net = {n: -loss(*(meets(rng, c, n) for c in chances)) - 900 * n for n in (0, 5, 15, 25, 60)}
    for n in net:
        assert found.options[n].net == pytest.approx(net[n] - net[0], abs=3500)
    assert abs(found.best - max(net, key=net.get)) <= 10


@pytest.mark.slow
def test_after_four_participants_against_rejection_sampling():
    """Whole studies are drawn from the prior, and those that give these very counts are kept."""
    rng, n, bound = np.random.default_rng(6), 4, 8

    def unseen_given(hits):
        runs = 1_500_000
        sigma = np.sqrt(10 / rng.chisquare(10, (runs, 1)))
        chances = special.expit(
            rng.normal(-1, 1, (runs, 1)) + sigma * rng.normal(size=(runs, bound))
        )
        chances *= np.arange(bound) < rng.integers(1, bound + 1, (runs, 1))
        met = rng.binomial(n, chances)
        same = (np.sort(met, axis=1) == [0] * (bound - len(hits)) + hits).all(axis=1)
        return chances[same] * (met[same] == 0)

    prior = {"mu_mean": -1, "mu_sd": 1, "sigma_df": 10, "sigma_scale": 1}
    cell = e.cell_of({"kind": "discovery", "max_problems": bound, "prior": prior})
    sessions = e.sessions([1, 2, 1, 1, 3], n)
    records = [Record(s["subject"], e.reading_of(cell.item, [s["problems"]])) for s in sessions]
    found = worth_of_more(cell, records, Costs(**COSTS), critical=["K0", "K1"], unrated=["K4"])
    unseen = [unseen_given(hits) for hits in ([1, 2], [1, 1, 3])]
    for more in (0, 5, 20):
        expected = loss(*(meets(rng, chances, more) for chances in unseen))
        assert found.options[more].loss == pytest.approx(expected, abs=2500)
    assert "taken as not critical: 1." in " ".join(found.notes)
