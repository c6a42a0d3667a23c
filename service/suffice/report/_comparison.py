"""Two designs compared, as a piece of HTML for a notebook."""

from functools import partial

from markupsafe import Markup

from suffice.items._comparing import DesignComparison
from suffice.ledger._notes import to_base64
from suffice.report._charts.canvas import rendered
from suffice.report._charts.usability import draw_comparison
from suffice.report._notebook import tables_html

_PIECE = Markup(
    '<p>{}</p>{}<img alt="Chart of this table" width="500" src="data:image/svg+xml;base64,{}">'
)


def comparison_html(found: DesignComparison) -> str:
    table = Markup(tables_html([found.table._replace(note=" ".join(found.notes))]))
    chart = rendered(partial(draw_comparison, found), "svg", simulated=found.simulated)
    return str(_PIECE.format(found.summary, table, to_base64(chart)))
