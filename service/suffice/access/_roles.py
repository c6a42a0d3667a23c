"""Who may do what."""

from dataclasses import dataclass
from enum import Enum, StrEnum

from suffice._errors import ForbiddenError, quoted
from suffice.ledger._entries import Actor


class Role(StrEnum):
    ADMIN = "admin"
    ENGINEER = "engineer"
    RIG = "rig"
    OBSERVER = "observer"
    AUDITOR = "auditor"
    QUALITY = "quality"


class Action(Enum):
    LOOK = "see which studies exist, and their checkpoints"
    REGISTER = "register or amend a study"
    RECORD = "record measurements"
    CHANGE_PROBLEMS = "describe, merge or split problems"
    RESOLVE = "propose an exclusion, concede a result, review a gap or answer a doubt"
    REVIEW = "review blind"
    SIGN = "conclude or abandon a study"
    SIMULATE = "simulate a plan"
    CROSSCHECK = "ask for a second opinion"
    READ_BLIND = "read a blind review"
    READ_RESULTS = "read results"
    READ_LOG = "read a study's log"
    READ_REGISTRY = "read the registry"
    MANAGE = "manage people, rigs and webhooks"


_READING = {Action.LOOK, Action.READ_BLIND, Action.READ_RESULTS, Action.READ_LOG, Action.CROSSCHECK}
_WRITING = {
    Action.REGISTER,
    Action.RECORD,
    Action.CHANGE_PROBLEMS,
    Action.RESOLVE,
    Action.SIGN,
    Action.SIMULATE,
}
_OF_ALL_STUDIES = {Action.READ_REGISTRY, Action.MANAGE}
_ALLOWED = {
    Role.ADMIN: _READING | _WRITING | {Action.READ_REGISTRY, Action.MANAGE},
    Role.ENGINEER: _READING | _WRITING,
    Role.RIG: {Action.LOOK, Action.RECORD, Action.READ_RESULTS},
    # An observer judges without knowing the results, so no action may show a value.
    Role.OBSERVER: {Action.LOOK, Action.READ_BLIND, Action.REVIEW},
    Role.AUDITOR: _READING | {Action.READ_REGISTRY},
    Role.QUALITY: _READING | {Action.READ_REGISTRY, Action.SIGN},
}


@dataclass(frozen=True)
class Key:
    """What a token stands for, or a person who has signed in."""

    id: str
    name: str
    role: Role
    studies: tuple[str, ...] | None
    """None for all."""
    created: str
    revoked: str | None = None
    expires: str | None = None
    station: str | None = None
    """If set, the only one whose measurements it may send."""
    has_token: bool = True
    """False for the key that a person holds by signing in."""
    session: str | None = None
    """The browser's session in which it is being used."""

    @property
    def actor(self) -> Actor:
        return Actor(self.name, self.role.value, self.id, self.station)

    @property
    def person(self) -> str:
        """The same for all of one person's keys."""
        from suffice.items._fields import loose_key  # Every command loads this module.

        return loose_key(self.name)

    def reaches(self, study: str) -> bool:
        return self.studies is None or study in self.studies

    def may(self, action: Action) -> bool:
        limited = self.studies is not None and action in _OF_ALL_STUDIES
        return action in _ALLOWED[self.role] and not limited

    def require(self, action: Action, study: str | None = None) -> None:
        if action not in _ALLOWED[self.role]:
            roles = " or ".join(role for role in Role if action in _ALLOWED[role])
            raise ForbiddenError(f"the role {self.role} may not {action.value}; that takes {roles}")
        if study is not None and not self.reaches(study):
            raise ForbiddenError(f"this key is limited to other studies than {quoted(study)}")
        if not self.may(action):
            raise ForbiddenError(f"this key is limited to some studies, so may not {action.value}")
