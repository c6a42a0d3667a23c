"""The charts of a completion rate and of a SUS score."""

from typing import TYPE_CHECKING

from suffice.items._wording import share_text
from suffice.items.kinds._proportion import INTERVAL_NAMES, ProportionResult
from suffice.items.kinds._sus_result import SusResult
from suffice.report._charts import canvas
from suffice.stats._sus.labels import bands, score_at_percentile
from suffice.studies.status._chart_data import ChartData

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_completion(shown: ChartData, axes: "Axes") -> None:
    result = ProportionResult.model_validate(shown.status.result.model_dump())
    observed = result.passes / getattr(shown.status, "assessed", shown.status).n
    for row, name in enumerate(INTERVAL_NAMES):
        colour, width = (canvas.MUTED, 2) if row else (canvas.BLUE, 3.5)
        axes.hlines(row, *result.intervals[name], color=colour, lw=width)
    rows = range(len(INTERVAL_NAMES))
    style = {"color": canvas.INK, "mfc": "white", "clip_on": False, "label": "Observed"}
    axes.plot([observed] * len(rows), rows, "o", **style)  # type: ignore[arg-type]
    least = min(low for low, _ in result.intervals.values())
    if shown.cell.item.decides:
        target, least = f"Target: {share_text(result.target)}", min(least, result.target)
        axes.axvline(result.target, color=canvas.GREEN, lw=1.2, ls="--", label=target)
    axes.set(xlim=(max(1 - 1.15 * (1 - least), 0), 1), xlabel="Share that passes")
    canvas.percent_ticks(axes.xaxis)
    canvas.label_rows(axes, list(INTERVAL_NAMES.values()), left=0.2)
    axes.grid(axis="x")


def draw_sus(shown: ChartData, axes: "Axes") -> None:
    result = SusResult.model_validate(shown.status.result.model_dump())
    assert result.method is not None
    assert result.mean is not None
    scales = bands()
    for row, scale in enumerate(scales.values()):
        for position, (label, low, high) in enumerate(scale):
            shade = "#f1f3f6" if position % 2 else canvas.PALE_GREY
            axes.barh(row, high - low, 0.78, low, color=shade, edgecolor="white", lw=0.6)
            upright = high - low < 1.5 * len(max(label.split(), key=len))
            size, angle = (6.5, 90) if upright else (7.5, 0)
            middle, lines = (low + high) / 2, label.replace(" ", "\n")
            axes.text(middle, row, lines, ha="center", va="center", size=size, rotation=angle)
    axes.barh(len(scales), 100, 0.78, color="#f1f3f6")
    for percentile in (1, 5, 15, 30, 50, 70, 90, 99):
        at = score_at_percentile(percentile)
        axes.text(at, len(scales), str(percentile), ha="center", va="center", size=7.5)
    low, high = result.intervals[result.method]
    interval = f"Interval: {low:.1f} to {high:.1f}"
    axes.axvspan(low, high, color=canvas.BLUE, alpha=0.2, lw=0, label=interval)
    between = [(row + 0.3, row + 0.7) for row in range(-1, len(scales) + 1)]  # Clear of the words.
    for score, colour, style, words in (
        (result.mean, canvas.BLUE, "-", f"Mean: {result.mean:.1f}"),
        (result.target, canvas.GREEN, ":", f"Target: {result.target:g}"),
    )[: 1 + shown.cell.item.decides]:
        starts, ends = zip(*between, strict=True)
        axes.vlines([score] * len(starts), starts, ends, colour, style, lw=2, label=words)  # type: ignore[arg-type]
    axes.set(xlim=(0, 100), xlabel="SUS score")
    canvas.label_rows(axes, [*(name.capitalize() for name in scales), "Percentile"], left=0.16)
