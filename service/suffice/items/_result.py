"""What an assessment finds. It is stored in the log, so fields are only ever added."""

from pydantic import ConfigDict, Field

from suffice.items._fields import Output
from suffice.stats._summary import Summary


class FixedTest(Output):
    """One of the tests of ISO 20072, which hold only at a sample size that was fixed beforehand."""

    decides: bool = False
    """If not, it is shown as a comparison."""
    passed: bool | None = None
    """None where it cannot be run as yet."""
    summary: str
    figures: dict[str, float] = Field(default_factory=dict)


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

    @property
    def a_to_pass(self) -> float:
        """The probability that has to exceed alpha."""
        return self.a

    def lines(self) -> list[str]:
        """The kind's own details, for the terminal."""
        return []
