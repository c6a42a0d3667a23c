"""What the functions of `suffice` return: the commands' JSON as objects that show themselves."""

from typing import TYPE_CHECKING, Any, Self

from pydantic import PrivateAttr

from suffice.analysis._cell import Analysed
from suffice.items._comparing import DesignComparison
from suffice.items._result import Result
from suffice.items._status import CellStatus
from suffice.items._wording import probability_text
from suffice.planning import _factors, _tables
from suffice.planning._outcome import PlanningOutcome

if TYPE_CHECKING:

    class _AnyResult(Result):
        """Its further fields depend on the kind."""

        def __getattr__(self, name: str) -> Any: ...


class Analysis(CellStatus):
    """One cell, with the attributes that a cell of a study's status has."""

    _analysed: Analysed = PrivateAttr()

    if TYPE_CHECKING:
        result: _AnyResult

    @classmethod
    def of_analysed(cls, analysed: Analysed) -> Self:
        made = cls(**dict(analysed.status))
        made._analysed = analysed
        return made

    @property
    def reading_notes(self) -> list[str]:
        """How the data was understood."""
        return self._analysed.readings.notes

    def __repr__(self) -> str:
        a = probability_text(self.result.a)
        return f"<Analysis {self.kind}: {self.decision}, n = {self.n:,}, probability {a}>"

    def __str__(self) -> str:
        return "\n".join([repr(self), *self.notes])

    def _repr_html_(self) -> str:
        from suffice.report._notebook import cell_html

        return cell_html(self._analysed.chart_data, self.reading_notes)


class Factors(_factors.Factors):
    """k for two limits, for one, and for the tolerance interval that ISO 20072 prints."""

    def _repr_html_(self) -> str:
        from suffice.report._notebook import tables_html

        return tables_html([_tables.factors_table(self)])


class Simulation(PlanningOutcome):
    """A plan's simulated workload and wrong passes, by item and by factory."""

    def __repr__(self) -> str:
        return f"<Simulation of {self.key}: {self.runs:,} runs. {_tables.risk_text(self)}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from suffice.report._notebook import simulation_html

        return simulation_html(self)


class Comparison(DesignComparison):
    """Two designs: `difference`, `interval`, `p`, `paired` and `second_is_better`."""

    def __repr__(self) -> str:
        return f"<Comparison. {self.summary}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from suffice.report._comparison import comparison_html

        return comparison_html(self)
