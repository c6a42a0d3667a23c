"""The account of a study's participants: who took part, how each task went, and the findings."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pydantic import Field

from suffice.audit._case import Fate, Numbered
from suffice.audit._dossier import Dossier
from suffice.items._fields import Output, loose_key
from suffice.items._plan import Cell
from suffice.items._problems import Catalogue, Problem
from suffice.items._tasks import OUTCOME_NAMES, TaskOutcome

RecordsOf = Callable[[Cell], Sequence[Numbered]]


class Group(Output):
    name: str | None
    """Null for the participants who have none."""
    planned: int | None
    participants: int
    finished: int
    """Those with a result for each critical task that their group was given."""


class TaskRow(Output):
    item: str
    condition: str
    group: str | None
    outcomes: dict[TaskOutcome, int]
    """Of first attempts."""
    lost: int


class Observation(Output):
    """An attempt that was not a plain success."""

    measurement: str
    item: str
    condition: str
    participant: str
    group: str | None
    outcome: TaskOutcome
    is_retest: bool
    observed: str | None
    said: str | None
    problems: list[str]
    needs_cause: bool
    """It is a use error on a critical task."""


class ProblemFinding(Output):
    name: str
    description: str | None
    severity: str | None
    is_gravest: bool
    root_cause: str | None
    harm: str | None
    mitigation: str | None
    residual_risk: str | None
    tasks: list[str]
    participants: list[str]
    lacks: list[str]
    """What it must have before the study can be concluded, and has not."""


class HumanFactors(Output):
    participants: int
    groups: list[Group]
    tasks: list[TaskRow]
    untried: list[str]
    """The critical tasks that no one has done."""
    findings: list[ProblemFinding]
    """The gravest first."""
    unexplained: list[str]
    """What keeps the study from being concluded, a sentence each."""
    observations: list[Observation] = Field(exclude=True)

    def fills(self, planned: Mapping[str, int] | None) -> bool:
        finished = {loose_key(group.name or ""): group.finished for group in self.groups}
        return not (planned and self.untried) and all(
            finished.get(loose_key(name), 0) >= number for name, number in (planned or {}).items()
        )


class _Entry(NamedTuple):
    cell: Cell
    numbered: Numbered
    fate: Fate


def _entries(dossier: Dossier, records_of: RecordsOf) -> list[_Entry]:
    found = []
    for cell in dossier.plan.cells:
        if cell.item.is_of_participants and cell.item.source == cell.item.key:
            records = records_of(cell)
            fates = dossier.case(cell.position).fates(records)
            found += [_Entry(cell, *both) for both in zip(records, fates, strict=True)]
    return sorted(found, key=lambda entry: entry.numbered.log_index)


def _catalogue(dossier: Dossier, entries: Sequence[_Entry]) -> Catalogue:
    catalogue, changes = Catalogue(), dossier.changes[::-1]
    for cell, (index, _, record), _ in entries:
        while changes and changes[-1][0] < index:
            catalogue.apply(changes.pop()[1])
        catalogue.observe(record.subject, record.reading.problem_names() or (), cell.position)
    for _, change in reversed(changes):
        catalogue.apply(change)
    return catalogue


def catalogue_of(dossier: Dossier, records_of: RecordsOf) -> Catalogue:
    """Excluded records are in it too, since results are also given without the exclusions."""
    return _catalogue(dossier, _entries(dossier, records_of))


def _members(dossier: Dossier, entries: Sequence[_Entry]) -> dict[str, str | None]:
    """Each participant's group: the first that is stated, spelt as the plan spells it."""
    planned = list(dossier.plan.groups or ())
    names = {loose_key(name): name for name in planned}
    groups: dict[str, str | None] = {}
    for _, (_, _, record), _ in entries:
        if groups.get(record.subject) is None:
            name = record.group
            groups[record.subject] = name and names.setdefault(loose_key(name), name)
    only = planned[0] if len(planned) == 1 else None
    return {who: group or only for who, group in groups.items()}


def _critical(dossier: Dossier) -> set[int]:
    """An amendment cannot take the mark off a task once data has come in."""
    cells = (*dossier.plan.cells, *dossier.original)
    return {cell.position for cell in cells if cell.item.task and cell.item.task.critical}


def _groups(
    dossier: Dossier, entries: Sequence[_Entry], members: Mapping[str, str | None]
) -> list[Group]:
    planned, critical = dossier.plan.groups or {}, _critical(dossier)
    done: dict[str, set[int]] = defaultdict(set)
    given: dict[str | None, set[int]] = defaultdict(set)
    for cell, (_, _, record), fate in entries:
        if fate in ("counted", "conceded"):
            done[record.subject].add(cell.position)
            given[members[record.subject]] |= critical & {cell.position}
    sizes = Counter(members.values())
    finished = Counter(members[who] for who, own in done.items() if own >= given[members[who]])
    names = sorted({*planned, *sizes}, key=lambda name: (name not in planned, name is None, name))
    return [
        Group(
            name=name,
            planned=planned.get(name or ""),
            participants=sizes[name],
            finished=finished[name],
        )
        for name in names
    ]


def _task_rows(
    entries: Sequence[_Entry], members: Mapping[str, str | None], groups: Sequence[Group]
) -> Iterator[TaskRow]:
    firsts: dict[tuple[int, str], TaskOutcome | None] = {}
    cells = {entry.cell.position: entry.cell for entry in entries if entry.cell.item.task}
    for cell, (_, _, record), fate in entries:
        if cell.position in cells and firsts.get((cell.position, record.subject)) is None:
            attempt = cell.item.attempt(record.reading) if fate == "counted" else None
            firsts[cell.position, record.subject] = attempt and attempt.outcome
    seen = Counter((at, members[who], outcome) for (at, who), outcome in firsts.items())
    for position, cell in sorted(cells.items()):
        for group in groups:
            outcomes = {name: seen[position, group.name, name] for name in OUTCOME_NAMES}
            if (lost := seen[position, group.name, None]) or any(outcomes.values()):
                where = {"item": cell.item.key, "condition": cell.condition, "group": group.name}
                yield TaskRow(**where, outcomes=outcomes, lost=lost)


def _observations(
    dossier: Dossier,
    entries: Sequence[_Entry],
    members: Mapping[str, str | None],
    catalogue: Catalogue,
) -> Iterator[Observation]:
    critical, links = _critical(dossier), defaultdict[object, list[str]](list)
    for key, problem in catalogue.problems.items():
        for link in (*catalogue.met[key], *problem.explains):
            links[link].append(problem.name)
    for cell, (_, id_, record), fate in entries:
        attempt = cell.item.attempt(record.reading) if cell.item.task else None
        named = record.reading.problem_names()
        if attempt and (attempt.outcome != "success" or attempt.observed or attempt.said or named):
            own = links[cell.position, record.subject] if named else []
            yield Observation(
                measurement=id_,
                item=cell.item.key,
                condition=cell.condition,
                participant=record.subject,
                group=members[record.subject],
                is_retest=fate == "retest",
                problems=list(dict.fromkeys(own + links[id_])),
                needs_cause=attempt.outcome == "use_error" and cell.position in critical,
                **attempt._asdict(),
            )


def _findings(
    dossier: Dossier,
    catalogue: Catalogue,
    observations: Sequence[Observation],
    members: Mapping[str, str | None],
) -> list[ProblemFinding]:
    severities = dossier.plan.severities
    gravest = {severities[-1], dossier.registered.severities[-1]}
    linked = defaultdict[str, list[Observation]](list)
    for observation in observations:
        for name in observation.problems:
            linked[name].append(observation)

    def finding(problem: Problem, met: set[tuple[int, str]]) -> ProblemFinding:
        own, is_gravest = linked[problem.name], problem.severity in gravest
        needed = _is_gated(dossier) and (is_gravest or any(one.needs_cause for one in own))
        wanted = {"root cause": problem.root_cause, "residual risk": problem.residual_risk}
        who = {who for _, who in met if who in members} | {one.participant for one in own}
        return ProblemFinding(
            **vars(problem)
            | {"tasks": list(dict.fromkeys([*problem.tasks, *(one.item for one in own)]))},
            is_gravest=is_gravest,
            participants=sorted(who, key=lambda name: (len(name), name)),
            lacks=[name for name, text in wanted.items() if needed and not text],
        )

    def order(one: ProblemFinding) -> tuple[int, int, str]:
        rank = severities.index(one.severity) if one.severity in severities else -1
        return -rank, -len(one.participants), one.name

    found = (finding(problem, catalogue.met[key]) for key, problem in catalogue.problems.items())
    return sorted(found, key=order)


def _is_gated(dossier: Dossier) -> bool:
    return dossier.plan.asks_for_root_causes or dossier.registered.asks_for_root_causes


def human_factors(dossier: Dossier, records_of: RecordsOf) -> HumanFactors | None:
    """None where nothing is tested on participants."""
    if not any(item.is_of_participants for item in dossier.plan.items):
        return None
    everything = _entries(dossier, records_of)
    entries = [entry for entry in everything if entry.fate != "excluded"]
    catalogue, members = _catalogue(dossier, everything), _members(dossier, entries)
    groups = _groups(dossier, entries, members)
    observations = list(_observations(dossier, entries, members, catalogue))
    findings = _findings(dossier, catalogue, observations, members)
    untried = _critical(dossier) - {entry.cell.position for entry in entries}
    return HumanFactors(
        participants=len(members),
        groups=groups,
        tasks=list(_task_rows(entries, members, groups)),
        untried=list(dict.fromkeys(dossier.plan.cells[at].item.key for at in sorted(untried))),
        findings=findings,
        observations=observations,
        unexplained=[
            f"The use error of {one.participant} on {one.item} is linked to no problem"
            for one in observations
            if one.needs_cause and not one.problems
        ]
        + [
            f"The problem \u201c{one.name}\u201d lacks its {' and its '.join(one.lacks)}"
            for one in findings
            if one.lacks
        ],
    )
