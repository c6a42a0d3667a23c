"""The report: one HTML file that needs nothing else, of a study or of one analysed file."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from suffice.access._roles import Action, Key
from suffice.audit._case import engine_versions
from suffice.items._plan import Plan
from suffice.ledger._entries import utc_now
from suffice.ledger._notes import to_base64
from suffice.report._charts.kinds import charts_of
from suffice.report._exceptions import Remark, exceptions_of
from suffice.report._templates import allowed, environment, source_of
from suffice.report._words import state_of, study_state
from suffice.store._store import Store
from suffice.studies.auditing._logs import checkpoint_at
from suffice.studies.status._chart_data import ChartData, chart_data_of
from suffice.studies.status._study_status import study_and_status

_MOST_CELLS_WITH_EVERY_CHART = 24

_TEMPLATES = environment()
_STYLE = source_of(_TEMPLATES, "shared.css", "report.css")


def study_report(store: Store, caller: Key, study_key: str) -> str:
    """All of it is as of one checkpoint, which it states."""
    study, status = study_and_status(store, caller, study_key, Action.READ_LOG)
    return _render(
        study.plan,
        [
            chart_data_of(store, study, *both)
            for both in zip(study.plan.cells, status.items, strict=True)
        ],
        title=status.title or status.key,
        headline=status.headline,
        decision=study_state(status),
        exceptions=exceptions_of(status),
        study=status,
        registered=study.acts[0],
        checkpoint=checkpoint_at(store, study.log, status.log_size),
        verifier_key=str(store.signing_key.verifier),
        made_by=caller.name,
    )


def file_report(
    plan: Plan, shown: ChartData, *, name: str, sha256: str, notes: Sequence[str]
) -> str:
    status = shown.status
    return _render(
        plan,
        [shown],
        title=shown.cell.item.title or f"Analysis of {name}",
        headline=shown.cell.item.requirement(status.content),
        decision=state_of(status),
        exceptions=[Remark("Note", note) for note in status.notes],
        study=None,
        file={"name": name, "sha256": sha256, "notes": notes},
    )


def _render(plan: Plan, shown_cells: list[ChartData], **values: Any) -> str:
    most = None if len(shown_cells) <= _MOST_CELLS_WITH_EVERY_CHART else 1
    cells = [
        (
            shown.cell,
            shown.status,
            [
                (chart.title, to_base64(chart.file(shown, "svg", simulated=plan.simulated)))
                for chart in charts_of(shown.status)[:most]
            ],
        )
        for shown in shown_cells
    ]
    return _TEMPLATES.get_template("report.html").render(
        plan=plan,
        cells=cells,
        methods=list(dict.fromkeys(method for item in plan.items for method in item.methods)),
        style=_STYLE,
        policy=f"default-src 'none'; img-src data:; style-src {allowed(_STYLE)}",
        made=utc_now(),
        release=version("suffice"),
        engine=engine_versions(),
        **values,
    )
