"""The report, of a study or of one analysed file. Each section is a function that gives blocks."""

from collections.abc import Iterator, Sequence
from functools import partial
from importlib.metadata import version

from suffice.access._roles import Action, Key
from suffice.audit._case import engine_versions
from suffice.items._display import Table
from suffice.items._plan import Plan
from suffice.items._wording import counted, probability_text
from suffice.ledger._entries import utc_now
from suffice.report._charts.kinds import charts_of
from suffice.report._data import Tested, all_data, deviating, deviations
from suffice.report._document import (
    Banner,
    Block,
    Chart,
    Charts,
    Details,
    Document,
    Facts,
    Heading,
    Text,
    prose_table,
    stated,
)
from suffice.report._exceptions import exceptions_of
from suffice.report._figures import comparison_text, figures_of, main_facts
from suffice.report._html import as_html
from suffice.report._participant_tables import participant_tables
from suffice.report._protocol import (
    SIGNATURE_HEADINGS,
    SIMULATED,
    identity,
    method_sections,
    plan_sections,
    protocol_signatures,
    running_head,
)
from suffice.report._words import (
    STATES,
    moment_text,
    plain_headline,
    sentence,
    state_of,
    study_state,
)
from suffice.store._store import Store
from suffice.studies.auditing._logs import checkpoint_at
from suffice.studies.status._chart_data import ChartData, chart_data_of
from suffice.studies.status._data_rows import amendment_tables, data_rows, labels_of
from suffice.studies.status._study_status import StudyStatus, study_and_status
from suffice.studies.storing._study import Study

_MOST_CHARTED = 24
_COMPARISONS = (
    "Nothing here decides. A fixed-size test is valid only at a sample size that was fixed "
    "beforehand, and asks its question in another way, so it can differ from the decision above. "
    "It is given for readers who know those tests."
)
_NO_LOG = (
    "This is an analysis of one file. No log stands behind it, so it cannot show that the rule "
    "was chosen before the data, or that no result was left out."
)


def report_document(store: Store, caller: Key, study_key: str) -> Document:
    """All of it is as of one checkpoint, which it states."""
    study, status = study_and_status(store, caller, study_key, Action.READ_LOG)
    plan, labels = study.plan, labels_of(store, study)
    cells = [chart_data_of(store, study, *x) for x in zip(plan.cells, status.items, strict=True)]
    tests = [Tested(shown, data_rows(shown, labels)) for shown in cells]
    checkpoint = checkpoint_at(store, study.log, status.log_size)
    first, _, rest = plain_headline(status.headline).partition(". ")
    blocks: list[Block] = [
        *[SIMULATED] * plan.simulated,
        Banner(study_state(status), sentence(first), rest),
        stated([*identity(study), *_standing(status, caller)]),
        Heading("Summary"),
        _summary(tests),
        Heading("Deviations"),
        *deviations(exceptions_of(store, study, status), tests),
        *amendment_tables(study),
        *_participants(plan, status),
        Heading("Signatures"),
        _signatures(study, status),
        Heading("Tests and acceptance criteria", ends_summary=True),
        *[Text("As amended. The registered plan is entry 0 of the log.")] * bool(status.amendments),
        *plan_sections(plan),
        *_results(plan, tests),
        *_details(plan, tests),
        *_second_opinions(status),
        Heading("Appendix C. The data"),
        *all_data(plan.key, tests),
        *_verifying(status, checkpoint, str(store.signing_key.verifier)),
    ]
    foot = f"Checkpoint of {status.log_size:,} entries: {checkpoint.splitlines()[2]}"
    return Document("Evidence report", plan.title or plan.key, running_head(plan), foot, blocks)


def file_report(
    plan: Plan, shown: ChartData, *, name: str, sha256: str, notes: Sequence[str]
) -> str:
    status, item, state = shown.status, shown.cell.item, state_of(shown.status)
    tests = [Tested(shown, data_rows(shown, {}))]
    about = {"File": name, "Its SHA-256": sha256, "How it was read": " ".join(notes)}
    first = f"{STATES[state]}, on {counted(status.n, f'{item.subjects}s')}."
    blocks: list[Block] = [
        Banner(state, first, f"Requirement: {item.requirement(status.content)}"),
        stated([*about.items(), ("Report made", moment_text(utc_now()))]),
        Text(_NO_LOG, "notice"),
        Heading("The test and its acceptance criterion"),
        *plan_sections(plan),
        *_results(plan, tests),
        *_details(plan, tests),
    ]
    title = item.title or f"Analysis of {name}"
    return as_html(Document("Evidence report", title, name, f"SHA-256 {sha256}", blocks))


def _standing(status: StudyStatus, caller: Key) -> Iterator[tuple[str, str]]:
    yield "Report made", f"{moment_text(utc_now())}, by {caller.name}"
    signed = counted(len(status.signatures), "signatures")
    yield "State", f"{status.state.capitalize()}, with {signed}"
    integrity, text = status.integrity, "Not checked yet"
    if integrity.checked:
        text = f"No fault in {integrity.size:,} entries at {moment_text(integrity.checked)}"
    yield "Integrity of the log", "ALARM" if integrity.alarm else text


def _summary(tests: Sequence[Tested]) -> Table:
    rows = []
    for test in tests:
        cell, status = test.shown.cell, test.shown.status
        kinds = [row[3].lower() for row in deviating(test)]
        departures = [f"{kinds.count(kind):,} {kind}" for kind in dict.fromkeys(kinds)]
        departures += ["rule amended"] * bool(test.shown.case.original)
        named = cell.item.requirement_id or (cell.item.task and cell.item.task.risk_id)
        fixed, result = status.result.fixed_test, status.result.summary or "No data"
        rows.append(
            [
                *(test.name, named or "not given", f"{status.n:,}"),
                cell.item.asks(cell.content),
                fixed.summary if fixed and fixed.decides else result,
                ", ".join(departures) or "None",
                STATES[state_of(status)] + ", without the guarantee" * status.passes_unguaranteed,
            ]
        )
    headings = ["Test", "Requirement", "Sample size", "Acceptance criterion", "Result"]
    table = prose_table([*headings, "Deviations", "Decision"], rows)
    return table._replace(note="Deviations that bear on the whole study are listed below.")


def _participants(plan: Plan, status: StudyStatus) -> Iterator[Block]:
    for _, table in participant_tables(plan, status.human_factors):
        yield from (Heading(table.title), table._replace(title=""))


def _signatures(study: Study, status: StudyStatus) -> Block:
    rows = protocol_signatures(study)
    for s in status.signatures:
        act = "Concluded" if s.action == "conclude" else "Abandoned"
        what = f"Concluded as {s.conclusion}" if s.outcome else f"{act} at {s.decision}"
        what += f", on the log's first {s.log_index:,} entries. Signed with {s.proof}."
        what += f" {sentence(s.reason)}" if s.reason else ""
        what += " Superseded by later data." * s.superseded
        rows.append([s.by, moment_text(s.time), s.meaning.capitalize(), what])
    return prose_table(SIGNATURE_HEADINGS, rows) if rows else Text("No one has signed this study.")


def _results(plan: Plan, tests: Sequence[Tested]) -> Iterator[Block]:
    yield Heading("Results")
    is_long, charted = len(tests) > _MOST_CHARTED, 0
    if is_long:
        text = f"A chart is given for up to {_MOST_CHARTED} tests that have not passed."
        yield Text(f"{text} Each test's page has all of its charts.", "aside")
    for test in tests:
        shown, cell, status = test.shown, test.shown.cell, test.shown.status
        figures, details = figures_of(shown, test.rows), cell.item.details(status.result)
        yield Heading(test.name, 3, state_of(status))
        yield Facts(
            stated([("Requirement", cell.item.asks(cell.content))]).facts + main_facts(cell, status)
        )
        yield from (Text(note, "notice") for note in [*status.notes, *figures.remarks])
        yield from figures.tables
        yield from [Details([details]) if cell.item.tracks_problems else details] if details else []
        charts = [chart for chart in charts_of(status) if not chart.is_detail]
        if is_long:
            charts = charts[: state_of(status) != "pass" and charted < _MOST_CHARTED]
            charted += len(charts)
        yield Charts(
            [Chart(c.title, partial(c.file, shown, simulated=plan.simulated)) for c in charts]
        )


def _details(plan: Plan, tests: Sequence[Tested]) -> Iterator[Block]:
    yield Heading("Appendix A. Comparison with fixed-size tests")
    compared = [[t.name, x] for t in tests if (x := comparison_text(t.shown.cell, t.shown.status))]
    yield Text(_COMPARISONS if compared else "No test has one.")
    if compared:
        yield prose_table(["Test", "Had this size been fixed beforehand"], compared)
    yield Heading("Appendix B. Details of the methods")
    yield from method_sections(plan)
    rows = [
        [test.name, probability_text(r.prior_a), probability_text(r.a), f"{r.mcse:.4f}"]
        for test in tests
        if test.shown.cell.item.decides and (r := test.shown.status.result)
    ]
    if rows:
        headings = ["Test", "Before any data", "Now", "Sampler's error"]
        yield Table("The probability that each requirement holds", headings, rows)
    engine = engine_versions()
    yield Heading("Software", 3)
    yield Text(
        f"Made by Suffice {version('suffice')}: engine {engine['version']}, NumPy "
        f"{engine['numpy']}, SciPy {engine['scipy']}, Numba {engine['numba']}. Suffice supports "
        "work under ISO 20072 and 21 CFR Part 11. Meeting them rests with the organisation that "
        "uses it."
    )


def _second_opinions(status: StudyStatus) -> Iterator[Block]:
    if status.joint_probability is not None:
        joint = probability_text(status.joint_probability)
        yield Text(f"The joint probability is {joint}, if the tests are independent.")
    yield Heading("Second opinions", 3)
    if not status.crosschecks:
        yield Text("No result has been recomputed.")
        return
    yield Text(
        "PyMC recomputed these results with models that share no likelihood or sampling code with "
        "the engine, and other code recomputed the guarantee. The two agree when they are within "
        "four combined Monte Carlo errors, and a small allowance for the truncation."
    )
    rows = []
    for check in status.crosschecks:
        text = check.summary
        if d := check.diagnostics:
            text += f"\n{d['draws']:,.0f} draws, worth at least {d['least_ess']:,.0f}; R-hat "
            text += f"{d['largest_r_hat']:.3f}; {d['divergent']:.1%} divergent. {check.note or ''} "
            text += f"PyMC {check.software.get('pymc')}."
        rows.append([f"{check.item} under {check.condition}", str(check.assessment), text])
    yield prose_table(["Test", "Entry checked", "Finding"], rows)


def _verifying(status: StudyStatus, checkpoint: str, key: str) -> Iterator[Block]:
    yield Heading("Appendix D. The checkpoint, and how to verify it")
    yield Text(
        f"This report rests on the first {status.log_size:,} entries of the study's append-only "
        "log, where each assessment names the versions that computed it. The server signed them as:"
    )
    yield Text(checkpoint, "code")
    yield Text("Check its verifier key against one that you were given earlier, by another way:")
    yield Text(key, "code")
    yield Text(
        "A report can be edited and the log cannot, so go by the log. Save the checkpoint as "
        "checkpoint.txt and the key as verifier.key, get the study's export, and run:"
    )
    options = "--key verifier.key --checkpoint checkpoint.txt --replay"
    yield Text(f"suffice verify {status.key}.zip {options}", "code")
    yield Text(
        "That needs no server. It rehashes every entry, recomputes the results, and prints the "
        "headline that the log gives. Add the rigs' receipts with further --checkpoint options."
    )
