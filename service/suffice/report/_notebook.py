"""Results as pieces of HTML for a notebook. They bring no style sheet, so they disturb none."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from suffice.items._display import Table
from suffice.ledger._notes import to_base64
from suffice.planning import _tables
from suffice.planning._outcome import PlanningOutcome
from suffice.report._charts.canvas import rendered
from suffice.report._charts.kinds import charts_of
from suffice.report._charts.planning import draw_passes
from suffice.report._figures import figures_of
from suffice.report._templates import environment
from suffice.studies.status._chart_data import ChartData

_MACROS: Any = environment().get_template("notebook.html").module


def cell_html(shown: ChartData, notes: Sequence[str]) -> str:
    charts = [
        (chart.title, to_base64(chart.file(shown, "svg", simulated=False)))
        for chart in charts_of(shown.status)
    ]
    return str(_MACROS.cell(shown.cell, shown.status, charts, notes, figures_of(shown)))


def tables_html(tables: Sequence[Table]) -> str:
    return str(_MACROS.tables(tables))


def simulation_html(outcome: PlanningOutcome) -> str:
    charts = [
        to_base64(rendered(partial(draw_passes, item), "svg", simulated=True))
        for item in outcome.items
    ]
    return str(_MACROS.simulation(outcome, _tables, charts))
