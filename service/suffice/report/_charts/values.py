"""The probability plot and the run chart of measured values."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from suffice.items._statistics import Sample
from suffice.report._charts.canvas import BLUE, MUTED, RED, shortened, whole_ticks
from suffice.report._figures import counted_subjects
from suffice.studies.status._chart_data import ChartData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_AS_SHAPES = 1500
_PERCENTS = np.array([0.1, 1, 10, 50, 90, 99, 99.9])


def _label(sample: Sample) -> str:
    return f"Value ({shortened(sample.unit, 20)})" if sample.unit else "Value"


def draw_probability_plot(shown: ChartData, axes: "Axes") -> None:
    if not (sample := shown.cell.item.sample(counted_subjects(shown))):
        return
    values, fit = np.sort(np.clip(sample.values, -1e150, 1e150)), sample.on_scale
    n = len(values)
    z = special.ndtri((np.arange(1, n + 1) - 0.3) / (n + 0.4))  # Benard's median ranks.
    many = n > _MOST_AS_SHAPES
    axes.plot(np.log(values) if sample.is_log else values, z, ".", color=BLUE, rasterized=many)
    if fit.sd:
        ends = z[[0, -1]]
        axes.plot(fit.mean + fit.sd * ends, ends, color=MUTED, lw=1, label="If they were normal")
    axes.set_yticks(special.ndtri(_PERCENTS / 100), [f"{p:g}" for p in _PERCENTS])
    axes.set_xlabel(_label(sample) + ", its natural logarithm" * sample.is_log)
    axes.set_ylabel("Per cent")
    axes.grid(axis="y")


def draw_run_chart(shown: ChartData, axes: "Axes") -> None:
    if not (sample := shown.cell.item.sample(counted_subjects(shown))):
        return
    values = np.clip(sample.values, -1e150, 1e150)
    order, many = np.arange(1, len(values) + 1), len(values) > _MOST_AS_SHAPES
    axes.plot(order, values, "," if many else ".-", color=BLUE, lw=0.6, rasterized=many)
    axes.axhline(float(np.median(values)), color=MUTED, lw=1, label="Median")
    for place, limit in enumerate(x for x in (sample.lower, sample.upper) if x is not None):
        axes.axhline(limit, color=RED, lw=1, ls="--", label=None if place else "Limit")
    whole_ticks(axes.xaxis)
    axes.set_xlabel("In the order of recording")
    axes.set_ylabel(_label(sample))
