"""The chance of having passed by each size, for each simulated factory."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from suffice.planning._outcome import ItemOutcome
from suffice.planning._tables import factory_name
from suffice.report._charts import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES = (
    (canvas.BLUE, "-"),
    (canvas.AMBER, "--"),
    (canvas.RED, "-."),
    (canvas.INK, ":"),
    (canvas.GREEN, "-"),
)


def draw_passes(item: ItemOutcome, axes: "Axes") -> None:
    for one, (colour, style) in zip(item.factories, cycle(_LINES), strict=False):
        sizes = sorted({0, *one.passes_by, one.horizon})
        value, error = np.array([(f.value, f.error) for f in map(one.passes_within, sizes)]).T
        axes.step(
            sizes,
            value,
            where="post",
            color=colour,
            ls=style,
            lw=1.4,
            label=factory_name(one).capitalize(),
        )
        axes.fill_between(
            sizes, value - error, value + error, step="post", color=colour, alpha=0.13, lw=0
        )
    axes.set(xlim=(0, item.factories[0].horizon), ylim=(0, 1.02), ylabel="Chance of having passed")
    axes.set_xlabel(f"{item.subjects.capitalize()} tested; bands are one standard error")
    axes.grid(axis="y")
    canvas.percent_ticks(axes.yaxis)
    canvas.whole_ticks(axes.xaxis)
