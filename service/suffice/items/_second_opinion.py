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


class Recomputed(Output):
    """The guarantee's evidence, as logged and as worked out by other code."""

    engine: float
    again: float
    agrees: bool


class SecondOpinion(Output):
    outcome: Outcome
    note: str
    """What the model leaves out, or why it was not run."""
    comparisons: list[Comparison] = Field(default_factory=list)
    diagnostics: dict[str, float] = Field(default_factory=dict)
    software: dict[str, str] = Field(default_factory=dict)
    guarantee: Recomputed | None = None

    @property
    def summary(self) -> str:
        if (found := self.guarantee) is None:
            return self._of_pymc if self.comparisons else f"Not checked. {self.note}"
        said = "agrees" if found.agrees else f"disagrees: the engine gave {found.engine:.4g}"
        again = f"The guarantee's evidence, recomputed apart, is {found.again:.4g}, which {said}."
        return f"{self._of_pymc} {again}" if self.comparisons else f"{again} {self.note}"

    @property
    def _of_pymc(self) -> str:
        a = self.comparisons[0]
        agrees = all(abs(c.engine - c.pymc) <= c.tolerance for c in self.comparisons)
        said = "agrees" if agrees else "disagrees"
        if self.outcome == "not_converged":
            said = "did not converge, so it says nothing"
        others = [c.of for c in self.comparisons[1:] if abs(c.engine - c.pymc) > c.tolerance]
        also = f" They differ on {others[0]}." if others and said == "disagrees" else ""
        return (
            f"PyMC {said}: it gives {a.pymc:.3f} ± {a.pymc_error:.3f}, and the engine "
            f"{a.engine:.3f} ± {a.engine_error:.3f}.{also}"
        )
