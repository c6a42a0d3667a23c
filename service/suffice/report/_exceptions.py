"""Everything that a reader of a study's decision must know besides, a sentence each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from suffice.items._plan_changes import PlanChange
from suffice.items._wording import counted
from suffice.report._words import sentence
from suffice.store._store import Store
from suffice.studies.status._data_rows import readings_named
from suffice.studies.status._study_status import StudyStatus
from suffice.studies.storing._study import Study

_MOST_NAMED = 8
_OUTCOMES = {
    "excluded": "Excluded after blind review by {reviewer}",
    "failed": "Not excluded, since the blind review by {reviewer} picked another set",
    "pending": "Proposed for exclusion, and waiting for blind review",
}
_CORRECTED = {
    "approved": "Approved by {reviewer}",
    "rejected": "Rejected by {reviewer}, so the original stands",
    "pending": "It waits for a second person",
    "waived": "No second person has seen it: the plan waives that",
}


class Remark(NamedTuple):
    topic: str
    text: str
    log_index: int | None = None


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def changes_text(changes: Sequence[PlanChange]) -> str:
    each = [f"{c.what} from {c.before} to {c.after}" for c in changes[:_MOST_NAMED]]
    each += [f"and {len(changes) - _MOST_NAMED:,} more"] * (len(changes) > _MOST_NAMED)
    return sentence(f"Changed: {'; '.join(each)}")


def exceptions_of(store: Store, study: Study, status: StudyStatus) -> list[Remark]:
    ids = [id_ for one in status.exclusions for id_ in one.measurements[:_MOST_NAMED]]
    holds = [
        Remark(
            h.label if h.beside_signature else "Hold",
            sentence(h.in_plain_words + (f" ({h.item} under {h.condition})" if h.item else "")),
        )
        for h in status.holds
    ]
    return [
        *_of_results(status),
        *_of_people(status, readings_named(store, study, ids)),
        *_of_records(status),
        *holds,
    ]


def _of_results(status: StudyStatus) -> Iterator[Remark]:
    yield from (Remark("Caution", sentence(caution)) for caution in status.cautions)
    for cell in [cell for cell in status.items if cell.is_hopeless][:_MOST_NAMED]:
        text = f"{cell.item} under {cell.condition} has next to no chance of passing"
        yield Remark("Stop", f"{text}: {cell.result.no_chance}.")
    if bare := [c for c in status.items if c.passes_unguaranteed]:
        names = listed([f"{cell.item} under {cell.condition}" for cell in bare])
        text = f"Passed without the guarantee, so nothing bounds how often that is wrong: {names}."
        yield Remark("No guarantee", text)


def _of_people(status: StudyStatus, names: Mapping[str, str]) -> Iterator[Remark]:
    for a in status.amendments:
        when = "after data had come in" if a.follows_data else "before any data"
        text = f"{sentence(f'By {a.by}, {when}: {a.reason}')} {changes_text(a.changes)}"
        yield Remark("Amendment", text, a.log_index)
    for e in status.exclusions:
        outcome = _OUTCOMES[e.outcome].format(reviewer=e.reviewer)
        what = listed([names.get(id_, id_) for id_ in e.measurements])
        text = f"{outcome}: {what}. The criterion of {e.by}: {e.criterion}"
        yield Remark("Exclusion", sentence(text), e.log_index)
    for made in status.corrections:
        outcome = _CORRECTED[made.outcome].format(reviewer=made.reviewer)
        whose = f"{made.subject} in {made.item} under {made.condition}"
        text = sentence(f"{whose}: {made.change}. {made.by} says: {made.reason}")
        said = f": {made.review_reason}" if made.review_reason else ""
        yield Remark("Correction", f"{text} {sentence(outcome + said)}", made.log_index)
    for c in status.concessions:
        what = listed([f"{r['subject']} in {r['item']} under {r['condition']}" for r in c.counted])
        yield Remark(
            "Lost result", sentence(f"Counted as failed by {c.by}: {what}. {c.reason}"), c.log_index
        )
    for g in status.gap_reviews:
        text = f"Numbers {g.first} to {g.last} of {g.station} never came. {g.by} says: {g.reason}"
        yield Remark("Gap", sentence(text), g.log_index)
    for d in status.doubt_reviews:
        where = f" ({d.item} under {d.condition})" if d.item else ""
        text = f"{sentence(d.message + where)} {sentence(f'{d.by} answers: {d.reason}')}"
        yield Remark("Doubt", text, d.log_index)
    for one in status.dismissals:
        text = f"{one.by} gave up sending the record {one.id}: {one.reason}"
        yield Remark("Dismissed", sentence(text), one.log_index)
    for p in status.problem_changes:
        yield Remark(
            "Problems", sentence(f"Changed by {p.by} ({p.action}): {p.reason}"), p.log_index
        )
    if status.protocol_was_late:
        text = "Data came in before the protocol was approved, so it was not taken as planned."
        yield Remark("Protocol", text)
    for name in status.signed_in_several_roles:
        yield Remark("Signatures", f"{name} has signed the conclusion with several meanings.")
    for s in status.signatures:
        if s.action == "abandon":
            yield Remark("Abandoned", sentence(f"By {s.by}: {s.reason}"), s.log_index)
        elif s.superseded:
            text = f"Data came in after {s.by} had concluded the study as {s.conclusion}."
            yield Remark("Superseded", text, s.log_index)


def _of_records(status: StudyStatus) -> Iterator[Remark]:
    counts = status.counts
    if retested := [f"{c.item} under {c.condition}" for c in status.items if c.retests]:
        text = f"{counted(counts.retests, 'readings')} kept but not counted, in {listed(retested)}."
        yield Remark("Retests", text)
    if counts.refusals:
        yield Remark(
            "Turned away", f"{counted(counts.refusals, 'submissions')} turned away and logged."
        )
    for one in status.left_out:
        rows = "Rows" if one.rows is None else counted(one.rows, "rows")
        how = f", taking only those where {one.where}" if one.where else ""
        went = " They are for another test or study." * one.elsewhere
        text = f"{rows} left out of the import of {one.source}{how}.{went}"
        yield Remark("Left out", text, one.log_index)
    if counts.broken_receipts:
        text = "The log has lost entries that it had promised, as after a restore from a backup."
        yield Remark("Lost entries", text)
    if counts.undeclared_readings:
        number = counted(counts.undeclared_readings, "readings")
        yield Remark("Undeclared", f"{number} counted, though not the result of a declared test.")
    for cell in status.items:
        if cell.error:
            text = f"The result of {cell.item} under {cell.condition} is out of date: {cell.error}."
            yield Remark("Not computed", text)
    for c in status.crosschecks:
        if c.outcome in ("disagrees", "not_converged"):
            yield Remark(
                "Second opinion", f"On {c.item} under {c.condition}. {c.summary}", c.log_index
            )
    for other in status.other_studies:
        yield Remark("Other study", other.note)
