"""Two designs side by side, and the worth of more participants."""

from typing import TYPE_CHECKING

from suffice.items._comparing import DesignComparison
from suffice.planning._worth import Worth
from suffice.report._charts import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_comparison(found: DesignComparison, axes: "Axes") -> None:
    """The difference is drawn from the first design's estimate, so all three share one axis."""
    start = found.first.estimate
    change = found.interval and (start + found.interval[0], start + found.interval[1])
    rows = [
        (found.first.name, start, found.first.interval, canvas.MUTED),
        (found.second.name, found.second.estimate, found.second.interval, canvas.MUTED),
        ("The difference,\nfrom the first", start + found.difference, change, canvas.BLUE),
    ]
    for row, (_, estimate, interval, colour) in enumerate(rows):
        if interval:
            axes.hlines(row, *interval, color=colour, lw=3)
        axes.plot(estimate, row, "o", color=colour, mfc="white", clip_on=False, zorder=3)
    axes.axvline(start, color=canvas.INK, lw=1, ls="--", label="No difference")
    names = [canvas.shortened(name, 20) for name, *_ in rows[:2]] + [rows[2][0]]
    canvas.label_rows(axes, names, left=0.25)
    axes.set_xlabel(
        f"{'Share that completes' if found.is_share else 'SUS score'}, with its interval"
    )
    axes.grid(axis="x")
    if found.is_share:
        low, high = axes.get_xlim()
        axes.set_xticks([x for x in axes.get_xticks() if max(low, 0) <= x <= min(high, 1 + 1e-9)])
        canvas.percent_ticks(axes.xaxis)


def draw_worth(found: Worth, axes: "Axes") -> None:
    options = found.options[: max(2 * found.best, 20) + 1]
    sizes = [one.participants for one in options]
    axes.plot(sizes, [one.gain for one in options], color=canvas.BLUE, label="Expected saving")
    axes.plot(sizes, [one.cost for one in options], "--", color=canvas.AMBER, label="Their cost")
    axes.axvline(found.best, color=canvas.INK, lw=1, ls=":", label=f"Best: {found.best}")
    axes.set(xlabel="More participants", xlim=(0, sizes[-1]), ylim=(0, None))
    axes.yaxis.set_major_formatter(lambda amount, _: f"{amount:,.10g}")
    axes.figure.subplots_adjust(left=0.17)
    axes.grid(axis="y")
    canvas.whole_ticks(axes.xaxis)
