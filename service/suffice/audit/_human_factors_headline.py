"""What a study's headline says of its participants and its findings."""

from suffice.audit._human_factors import HumanFactors
from suffice.items._wording import counted

_MOST_NAMED = 3


def progress_of(people: HumanFactors) -> list[str]:
    planned = [group for group in people.groups if group.planned]
    if not planned:
        return [counted(people.participants, "participants")]
    total = sum(group.planned or 0 for group in planned)
    done = sum(min(group.finished, group.planned or 0) for group in planned)
    return [f"{done:,} of {counted(total, 'planned participants')}"]


def findings_of(people: HumanFactors, *, with_unrated: bool) -> list[str]:
    sentences = []
    if gravest := [one for one in people.findings if one.is_gravest]:
        named = "; ".join(
            f"{one.name} (met by {len(one.participants):,} of {people.participants:,})"
            for one in gravest[:_MOST_NAMED]
        )
        more = f"; and {len(gravest) - _MOST_NAMED:,} more" if gravest[_MOST_NAMED:] else ""
        number = counted(len(gravest), f"{gravest[0].severity} problems")
        sentences.append(f"{number}: {named}{more}")
    if errors := sum(one.needs_cause for one in people.observations):
        sentences.append(f"{counted(errors, 'use errors')} on critical tasks")
    if people.unexplained:
        sentences.append(f"{counted(len(people.unexplained), 'findings')} still to be analysed")
    if with_unrated and (unrated := sum(one.severity is None for one in people.findings)):
        sentences.append(f"{counted(unrated, 'problems')} not rated")
    return sentences
