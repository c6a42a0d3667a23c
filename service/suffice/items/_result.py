"""What an assessment finds. It is stored in the log, so fields are only ever added."""

import math

from pydantic import ConfigDict, Field

from suffice.items._display import Fact
from suffice.items._fields import Output
from suffice.items._wording import share_text
from suffice.stats._summary import Summary


class FixedTest(Output):
    """One of the tests of ISO 20072, which hold only at a sample size that was fixed beforehand."""

    decides: bool = False
    """If not, it is shown as a comparison."""
    passed: bool | None = None
    """None where it cannot be run as yet."""
    summary: str
    figures: dict[str, float] = Field(default_factory=dict)


class Guarantee(Output):
    """The evidence against "the requirement is not met". See docs/guarantee.md."""

    evidence: float
    needed: float
    met: bool
    bound: float | None
    """With `confidence`, at least this share is good."""
    confidence: float
    required: bool
    """Whether a pass needs it."""
    not_cleared: int | None = None
    """Where each device has evidence of its own, those with too little."""

    @property
    def evidence_text(self) -> str:
        """Rounded down, so that what falls short never reads as enough."""
        if not 0.01 <= self.evidence < 1e6:
            shown = "under 0.01" if self.evidence < 1 else "over a million"
        else:
            steps = 10 ** max(2 - math.floor(math.log10(max(self.evidence, 1))), 0)
            shown = f"{math.floor(self.evidence * steps + 1e-9) / steps:,g}"
        return f"{shown}, where {self.needed:,.6g} is needed"

    @property
    def bound_text(self) -> str | None:
        if self.bound is None:
            return None
        digits = min(max(math.ceil(-math.log10(1 - self.bound)) - 1, 1), 4)
        share = math.floor(self.bound * 10 ** (digits + 2)) / 10**digits
        return (
            f"With {share_text(self.confidence)} confidence, at least {share:.{digits}f}% are good"
        )


class Result(Output):
    # A kind's own fields are kept when a stored result is read back as this class.
    model_config = ConfigDict(extra="allow")

    a: float
    """The posterior probability that the requirement holds."""
    b: float
    prior_a: float
    mcse: float = 0.0
    converged: bool = True
    good_share: Summary | None = None
    warnings: list[str] = Field(default_factory=list)
    wants_supplement: bool = False
    """Slow parts that decide nothing, such as bootstrap intervals, are still to be added."""
    summary: str | None = None
    """The evidence in a few words."""
    reason: str | None = None
    """Why it can neither pass nor fail as things stand, if it cannot."""
    fixed_test: FixedTest | None = None
    guarantee: Guarantee | None = None
    no_chance: str | None = None
    """Why it has next to no chance of passing, if so. That is advice, and decides nothing."""

    @property
    def lacks_guarantee(self) -> bool:
        """Whether nothing bounds how often a pass on this result is wrong, though it could."""
        fixed = self.fixed_test is not None and self.fixed_test.decides
        return self.guarantee is not None and not self.guarantee.met and not fixed

    @property
    def a_to_pass(self) -> float:
        """The probability that has to exceed alpha."""
        return self.a

    def lines(self) -> list[str]:
        """The kind's own details, for the terminal."""
        return []


def guarantee_facts(result: Result) -> list[Fact]:
    if (found := result.guarantee) is None:
        return []
    text = f"{'Met' if found.met else 'Not met'}. The evidence is {found.evidence_text}"
    if found.not_cleared:
        text += f". Not cleared by their own results so far: {found.not_cleared:,}"
    facts = [Fact("The guarantee" if found.required else "The guarantee (not required)", text)]
    return facts + ([Fact("What is shown", found.bound_text)] if found.bound_text else [])
