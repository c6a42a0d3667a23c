"""Weighs what more participants would save against what they cost. The costs are the user's own."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from suffice._errors import InvalidError
from suffice.items._display import Table
from suffice.items._fields import Output, loose_key
from suffice.items._item import Record
from suffice.items._plan import Cell
from suffice.items._problems import Change
from suffice.items._wording import counted
from suffice.stats._discovery import worth
from suffice.stats._discovery.quadrature import Model

Amount = Annotated[float, Field(ge=0, le=1e15)]
_MOST = 100
_MOST_UNSEEN = 1000


class Costs(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    users: Amount = Field(description="How many will use the product.")
    threshold: Amount = Field(description="More users than this meet a critical problem: it costs.")
    cost_critical: Amount = Field(description="What it then costs, such as a recall.")
    cost_other: Amount = Field(description="For each user who meets another problem.")
    cost_participant: Amount


class Guess(Costs):
    """For planning, before anyone is tested."""

    critical_problems: int = Field(ge=0, le=200)
    other_problems: int = Field(ge=0, le=500)
    chance: float = Field(gt=0, lt=1, description="That a user meets the median problem.")
    sigma: float = Field(1.0, ge=0, le=10, description="The spread of the chances' logits.")


class Option(Output):
    participants: int
    loss: float
    gain: float
    cost: float
    net: float
    error: float
    """One standard error of `gain` and of `net`."""


class Worth(Output):
    best: int
    """The further participants with the largest expected net gain."""
    options: list[Option]
    notes: list[str]

    @property
    def summary(self) -> str:
        best = self.options[self.best]
        if not self.best:
            return "At these costs, no further participant is expected to pay their way."
        return (
            f"The best is {counted(self.best, 'more participants')}"
            f"{', or still more' * (self.best == _MOST)}: they cost {best.cost:,.0f}, and are "
            f"expected to save {best.gain:,.0f} ± {best.error:,.0f}."
        )

    @property
    def table(self) -> Table:
        shown = (self.options[n] for n in sorted({1, 3, 5, 10, 20, 40, self.best} - {0}))
        rows = [
            [str(o.participants), *(f"{x:,.0f}" for x in (o.gain, o.cost, o.net))] for o in shown
        ]
        return Table("", ["More participants", "Expected saving", "Their cost", "Net"], rows)


def _weighed(
    rng: np.random.Generator, unseen: Sequence[worth.Unseen], costs: Costs, notes: list[str]
) -> Worth:
    critical, other = (worth.chance_of_meeting(rng, some, _MOST) for some in unseen)
    given = costs.model_dump(include=set(Costs.model_fields) - {"cost_participant"})
    losses = worth.losses(critical, other, **given)
    gains = losses[:, :1] - losses
    options = [
        Option(
            participants=n,
            loss=losses[:, n].mean(),
            gain=gain.mean(),
            cost=n * costs.cost_participant,
            net=gain.mean() - n * costs.cost_participant,
            error=gain.std() / math.sqrt(len(gain)),
        )
        for n, gain in enumerate(gains.T)
    ]
    notes = [*notes, "It takes every problem that is found to be mended."]
    return Worth(best=max(options, key=lambda o: o.net).participants, options=options, notes=notes)


def worth_beforehand(guess: Guess) -> Worth:
    rng, counts = np.random.default_rng(0), (guess.critical_problems, guess.other_problems)
    unseen = [worth.unseen_before(rng, count, guess.chance, guess.sigma) for count in counts]
    return _weighed(rng, unseen, guess, [])


def worth_of_more(
    cell: Cell,
    events: Sequence[Record | Change],
    costs: Costs,
    *,
    critical: Collection[str],
    unrated: Collection[str],
) -> Worth:
    """The `critical` problems are fitted apart from the others. Both are given by name."""
    item: Any = cell.item
    if not item.tracks_problems:
        raise InvalidError.at("item", f"{item.key} does not record problems")
    met, rng = item.problems_by_participant(events), np.random.default_rng(0)
    hits = Counter(loose_key(name) for names in met.values() for name in names)
    if len(met) < 2 or not hits:
        raise InvalidError("it takes two participants and a problem to tell what more would find")
    gravest, unseen, notes = set(map(loose_key, critical)), [], []
    for sort, is_critical in (("critical", True), ("other", False)):
        own = np.array([n for key, n in hits.items() if (key in gravest) == is_critical], np.int64)
        if not len(own):
            notes.append(
                f"No {sort} problem has been found, so none is allowed for. There may be some."
            )
            unseen.append(worth.NONE_UNSEEN)
            continue
        bound = min(item.bound(len(own)), len(own) + _MOST_UNSEEN)
        joint = Model(len(met), own, item.model_prior).joint(bound)
        unseen.append(worth.unseen_after(rng, joint, len(own), len(met)))
        if len(own) < 5:
            notes.append(f"With only {counted(len(own), f'{sort} problems')} found, this is rough.")
    if count := len(hits.keys() & set(map(loose_key, unrated))):
        notes.append(f"Problems with no severity, which are taken as not critical: {count:,}.")
    return _weighed(rng, unseen, costs, notes)
