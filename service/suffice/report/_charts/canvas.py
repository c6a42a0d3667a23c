"""The look that all charts share, and how one becomes a file."""

import io
import threading
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Format = Literal["svg", "png"]
MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}

INK, MUTED, RULE = "#1d2733", "#526070", "#dfe3e9"
BLUE, PALE_BLUE = "#1f5fa8", "#c3d6ec"
GREEN, PALE_GREEN = "#17693a", "#bfe0c9"
RED, AMBER, PALE_GREY = "#a4262c", "#8a5a00", "#dfe3e9"

_INCHES = (5.8, 3.2)
_STYLE: Any = {
    "text.parse_math": False,  # A dollar sign in someone's name is a dollar sign.
    "svg.fonttype": "none",
    "svg.hashsalt": "suffice",
    "font.size": 9.5,
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.axisbelow": True,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's settings and fonts belong to the whole process.


def rendered(draw: Callable[["Axes"], None], file_format: Format, *, simulated: bool) -> bytes:
    """A chart travels without its page, so it says for itself that its data is simulated."""
    import matplotlib
    from matplotlib.figure import Figure

    with _ONE_AT_A_TIME, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=_INCHES)
        axes = figure.add_subplot()
        figure.subplots_adjust(left=0.11, right=0.97, bottom=0.15, top=0.86)
        draw(axes)
        if labels := axes.get_legend_handles_labels()[1]:
            columns = 5 if sum(map(len, labels)) < 60 else 4 if len(labels) < 5 else 3
            layout = {"columnspacing": 1.3, "handlelength": 1.5, "handletextpad": 0.5}
            figure.legend(loc="upper left", bbox_to_anchor=(0.01, 1.01), ncols=columns, **layout)
        if simulated:
            figure.text(0.99, 0.015, "Simulated data", ha="right", size=8, color=AMBER)
        file = io.BytesIO()
        anonymous = {"Date": None, "Creator": None, "Format": None, "Type": None}
        metadata = anonymous if file_format == "svg" else {}
        figure.savefig(file, format=file_format, dpi=240, metadata=metadata)
    return file.getvalue()


def label_rows(axes: "Axes", labels: list[str], *, left: float) -> None:
    """For a chart with a row for each label, the first at the top."""
    axes.set_yticks(range(len(labels)), labels, color=INK)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.figure.subplots_adjust(left=left)


def whole_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def percent_ticks(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{100 * share:.6g}%")


def shortened(name: str, length: int) -> str:
    return name if len(name) <= length else f"{name[: length - 1]}…"
