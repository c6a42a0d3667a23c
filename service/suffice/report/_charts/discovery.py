"""The charts of a discovery cell."""

from typing import TYPE_CHECKING

import numpy as np

from suffice.items.kinds._discovery import Discovery
from suffice.items.kinds._discovery_result import ESTIMATOR_NAMES, DiscoveryResult
from suffice.report._charts import canvas
from suffice.studies.status._chart_data import ChartData

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 45


def _result(shown: ChartData) -> DiscoveryResult:
    return DiscoveryResult.model_validate(shown.status.result.model_dump())


def _met(shown: ChartData) -> dict[str, list[str]]:
    item = shown.cell.item
    assert isinstance(item, Discovery)
    return item.problems_by_participant(shown.events)


def draw_matrix(shown: ChartData, axes: "Axes") -> None:
    from matplotlib.colors import ListedColormap

    met = _met(shown)
    names = list(dict.fromkeys(name for problems in met.values() for name in problems))
    rows = {name: row for row, name in enumerate(names)}
    matrix = np.zeros((len(names), len(met)), dtype=np.uint8)
    for column, problems in enumerate(met.values()):
        matrix[[rows[name] for name in problems], column] = 1
    colours = ListedColormap(["#f1f3f6", canvas.BLUE])
    axes.imshow(matrix, cmap=colours, vmin=0, vmax=1, aspect="auto", interpolation="none")
    axes.figure.subplots_adjust(top=0.98, bottom=0.17)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if len(names) <= _MOST_NAMED:
        canvas.label_rows(axes, [canvas.shortened(name, 34) for name in names], left=0.33)
        axes.tick_params(axis="y", labelsize=min(8.5, 175 / len(names)))
        axes.hlines(np.arange(len(names)) + 0.5, -0.5, len(met) - 0.5, color="white", lw=0.8)
    else:
        axes.set_ylabel("Problems, in the order found")
    if len(met) <= _MOST_NAMED:
        who = [canvas.shortened(name[::-1], 6)[::-1] for name in met]  # Such names end differently.
        axes.set_xticks(range(len(met)), who, rotation=90, size=min(7.5, 250 / len(met)))
        axes.vlines(np.arange(len(met)) + 0.5, -0.5, len(names) - 0.5, color="white", lw=0.8)
    else:
        axes.set_xlabel("Participants, in the order recorded")


def draw_curve(shown: ChartData, axes: "Axes") -> None:
    result, known, found = _result(shown), set[str](), [0]
    for problems in _met(shown).values():
        known.update(problems)
        found.append(len(known))
    n = len(found) - 1
    axes.plot(found, "o-", color=canvas.BLUE, ms=3 if n < 80 else 0, lw=1.3, label="Found")
    if result.forecast and result.interval and result.mode:
        ahead = found[-1] + np.array([0, *result.forecast])
        axes.plot(
            n + np.arange(len(ahead)), ahead, "--", color=canvas.BLUE, lw=1.3, label="Forecast"
        )
    if result.forecast and result.interval and (total := result.estimate):
        axes.axhline(total, color=canvas.INK, lw=0.9, label=f"Estimated total: {total:,}")
        axes.axhspan(
            *result.interval, color=canvas.PALE_GREY, alpha=0.6, lw=0, label="95% interval"
        )
    axes.set(xlabel="Participants", ylabel="Problems", xlim=(0, None), ylim=(0, None))
    canvas.whole_ticks(axes.xaxis)
    canvas.whole_ticks(axes.yaxis)


def draw_total(shown: ChartData, axes: "Axes") -> None:
    result, item = _result(shown), shown.cell.item
    assert result.distribution is not None
    assert isinstance(item, Discovery)
    chances = np.array(result.distribution.probabilities)
    chances = chances[: max(int(np.searchsorted(np.cumsum(chances), 0.998)) + 1, 6)]
    totals = result.distribution.start + np.arange(len(chances))
    edges = np.append(totals, totals[-1] + 1) - 0.5
    enough = totals * item.completeness <= result.found + 1e-9
    for part, colour, words in (
        (enough, canvas.PALE_GREEN, f"The {result.found:,} found are enough"),
        (~enough, canvas.PALE_GREY, "Too many are undiscovered"),
    ):
        axes.stairs(chances * part, edges, fill=True, color=colour, label=words)
    axes.stairs(chances, edges, color=canvas.MUTED, lw=0.8)
    axes.axvline(
        int(result.found / item.completeness + 1e-9) + 0.5, color=canvas.INK, lw=1.1, ls="--"
    )
    axes.set(xlabel="Total number of problems", ylabel="Probability")
    canvas.whole_ticks(axes.xaxis)


def draw_estimators(shown: ChartData, axes: "Axes") -> None:
    result = _result(shown)
    rows = [("Posterior (decides)", result.estimate, result.interval)] + [
        (ESTIMATOR_NAMES[name], result.estimators[name].estimate, result.estimators[name].interval)
        for name in ESTIMATOR_NAMES
    ]
    ends = [x for _, estimate, span in rows for x in (estimate, *(span or ())) if x is not None]
    right = min(max([*ends, result.found + 2]), 3 * (result.interval or (0, result.found + 9))[1])
    for row, (_, estimate, interval) in enumerate(rows):
        colour = canvas.MUTED if row else canvas.BLUE
        if estimate is None:
            axes.text(result.found, row, "  no value", va="center", color=canvas.MUTED, size=8.5)
            continue
        if interval:
            axes.hlines(row, interval[0], interval[1] or 2 * right, color=colour, lw=2)
        axes.plot(min(estimate, right), row, ">" if estimate > right else "o", color=colour)
    axes.axvline(result.found, color=canvas.INK, lw=1, ls=":", label=f"Found: {result.found:,}")
    margin = 0.04 * (right - result.found)
    axes.set_xlim(result.found - margin, right + margin)
    axes.set_xlabel("Total number of problems, with its 95% interval")
    canvas.label_rows(axes, [name for name, _, _ in rows], left=0.24)
    canvas.whole_ticks(axes.xaxis)
    axes.grid(axis="x")
