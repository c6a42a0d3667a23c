"""a_N against N, for every kind."""

from typing import TYPE_CHECKING

from suffice.report._charts.canvas import BLUE, GREEN, INK, MUTED, RED, whole_ticks
from suffice.studies.status._chart_data import ChartData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKED = 80


def draw_course(shown: ChartData, axes: "Axes") -> None:
    item, (points, earlier) = shown.cell.item, shown.read_course()
    line = sorted([*points, *((p.n, p.a) for p in earlier)], key=lambda point: point[0])
    axes.plot(*zip(*line, strict=True), color=BLUE, linewidth=1, linestyle=":" if earlier else "-")
    size = 4 if len(points) <= _MOST_MARKED else 1.5
    axes.plot(*zip(*points, strict=True), "o", color=BLUE, ms=size, clip_on=False, label="Assessed")
    if earlier:
        sizes, chances = [p.n for p in earlier], [p.a for p in earlier]
        hollow = {"color": MUTED, "mfc": "white", "ms": 3.5, "mew": 0.8, "clip_on": False}
        axes.plot(sizes, chances, "o", label="Retrospective: decides nothing", **hollow)  # type: ignore[arg-type]
    sequential = not item.stop_rule.fixed
    if sequential:
        axes.axhline(item.alpha, color=GREEN, lw=1, ls="--", label=f"Pass above {item.alpha:g}")
    if item.beta < 1:
        axes.axhline(
            1 - item.beta, color=RED, lw=1, ls="-.", label=f"Fail below {1 - item.beta:.6g}"
        )
    most = max(line[-1][0], item.min_n, 5)
    if item.min_n > 1 and sequential:
        axes.axvspan(0, item.min_n, color=MUTED, alpha=0.08, lw=0, label="Too few to decide")
    if crossing := getattr(shown.status, "first_crossing", None):
        label = f"First {crossing.decision}, at {crossing.n:,}"
        axes.axvline(crossing.n, color=INK, lw=0.9, label=label)
    axes.set(xlim=(0, most * 1.03), ylim=(0, 1.02), xlabel=f"N, the {item.subjects}s counted")
    axes.set_ylabel("Probability that it holds")
    axes.grid(axis="y")
    whole_ticks(axes.xaxis)
