"""The tables of a human-factors report, for the pages and the report alike."""

from collections.abc import Iterator

from suffice.audit._human_factors import HumanFactors, ProblemFinding
from suffice.items._display import Table
from suffice.items._plan import Plan
from suffice.items._tasks import OUTCOME_NAMES


def _title(plan: Plan, key: str, condition: str | None = None) -> str:
    item = plan.item(key)
    under = f", under {condition}" if condition and len(plan.conditions) > 1 else ""
    return (item.title or item.key) + under


def _group(name: str | None, people: HumanFactors) -> str:
    return name or ("No group given" if people.groups[1:] else "All")


def _participants(plan: Plan, people: HumanFactors) -> Table:
    rows = [
        [
            _group(group.name, people),
            f"{group.planned:,}" if group.planned else "none",
            f"{group.participants:,}",
            f"{group.finished:,}",
        ]
        for group in people.groups
    ]
    shown = 4 if any(item.task and item.task.critical for item in plan.items) else 3
    headings = ["Group", "Planned", "Took part", "Did every critical task"][:shown]
    untried = ", ".join(_title(plan, key) for key in people.untried)
    note = f"No one has done these critical tasks yet: {untried}." if untried and rows else ""
    return Table("Participants by group", headings, [row[:shown] for row in rows], note)


def _tasks(plan: Plan, people: HumanFactors) -> Table:
    any_lost, rows = any(row.lost for row in people.tasks), []
    for row in people.tasks:
        task = plan.item(row.item).task
        critical = ("Yes" if task.critical else "No") if task else ""
        risk = f" ({task.risk_id})" if task and task.risk_id else ""
        counts = [sum(row.outcomes.values()) + row.lost, *row.outcomes.values()]
        rows.append(
            [
                _title(plan, row.item, row.condition),
                critical + risk,
                _group(row.group, people),
                *(f"{count:,}" for count in counts + [row.lost] * any_lost),
            ]
        )
    headings = ["Task", "Critical", "Group", "People", *OUTCOME_NAMES.values()]
    note = "Each participant's first attempt. A plain \u201cnot passed\u201d is a use error."
    return Table("Tasks by group and outcome", headings + ["Lost"] * any_lost, rows, note, (1, 2))


def _labelled(*pairs: tuple[str, str | None]) -> str:
    return "\n".join(f"{label}{text}" for label, text in pairs if text)


def _finding(plan: Plan, one: ProblemFinding, participants: int) -> list[str]:
    tasks = "; ".join(_title(plan, key) for key in one.tasks)
    still = dict.fromkeys(one.lacks, "Still to be stated")
    return [
        _labelled(("", one.name), ("", one.description), ("Tasks: ", tasks)),
        (one.severity or "not\N{NO-BREAK SPACE}rated").capitalize(),
        f"{len(one.participants):,} of {participants:,}",
        _labelled(("", one.root_cause or still.get("root cause")), ("Possible harm: ", one.harm)),
        _labelled(
            ("", one.mitigation),
            ("Residual risk: ", one.residual_risk or still.get("residual risk")),
        ),
    ]


def _findings(plan: Plan, people: HumanFactors) -> Table:
    headings = ["Problem", "Severity", "Met by", "Root cause and harm", "Mitigation and risk"]
    rows = [_finding(plan, one, people.participants) for one in people.findings]
    return Table("Findings by severity", headings, rows, words=(1, 3, 4))


def _observations(plan: Plan, people: HumanFactors) -> Table:
    rows = [
        [
            _title(plan, one.item, one.condition),
            one.participant + (f" ({one.group})" if one.group and people.groups[1:] else ""),
            OUTCOME_NAMES[one.outcome] + ", on a later attempt" * one.is_retest,
            _labelled(("", one.observed), ("Said: ", one.said)),
            "; ".join(one.problems),
        ]
        for one in sorted(
            people.observations, key=lambda one: plan.cell(one.item, one.condition).position
        )
    ]
    headings = ["Task", "Participant", "Outcome", "Observed", "Problem"]
    return Table("Use errors, close calls and difficulties", headings, rows, words=(1, 2, 3, 4))


_TABLES = {
    "participants": _participants,
    "tasks": _tasks,
    "findings": _findings,
    "observations": _observations,
}


def participant_tables(plan: Plan, people: HumanFactors | None) -> Iterator[tuple[str, Table]]:
    """Each with its name. One with no rows is left out."""
    for name, make in _TABLES.items():
        if people and (table := make(plan, people)).rows:
            yield name, table
