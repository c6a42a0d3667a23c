"""The guarantee's evidence against n."""

import math
from typing import TYPE_CHECKING

import numpy as np

from suffice.items._assessment import counted_readings
from suffice.items.kinds._guaranteed import GuaranteedItem
from suffice.report._charts import canvas
from suffice.studies.status._chart_data import ChartData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SIZES = 100


def draw_evidence(shown: ChartData, axes: "Axes") -> None:
    """Each point is of the first so many subjects, with all that is now known of them."""
    item, subjects = shown.cell.item, counted_readings(shown.cell, shown.events).by_subject
    assert isinstance(item, GuaranteedItem)
    most = _MOST_SIZES if len(subjects) <= 2000 else _MOST_SIZES // 5
    sizes = np.unique(np.linspace(0, len(subjects), most + 1).round().astype(int))
    share, needed = item.bad_share(shown.cell.content), math.log10(item.needed)
    logs = np.array([item.evidence(subjects[:n])(share) for n in sizes]) / math.log(10)
    low, high = max(min(logs.min(), -0.5), -6), min(max(logs.max(), needed + 0.5), needed + 6)
    axes.axhspan(needed, high + 1, color=canvas.PALE_GREEN, alpha=0.4, lw=0)
    axes.plot(sizes, logs, ".-", color=canvas.BLUE, lw=1.2, ms=3, label="Evidence")
    label = f"{'Needed to pass' if item.guaranteed else 'The guarantee needs'}: {item.needed:,.6g}"
    axes.axhline(needed, color=canvas.GREEN, lw=1, ls="--", label=label)
    axes.set(xlim=(0, max(len(subjects), 5) * 1.03), ylim=(low - 0.2, high + 0.2))
    axes.set(xlabel=f"{item.subjects.capitalize()}s counted", ylabel="Evidence, on a log scale")
    canvas.whole_ticks(axes.xaxis)
    canvas.whole_ticks(axes.yaxis)
    axes.yaxis.set_major_formatter(lambda power, _: f"{10.0**power:,.8g}")
    axes.figure.subplots_adjust(left=0.16)
    axes.grid(axis="y")
