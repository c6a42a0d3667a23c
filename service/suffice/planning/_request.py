"""What a user can ask of a simulation. See docs/planning.md."""

from typing import Annotated

from pydantic import Field, JsonValue

from suffice.items._fields import Input, Whole

MOST_SUBJECTS = 2000


class Described(Input):
    """A factory, or a population of users, in the item's own terms."""

    mean: float = Field(ge=-1e100, le=1e100)
    sd: float | None = Field(None, ge=0, le=1e100)
    problems: Annotated[Whole, Field(ge=1, le=500)] | None = None

    def __str__(self) -> str:
        return f"mean {self.mean:g} and sd {self.sd or 0:g}"


class PlanningRequest(Input):
    plan: dict[str, JsonValue]
    runs: Annotated[Whole, Field(ge=10, le=2000)] = 200
    seed: Annotated[Whole, Field(ge=0, le=2**31)] = 0
    horizon: Annotated[Whole, Field(ge=2, le=MOST_SUBJECTS)] | None = None
    """The most subjects that a run tests."""
    effort: dict[str, Annotated[float, Field(ge=1e-15, le=1e15)]] = Field(default_factory=dict)
    """By item, the trials or the exposure of each device."""
    factories: dict[str, Described] = Field(default_factory=dict)
    only_expected: bool = False
    """Leaves out every factory but the described or else the best one."""
    compare_efforts: bool = True
    compare_priors: bool = True
    compare_rules: bool = True
    """Simulates the paper's rule and the guaranteed one, whichever the plan has."""
    pass_probability: float = Field(0.9998, ge=0.5, le=0.999999)
    """For a superlative factory in each cell of the fixed-size design."""
