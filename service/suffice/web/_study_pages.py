"""The list of studies, a study, and a cell. They keep themselves current."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import PlainTextResponse

from suffice._errors import InvalidError, NotFoundError, quoted
from suffice.access._roles import Action
from suffice.items._plan import Cell
from suffice.items._stop_rule import Decision
from suffice.report._charts.canvas import MEDIA_TYPES, Format
from suffice.report._charts.kinds import charts_of
from suffice.report._exceptions import exceptions_of
from suffice.report._figures import cell_figures
from suffice.studies.advising._forecasts import advice_on
from suffice.studies.advising._next_steps import StepsWanted, next_steps
from suffice.studies.advising._second_opinions import list_crosschecks
from suffice.studies.status._cell_records import record_page
from suffice.studies.status._chart_data import chart_data_of
from suffice.studies.status._study_list import study_lines
from suffice.studies.storing._study import Study, list_studies
from suffice.web._page import Page, ThePage, go_to
from suffice.web._rendering import page_router

_MOST_FORECAST_UNASKED = 12
_STEPS_SHOWN = 12
RECORDS_A_PAGE = 100
Before = Annotated[int | None, Query(ge=0, le=2**53)]

router = page_router()


def cell_named(study: Study, item: str, condition: str) -> Cell:
    try:
        return study.plan.cell(item, condition)
    except InvalidError as error:
        raise NotFoundError(error.faults[0].message) from error


@router.get("/")
def studies(page: ThePage) -> Response:
    if not page.viewer.may(Action.READ_RESULTS):
        headings = list_studies(page.store, page.viewer)
        studies = [page.open(heading.key, Action.READ_BLIND) for heading in headings]
        return page.show("studies_blind.html", studies=studies)
    return page.show("studies.html", pulse=page.pulse(), rows=study_lines(page.store, page.viewer))


@router.get("/pulse", response_class=PlainTextResponse)
def pulse_of_all(page: ThePage) -> str:
    return page.pulse()


@router.get("/studies/{study}/pulse", response_class=PlainTextResponse)
def pulse_of_one(page: ThePage, study: str) -> str:
    page.open(study)
    return page.pulse(study)


@router.get("/studies/{study}")
def one_study(page: ThePage, study: str) -> Response:
    page.open(study, Action.LOOK)
    if not page.viewer.may(Action.READ_RESULTS):
        return go_to(f"/studies/{study}/reviews")
    pulse = page.pulse(study)
    opened, status = page.status(study)
    running = [
        both
        for both in zip(opened.plan.cells, status.items, strict=True)
        if both[1].decision is Decision.CONTINUE
    ]
    ask = len(running) <= _MOST_FORECAST_UNASKED and status.state == "open"
    advice = advice_on(page.store, opened, running, ask=ask)
    return page.show(
        "study.html",
        pulse=pulse,
        study=opened,
        status=status,
        conditions=list(dict.fromkeys(cell.condition for cell in status.items)),
        grid={(cell.item, cell.condition): cell for cell in status.items},
        forecasts={
            (c.item, c.condition): a.forecast for (_, c), a in zip(running, advice, strict=True)
        },
        steps=next_steps(
            page.store,
            page.viewer,
            study,
            StepsWanted(),
            looking=True,
            most_devices=_STEPS_SHOWN + 1,
        ).steps,
        steps_shown=_STEPS_SHOWN,
        exceptions=[r for r in exceptions_of(page.store, opened, status) if r.topic != "Hold"],
    )


@router.get("/studies/{study}/cells/{item}/{condition}")
def one_cell(
    page: ThePage, study: str, item: str, condition: str, before: Before = None
) -> Response:
    page.open(study)
    pulse = page.pulse(study)
    opened, status = page.status(study)
    cell = cell_named(opened, item, condition)
    live = status.items[cell.position]
    shown = chart_data_of(page.store, opened, cell, live)
    return page.show(
        "cell.html",
        pulse=pulse,
        study=opened,
        status=status,
        cell=cell,
        live=live,
        advice=advice_on(page.store, opened, [(cell, live)])[0],
        crosschecks=list_crosschecks(page.store, opened),
        charts=charts_of(live),
        figures=cell_figures(page.store, opened, shown),
        version=hash(
            (
                live.assessed.log_index,
                live.supplement_pending,
                *(p.n for p in shown.read_course()[1]),
            )
        ),
        records=record_page(page.store, opened, cell, before=before, limit=RECORDS_A_PAGE),
    )


@router.get("/studies/{study}/cells/{item}/{condition}/charts/{chart}.{file_format}")
def one_chart(
    page: ThePage, study: str, item: str, condition: str, chart: str, file_format: Format
) -> Response:
    opened, status = page.status(study)
    cell = cell_named(opened, item, condition)
    live = status.items[cell.position]
    found = next((one for one in charts_of(live) if one.name == chart), None)
    if found is None:
        raise NotFoundError(f"{cell} has no chart {quoted(chart)} as yet")
    shown = chart_data_of(page.store, opened, cell, live)
    image = found.file(shown, file_format, simulated=opened.plan.simulated)
    return chart_reply(page, image, f"{study}-{item}-{condition}-{chart}", file_format)


def chart_reply(page: Page, image: bytes, name: str, file_format: Format) -> Response:
    """Only an address with a version in it may be kept by the browser."""
    headers = {
        "Content-Disposition": f'inline; filename="{name}.{file_format}"',
        "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
        "Cache-Control": "private, max-age=60" if "v" in page.request.query_params else "no-store",
    }
    return Response(image, headers=headers, media_type=MEDIA_TYPES[file_format])
