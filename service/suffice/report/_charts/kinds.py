"""Which charts each kind has. The first is the one that a long report keeps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from suffice.items._status import CellStatus
from suffice.report._charts import discovery, intervals, mixture, values
from suffice.report._charts.canvas import Format, rendered
from suffice.report._charts.course import draw_course
from suffice.report._charts.guarantee import draw_evidence
from suffice.studies.status._chart_data import ChartData

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    draw: Callable[[ChartData, "Axes"], None]
    needs: str | None = None
    """The field of the result without which there is nothing to show."""
    is_detail: bool = False
    """It is for statisticians."""

    def file(self, shown: ChartData, file_format: Format, *, simulated: bool) -> bytes:
        return rendered(partial(self.draw, shown), file_format, simulated=simulated)


_COURSE = Chart("course", "The probability as testing went on", draw_course)
_EVIDENCE = Chart("evidence", "The guarantee's evidence as testing went on", draw_evidence)
_MIXTURE = (
    Chart("readings", "The readings against their limits", mixture.draw_readings, "fitted"),
    _EVIDENCE,
    _COURSE,
    Chart("good-share", "What share is likely to be good", mixture.draw_good_share, "share_curve"),
)
_BY_KIND = {
    "continuous": (
        _MIXTURE[0],
        Chart("probability-plot", "Normal probability plot", values.draw_probability_plot),
        Chart("run", "Run chart", values.draw_run_chart),
        *_MIXTURE[1:],
    ),
    "probability": _MIXTURE,
    "rate": _MIXTURE,
    "proportion": (
        Chart(
            "intervals", "The intervals against the target", intervals.draw_completion, "estimate"
        ),
        _EVIDENCE,
        _COURSE,
    ),
    "discovery": (
        Chart("curve", "The discovery curve and its forecast", discovery.draw_curve, "found"),
        Chart("matrix", "Who met which problem", discovery.draw_matrix, "found"),
        Chart("total", "How many problems there are in all", discovery.draw_total, "distribution"),
        Chart(
            "estimators", "The estimators side by side", discovery.draw_estimators, "found", True
        ),
        _COURSE,
    ),
    "sus": (Chart("scales", "The score on the four scales", intervals.draw_sus, "method"), _COURSE),
}


def charts_of(status: CellStatus) -> list[Chart]:
    return [
        chart
        for chart in _BY_KIND[status.kind]
        if (getattr(status.result, chart.needs, None) if chart.needs else status.n)
        and (status.decides or chart not in (_COURSE, _EVIDENCE))
    ]
