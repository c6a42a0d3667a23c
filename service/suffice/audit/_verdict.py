"""The decision of each cell and of the study, and the headline, which is always computed."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from suffice.audit._case import Alternative, Finding
from suffice.audit._cautions import cautions
from suffice.audit._corrections import Correction
from suffice.audit._dossier import (
    AmendmentMade,
    ConcessionMade,
    Crosscheck,
    Dossier,
    DoubtReviewed,
    Exclusion,
    GapReviewed,
    ProblemChanged,
    ProtocolSignature,
    Signature,
)
from suffice.audit._human_factors import HumanFactors
from suffice.audit._human_factors_headline import findings_of, progress_of
from suffice.audit._signing import awaited_meaning, protocol_was_late, signs_in_several_roles
from suffice.audit._standing_doubts import Rules, doubt_holds
from suffice.doubts._log_checks import Dismissed, RowsLeftOut, Watched
from suffice.items._fields import Output
from suffice.items._plan import Cell
from suffice.items._status import Hold, is_hopeless, passes_unguaranteed, standing
from suffice.items._stop_rule import Decision, study_decision
from suffice.items._wording import counted

State = Literal["open", "concluded", "superseded", "abandoned"]
Groups = Mapping[str, int] | None


class Latest(NamedTuple):
    finding: Finding
    stale: bool


class Counts(Output):
    exclusions: int
    concessions: int
    retests: int
    refusals: int
    amendments: int
    failed_reviews: int
    reviewed_gaps: int
    problem_changes: int
    undeclared_readings: int
    corrections: int
    rejected_corrections: int
    answered_doubts: int
    left_out_rows: int
    dismissed_records: int
    broken_receipts: int


class Verdict(Output):
    headline: str
    decision: Decision
    decision_without_exclusions: Decision | None
    decision_without_corrections: Decision | None
    decision_under_original_plan: Decision | None
    joint_probability: float | None
    """Of the cells that decide, if any does."""
    no_chance: bool
    """It is at `continue`, but a cell has next to no chance of passing."""
    may_be_complete: bool
    """No item decides, and nothing that was planned is missing, so it can end as complete."""
    stale: bool
    state: State
    human_factors: HumanFactors | None
    counts: Counts
    holds: list[Hold]
    amendments: list[AmendmentMade]
    exclusions: list[Exclusion]
    concessions: list[ConcessionMade]
    corrections: list[Correction]
    gap_reviews: list[GapReviewed]
    doubt_reviews: list[DoubtReviewed]
    dismissals: list[Dismissed]
    left_out: list[RowsLeftOut]
    cautions: list[str]
    """The headline's sentences on the plan and on the study's past."""
    problem_changes: list[ProblemChanged]
    signatures: list[Signature]
    awaits: str | None
    """The meaning of the next signature, where some of those that the plan needs are in."""
    signed_in_several_roles: list[str]
    protocol_signatures: list[ProtocolSignature]
    protocol_was_late: bool
    crosschecks: list[Crosscheck]


def holds_by_cell(dossier: Dossier, holds: Sequence[Hold]) -> list[list[Hold]]:
    """Each cell's own holds, or those of its source. The rest are the whole study's."""
    by_source: dict[tuple[str | None, str | None], list[Hold]] = {}
    for hold in holds:
        by_source.setdefault((hold.item, hold.condition), []).append(hold)
    return [by_source.get((cell.item.source, cell.condition), []) for cell in dossier.plan.cells]


def state_of(dossier: Dossier, newest_evidence: int) -> State:
    if not dossier.signatures:
        return "open"
    last = dossier.signatures[-1]
    if last.action == "abandon":
        return "abandoned"
    if not last.suffices:
        return "open"
    return "superseded" if newest_evidence > last.log_index else "concluded"


def judge(
    dossier: Dossier,
    latest: Sequence[Latest],
    holds: list[Hold],
    *,
    people: HumanFactors | None,
    watched: Watched,
    rules: Rules,
    tallied: Mapping[str, int],
    newest_evidence: int,
) -> tuple[Verdict, list[Decision]]:
    """And the cells' decisions. `tallied` counts the refusals and the undeclared readings."""
    plan, original = dossier.plan, dossier.original
    findings = [finding for finding, _ in latest]
    # Doubts are few, so they go first, where no list that is cut short can lose them.
    shown = [*doubt_holds(dossier, findings, watched.doubts, rules), *holds]
    shown.sort(key=lambda hold: hold.kind != "integrity")
    holds, state = [h for h in shown if not h.beside_signature], state_of(dossier, newest_evidence)
    all_held = any(hold.item is None for hold in holds)
    held = [all_held or bool(own) for own in holds_by_cell(dossier, holds)]

    def decisions(cells: Sequence[Cell], alternative: str = "") -> list[Decision]:
        found = []
        for cell in cells:
            finding, stale = latest[cell.position]
            chosen: Alternative = getattr(finding, alternative, None) or finding
            found.append(standing(chosen.decision, stale=stale, held=held[cell.position]))
        return found

    def overall(cells: Sequence[Cell], groups: Groups, alternative: str = "") -> Decision:
        deciding = [cell for cell in cells if cell.item.decides]
        found = study_decision(decisions(deciding, alternative)) if deciding else Decision.COMPLETE
        if found not in (Decision.PASS, Decision.COMPLETE, Decision.HELD):
            return found
        if not groups:
            return found if deciding else Decision.CONTINUE
        # Every record bears on who has taken part, so here every hold counts.
        filled = people is not None and people.fills(groups)
        return Decision.CONTINUE if not filled else Decision.HELD if holds else found

    requests, cells = list(dossier.exclusions.values()), decisions(plan.cells)
    corrections = list(dossier.corrections.made.values())
    counts = Counts(
        exclusions=len(set().union(*dossier.excluded.values())),
        concessions=sum(len(concession.counted) for concession in dossier.concessions),
        retests=sum(finding.retests for finding, _ in latest),
        amendments=len(dossier.amendments),
        failed_reviews=sum(request.outcome == "failed" for request in requests),
        reviewed_gaps=len(dossier.gap_reviews),
        problem_changes=len(dossier.problem_changes),
        corrections=sum(made.stands for made in corrections),
        rejected_corrections=sum(made.outcome == "rejected" for made in corrections),
        answered_doubts=len(dossier.doubt_reviews),
        left_out_rows=sum(one.rows or 0 for one in watched.left_out if not one.elsewhere),
        dismissed_records=len(watched.dismissals),
        broken_receipts=watched.losses,
        **tallied,
    )
    decision = overall(plan.cells, plan.groups)
    unexcluded = overall(plan.cells, plan.groups, "without_exclusions")
    deciding = [(cells[c.position], latest[c.position]) for c in plan.cells if c.item.decides]
    open_ended = not (deciding or plan.groups or holds) and any(f.n for f, _ in latest)
    verdict = Verdict(
        headline="",
        decision=decision,
        decision_without_exclusions=unexcluded if counts.exclusions else None,
        decision_without_corrections=(
            overall(plan.cells, plan.groups, "without_corrections") if counts.corrections else None
        ),
        corrections=corrections,
        decision_under_original_plan=(
            overall(original, dossier.original_groups, "original_plan") if original else None
        ),
        joint_probability=math.prod(one.finding.result.a for _, one in deciding)
        if deciding
        else None,
        no_chance=decision is Decision.CONTINUE
        and any(is_hopeless(own, one.finding.result) for own, one in deciding),
        may_be_complete=decision is Decision.COMPLETE or open_ended,
        human_factors=people,
        stale=any(stale for _, stale in latest),
        state=state,
        counts=counts,
        holds=shown,
        doubt_reviews=dossier.doubt_reviews,
        dismissals=watched.dismissals,
        left_out=watched.left_out,
        cautions=list(cautions(dossier, findings, concluded=state == "concluded")),
        amendments=dossier.amendments,
        exclusions=requests,
        concessions=dossier.concessions,
        gap_reviews=dossier.gap_reviews,
        problem_changes=dossier.problem_changes,
        crosschecks=dossier.crosschecks,
        awaits=awaited_meaning(dossier, newest_evidence),
        signed_in_several_roles=signs_in_several_roles(dossier, newest_evidence),
        protocol_signatures=dossier.protocol_signatures,
        protocol_was_late=protocol_was_late(dossier),
        signatures=[
            signature.model_copy(update={"superseded": newest_evidence > signature.log_index})
            for signature in dossier.signatures
        ],
    )
    headline = _headline(verdict, deciding, len(cells), plan.asks_for_root_causes)
    return verdict.model_copy(update={"headline": headline}), cells


def _headline(
    verdict: Verdict, deciding: Sequence[tuple[Decision, Latest]], cells: int, by_people: bool
) -> str:
    findings = [(decision, one.finding) for decision, one in deciding]
    by_decision, people = Counter(decision for decision, _ in deciding), verdict.human_factors
    passed = f"{by_decision[Decision.PASS]} of {counted(len(deciding), 'cells')} passed"
    parts = [passed] * bool(deciding) + (progress_of(people) if people and by_people else [])
    others = {
        "failed": by_decision[Decision.FAIL],
        "inconclusive": by_decision[Decision.INCONCLUSIVE],
        "held": by_decision[Decision.HELD],
        "being recomputed": sum(one.stale for _, one in deciding),
        "only estimated": bool(deciding) * (cells - len(deciding)),
    }
    parts += [f"{count} {words}" for words, count in others.items() if count]
    sentences = [f"{verdict.decision.value.capitalize()}: {', '.join(parts) or 'no item decides'}"]
    if not deciding:
        sentences.append("This study estimates and reports, so it neither passes nor fails")
    sentences += findings_of(people, with_unrated=by_people) if people else []
    if verdict.no_chance:
        hopeless = [f for decision, f in findings if is_hopeless(decision, f.result)]
        more = f" and {counted(len(hopeless) - 1, 'other cells')}" if hopeless[1:] else ""
        named = f"{hopeless[0].item} under {hopeless[0].condition}{more}"
        sentences.insert(0, f"Next to no chance of passing: {named}")
    if bare := sum(passes_unguaranteed(decision, f.result) for decision, f in findings):
        sentences.append(f"{counted(bare, 'cells')} passed without the guarantee")
    if any(hold.kind == "integrity" for hold in verdict.holds):
        sentences.append("Integrity alarm")
    beside = sum(hold.beside_signature for hold in verdict.holds)
    if outstanding := len(verdict.holds) - beside:
        sentences.append(f"{counted(outstanding, 'holds')} outstanding")
    if doubted := {(c.item, c.condition) for c in verdict.crosschecks if c.outcome == "disagrees"}:
        sentences.append(f"A second opinion has disagreed on {counted(len(doubted), 'cells')}")
    if verdict.decision_under_original_plan:
        sentences.append(
            "The plan was amended after data came in; under the original plan: "
            f"{verdict.decision_under_original_plan}"
        )
    if verdict.decision_without_exclusions:
        sentences.append(f"Without the exclusions: {verdict.decision_without_exclusions}")
    if verdict.decision_without_corrections:
        sentences.append(f"Without the corrections: {verdict.decision_without_corrections}")
    if any(made.outcome == "waived" for made in verdict.corrections):
        sentences.append("The plan waives the second person for corrections")
    if any(hold.kind == "protocol" for hold in verdict.holds):
        sentences.append("The protocol awaits approval")
    if verdict.protocol_was_late:
        sentences.append("Data came in before the protocol was approved")
    if verdict.awaits:
        sentences.append(f"The conclusion awaits another person's signature for {verdict.awaits}")
    if verdict.signed_in_several_roles:
        sentences.append("One person has signed with several meanings")
    if verdict.state != "open":
        later = "The conclusion is superseded by later data"
        last = verdict.signatures[-1]
        now = f"The study is {verdict.state}" + (f" as {last.conclusion}" if last.outcome else "")
        sentences.append(later if verdict.state == "superseded" else now)
    if verdict.state != "abandoned" and any(s.action == "abandon" for s in verdict.signatures):
        sentences.append("It was abandoned earlier")
    if beside:
        sentences.append(f"Checks added since it was signed raise {counted(beside, 'doubts')}")
    sentences += verdict.cautions
    # The first five are stated even when they are 0.
    counts = [
        counted(count, name.replace("_", " "))
        for position, (name, count) in enumerate(verdict.counts)
        if count or position < 5
    ]
    return ". ".join([*sentences, ", ".join(counts)]) + "."
