"""Whether a change to the problems makes sense. None may lose a participant's sighting."""

from collections.abc import Sequence

from suffice._errors import InvalidError, quoted
from suffice.items._fields import loose_key
from suffice.items._problems import Catalogue, Change, Describe, Merge, Split


def checked(change: Change, catalogue: Catalogue, severities: Sequence[str]) -> Change:
    """The change as it is logged: a merge states the severity that results."""
    if isinstance(change, Split):
        _check_split(change, catalogue)
        return change
    if change.severity is not None and change.severity not in severities:
        known = ", ".join(severities)
        raise InvalidError.at(
            "severity", f"should be one of {known}, not {quoted(change.severity)}"
        )
    if isinstance(change, Describe):
        _check_description(change, catalogue)
        return change
    return _checked_merge(change, catalogue, severities)


def new_keys(change: Change) -> list[str]:
    """Of the problems that it may bring into being."""
    if isinstance(change, Describe):
        return [loose_key(change.problem)]
    return list(map(loose_key, [change.into] if isinstance(change, Merge) else change.into))


def _known(name: str, catalogue: Catalogue, field: str) -> str:
    key = catalogue.key_of(name)
    if key not in catalogue.problems:
        raise InvalidError.at(field, f"there is no problem {quoted(name)}; check its name")
    return key


def _check_description(change: Describe, catalogue: Catalogue) -> None:
    if not change.stated:
        raise InvalidError.at("", "give a description, a severity, a root cause or the like")
    problem = catalogue.problems.get(catalogue.key_of(change.problem))
    was = problem.severity if problem else None
    if was and change.severity not in (None, was) and change.reason is None:
        raise InvalidError.at("reason", f"is required to change the severity from {was}; add it")


def _checked_merge(change: Merge, catalogue: Catalogue, severities: Sequence[str]) -> Merge:
    keys = {_known(name, catalogue, "problems") for name in change.problems}
    keys.add(catalogue.key_of(change.into))
    if len(keys) == 1:
        raise InvalidError.at("problems", f"these are one problem, {quoted(change.into)}, already")
    rated = [catalogue.problems[key].severity for key in keys if key in catalogue.problems]
    # If one of them is not rated, no one knows the gravest.
    gravest = None if None in rated else max(rated, key=severities.index)
    return change.model_copy(update={"severity": change.severity or gravest})


def _check_split(change: Split, catalogue: Catalogue) -> None:
    key = _known(change.problem, catalogue, "problem")
    if len(set(map(loose_key, change.into))) < len(change.into):
        raise InvalidError.at("into", "two parts have names that differ only in case or spacing")
    for name in change.into:
        if catalogue.key_of(name) != key and catalogue.key_of(name) in catalogue.problems:
            message = f"{quoted(name)} is another problem; split to a new name, then merge"
            raise InvalidError.at("into", message)
    witnesses = {participant for _, participant in catalogue.met[key]}
    named = {participant for part in change.into.values() for participant in part}
    if left_out := sorted(witnesses - named):
        message = f"{quoted(left_out[0])} met this problem too; name them under at least one part"
        raise InvalidError.at("into", message)
    if strangers := sorted(named - witnesses):
        raise InvalidError.at("into", f"{quoted(strangers[0])} did not meet this problem")
