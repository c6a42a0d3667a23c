"""The charts of the kinds that rest on the mixture model."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from suffice.items._assessment import counted_readings
from suffice.items._wording import probability_text, share_text
from suffice.items.kinds._mixture import MixtureItem, MixtureResult
from suffice.report._charts import canvas
from suffice.stats._arrays import Floats
from suffice.studies.status._chart_data import ChartData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKS = 300
_SHARES = np.array([1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999, 0.99999])


def _seen(item: MixtureItem[Any], subjects: list[list[Any]]) -> Floats:
    """Each subject's own figure, in the family's units. A conceded value is unknown."""
    rows = np.array([item.row(readings) for readings in subjects], dtype=np.float64)
    return rows[~np.isnan(rows)] if rows.ndim == 1 else rows[:, 0] / rows[:, 1]


def draw_readings(shown: ChartData, axes: "Axes") -> None:
    item = shown.cell.item
    fitted = MixtureResult.model_validate(shown.status.result.model_dump()).fitted
    assert isinstance(item, MixtureItem)
    assert fitted is not None
    span, edges = (fitted.start, fitted.stop), fitted.edges
    seen = _seen(item, counted_readings(shown.cell, shown.events).by_subject)
    bars, line = "Counted", "Fitted mixture"
    if item.adds_up:  # A device can be seen beyond the limit by chance alone.
        bars, line = "Observed, with sampling noise", "Fitted mixture of true values"
    bins = np.linspace(*span, int(np.clip(6 * math.sqrt(len(seen)), 24, 60)) + 1)
    counts, _ = np.histogram(np.clip(seen, *span), bins)
    axes.stairs(counts, item.own_value(bins), fill=True, color=canvas.PALE_BLUE, label=bars)
    heights = np.array(fitted.heights)
    heights *= len(seen) * (bins[1] - bins[0]) / max(heights.sum() * (edges[1] - edges[0]), 1e-12)
    centres = item.own_value((edges[1:] + edges[:-1]) / 2)
    axes.plot(centres, heights, color=canvas.BLUE, lw=1.5, label=line)
    top = max(min(heights.max(), 1.5 * counts.max()), counts.max(), 1) * 1.08
    for fate, marker, words in (("retest", "^", "Retest"), ("excluded", "x", "Excluded")):
        usable = [[r.reading] for r in shown.having(fate) if not item.unusable(r.reading)]  # type: ignore[arg-type]
        if usable:
            at = item.own_value(np.clip(_seen(item, usable[:_MOST_MARKS]), *span))
            style = {"color": canvas.AMBER, "ms": 6, "clip_on": False, "label": words}
            axes.plot(at, np.full(len(at), 0.04 * top), marker, **style)  # type: ignore[arg-type]
    limits = [
        x for x in (getattr(item, "lower", None), getattr(item, "upper", None)) if x is not None
    ]
    axes.vlines(limits, 0, top, color=canvas.RED, lw=1.2, ls="--", label="Limit")
    _label(axes, item, beyond=int(((seen < span[0]) | (seen > span[1])).sum()))
    axes.set(xlim=tuple(item.own_value(np.array(span))), ylim=(0, top))


def _label(axes: "Axes", item: MixtureItem[Any], *, beyond: int) -> None:
    words, scale = item.axis(canvas.shortened(item.unit or "", 30))
    if scale == "log":
        _log_axis(axes, item)
    elif scale == "percent":
        canvas.percent_ticks(axes.xaxis)
    axes.set_xlabel(words + (f"; the end bars hold {beyond:,} further out" if beyond else ""))
    axes.set_ylabel(f"{item.subjects.capitalize()}s")
    canvas.whole_ticks(axes.yaxis)


def _log_axis(axes: "Axes", item: MixtureItem[Any]) -> None:
    from matplotlib import ticker

    low, high = item.own_value(np.array([-1.2, 1.2]))
    axes.set_xscale("log")
    axes.minorticks_off()
    wide = ticker.LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,))
    axes.xaxis.set_major_locator(
        wide if high / low > 12 else ticker.MaxNLocator(7, steps=[1, 2, 5, 10])
    )
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:.8g}")


def draw_good_share(shown: ChartData, axes: "Axes") -> None:
    result = MixtureResult.model_validate(shown.status.result.model_dump())
    curve, content = result.share_curve, shown.cell.content
    assert curve is not None
    edges, heights, needed = curve.edges, np.array(curve.heights), special.logit(content)
    enough = edges[1:] > needed + 1e-6
    for part, colour, words, chance in (
        (~enough, canvas.PALE_GREY, "Too few good", result.b),
        (enough, canvas.PALE_GREEN, "Enough good", result.a),
    ):
        label = f"{words}: {probability_text(chance)}"
        axes.stairs(heights * part, edges, fill=True, color=colour, label=label)
    axes.stairs(heights, edges, color=canvas.MUTED, lw=0.8)
    if len(heights) > 1 and heights[-1] > 1.5 * heights[:-1].max():  # All further shares are in it.
        top = 1.4 * heights[:-1].max()
        words = f"{heights[-1]:.2f} lies here or higher \N{RIGHTWARDS ARROW} "
        axes.text(edges[-2], 0.93 * top, words, ha="right", size=8.5, color=canvas.MUTED)
        axes.set_ylim(0, top)
    axes.axvline(
        needed, color=canvas.INK, lw=1.1, ls="--", label=f"Required: {share_text(content)}"
    )
    ticks = _SHARES if edges[-1] - edges[0] > 7 else np.append(_SHARES, [0.25, 0.75, 0.95, 0.995])
    axes.set_xticks(special.logit(ticks), list(map(share_text, ticks)))
    axes.set_xlim(min(edges[0], needed - 1.5), max(edges[-1], needed + 1.5))
    axes.set_xlabel(f"Share of all {shown.cell.item.subjects}s that are good")
    axes.set(ylabel="How likely", yticks=[])
