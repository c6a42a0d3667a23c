"""Whose signatures a study has, and whose it awaits."""

from collections.abc import Sequence

from suffice._errors import ConflictError, ForbiddenError
from suffice.audit._dossier import Dossier, Signature
from suffice.items._fields import loose_key
from suffice.items._status import Hold


def _approved(dossier: Dossier, amendments: int, *, before_data: bool = False) -> bool:
    return any(
        one.meaning == "approval"
        and one.amendments == amendments
        and not (before_data and one.follows_data)
        for one in dossier.protocol_signatures
    )


def awaits_protocol(dossier: Dossier) -> bool:
    """An amended plan must be approved again."""
    rules = dossier.plan.signing
    return bool(rules and rules.protocol_first) and not _approved(dossier, len(dossier.amendments))


def protocol_holds(dossier: Dossier) -> list[Hold]:
    message = "the protocol has not been approved, as the plan requires"
    return [Hold(kind="protocol", message=message)] * awaits_protocol(dossier)


def protocol_was_late(dossier: Dossier) -> bool:
    """The first data came in under a protocol that no one had approved, though someone had to."""
    first = sum(not amendment.follows_data for amendment in dossier.amendments)
    signed_late = any(one.follows_data for one in dossier.protocol_signatures)
    required = any(
        p.signing and p.signing.protocol_first for p in (dossier.registered, dossier.plan)
    )
    has_data = signed_late or len(dossier.amendments) > first
    return (
        (signed_late or required) and has_data and not _approved(dossier, first, before_data=True)
    )


def in_force(dossier: Dossier, newest_evidence: int) -> list[Signature]:
    """The signatures of the latest conclusion, unless more has come in since."""
    found: list[Signature] = []
    for one in reversed(dossier.signatures):
        if one.action == "abandon" or one.log_index < newest_evidence:
            break
        if found and one.outcome != found[-1].outcome:
            break
        found.append(one)
    return found[::-1]


def _needed(dossier: Dossier) -> Sequence[str]:
    return dossier.plan.signing.meanings if dossier.plan.signing else ()


def awaited_meaning(dossier: Dossier, newest_evidence: int) -> str | None:
    """Once the first has signed."""
    signed = in_force(dossier, newest_evidence)
    return _needed(dossier)[len(signed)] if signed and not signed[-1].suffices else None


def place_of(
    dossier: Dossier, newest_evidence: int, *, by: str, meaning: str, outcome: str | None
) -> int:
    """Of a further signature that concludes the study. Another outcome starts them anew."""
    needed = _needed(dossier)
    signed = [one for one in in_force(dossier, newest_evidence) if one.outcome == outcome]
    if len(signed) >= len(needed):
        return len(needed)
    if meaning != needed[len(signed)]:
        order = ", ".join(needed)
        message = f"should be {needed[len(signed)]} now; the plan needs, in order: {order}"
        raise ConflictError.at("meaning", message)
    if any(loose_key(one.by) == loose_key(by) for one in signed):
        raise ForbiddenError("you have signed already, and the plan needs another person for this")
    return len(signed)


def signs_in_several_roles(dossier: Dossier, newest_evidence: int) -> list[str]:
    """The people who gave the latest conclusion signatures of more than one meaning."""
    signed = in_force(dossier, newest_evidence)
    meanings = {(loose_key(one.by), one.meaning) for one in signed}
    people = {loose_key(one.by): one.by for one in signed}
    return [name for key, name in people.items() if sum(key == who for who, _ in meanings) > 1]
