"""What a second opinion on an assessment finds. It is stored in the log."""

from typing import Literal

from pydantic import Field

from suffice.items._fields import Output

Outcome = Literal["agrees", "disagrees", "not_converged", "not_run"]


class Comparison(Output):
    """One probability by both, each with its Monte Carlo error."""

    of: str
    engine: float
    engine_error: float
    pymc: float
    pymc_error: float
    tolerance: float


class SecondOpinion(Output):
    outcome: Outcome
    note: str
    """What the model leaves out, or why it was not run."""
    comparisons: list[Comparison] = Field(default_factory=list)
    diagnostics: dict[str, float] = Field(default_factory=dict)
    software: dict[str, str] = Field(default_factory=dict)

    @property
    def summary(self) -> str:
        if not self.comparisons:
            return f"Not checked. {self.note}"
        a = self.comparisons[0]
        said = {"not_converged": "did not converge, so it says nothing"}.get(
            self.outcome, self.outcome
        )
        others = [c.of for c in self.comparisons[1:] if abs(c.engine - c.pymc) > c.tolerance]
        also = f" They differ on {others[0]}." if others and self.outcome == "disagrees" else ""
        return (
            f"PyMC {said}: it gives {a.pymc:.3f} ± {a.pymc_error:.3f}, and the engine "
            f"{a.engine:.3f} ± {a.engine_error:.3f}.{also}"
        )
