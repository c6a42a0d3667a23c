"""The plan and all that people have decided since: the few entries that govern the many.

The rules that such an entry must keep are checked here, so that the server will not write, and the
verifier will not accept, one that breaks them.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from pydantic import Field

from suffice._errors import ConflictError, ForbiddenError, InvalidError, NotFoundError
from suffice.audit._amendments import amended, rule_of
from suffice.audit._case import Answer, Case
from suffice.audit._concession_order import Conceded
from suffice.audit._corrections import Corrections
from suffice.items._fields import Output, loose_key
from suffice.items._plan import Cell, Plan
from suffice.items._plan_changes import PlanChange, plan_changes
from suffice.items._problems import CHANGE, Change
from suffice.items._second_opinion import SecondOpinion
from suffice.items._signing import SigningRules
from suffice.items._stop_rule import Decision
from suffice.ledger._entries import Entry

DOSSIER_TYPES = (
    *("plan", "amendment", "problem_change", "exclusion_request", "exclusion_review"),
    *("concession", "gap_review", "device_test_overdue", "signature", "crosscheck"),
    *("correction", "correction_review"),
    "doubt_review",
)
DATA_TYPES = ("measurement", "device_test")
"""An amendment follows data if one of these came before it."""
EVIDENCE_TYPES = (
    *(*DATA_TYPES, "device_test_end"),
    *("amendment", "problem_change", "exclusion_review", "concession", "gap_review"),
    *("correction", "correction_review"),
)
"""An entry of one of these supersedes a signature before it."""


class Act(Output):
    log_index: int
    time: str
    by: str


class Explained(Act):
    reason: str


class AmendmentMade(Explained):
    follows_data: bool
    changes: list[PlanChange] = Field(default_factory=list)


class ConcessionMade(Explained):
    counted: list[dict[str, str]]
    station: str | None = None
    sequence: int | None = None


class DoubtReviewed(Explained):
    doubt: str
    check: str
    message: str
    covers: int
    item: str | None = None
    condition: str | None = None
    measurements: list[str] | None = None
    """The ids of the refused readings that it answers for."""


class GapReviewed(Explained):
    station: str
    first: int
    last: int


class ProblemChanged(Explained):
    action: str


class Exclusion(Act):
    criterion: str
    measurements: list[str]
    cells: list[dict[str, str]]
    outcome: Literal["pending", "excluded", "failed"] = "pending"
    reviewer: str | None = None
    picked: list[str] | None = None


class Signed(Act):
    components: Literal[1, 2] = 1
    signed_with: Literal["token", "password", "provider"] = "token"

    @property
    def proof(self) -> str:
        return {
            "token": "a token alone, which is one component",
            "password": "name and password",
            "provider": "a fresh sign-in at the provider",
        }[self.signed_with]


class Signature(Signed):
    action: Literal["conclude", "abandon"]
    meaning: str
    decision: Decision
    outcome: Literal["complete", "not_passed"] | None = None
    """What the study is concluded as, where that is not its decision."""
    reason: str | None = None
    checkpoint: str
    place: int = 0
    """Among the signatures that the plan needs, where it needs several."""
    suffices: bool = True
    """It is the last that the plan needs, or a further one."""
    engine: int = 2
    """The version under whose rules it was signed. Up to 2, none was stated."""
    superseded: bool = False

    @property
    def conclusion(self) -> str:
        return (self.outcome or self.decision.value).replace("_", " ")


class ProtocolSignature(Signed):
    meaning: str
    follows_data: bool
    reason: str | None = None
    amendments: int
    """The number that the plan had had. It is a signature of that version alone."""


class Crosscheck(SecondOpinion, Act):
    item: str
    condition: str
    assessment: int
    """The index of the entry that it is about."""


def _sole_conditions(plan: Plan) -> dict[str, str]:
    each = {item.key: item.conditions or list(plan.conditions) for item in plan.items}
    return {key: conditions[0] for key, conditions in each.items() if len(conditions) == 1}


class Dossier:
    def __init__(
        self, plan_entry: Entry, later: Iterable[Entry] = (), *, declared: Mapping[str, int]
    ) -> None:
        """`declared` has the log index of each device test that is conceded, at the least."""
        self._declared = declared
        self.plan = self.registered = Plan.model_validate(plan_entry.body)
        self.original: list[Cell] = []
        """Each cell as it stood at the first amendment that followed data and found it there."""
        self.original_groups: dict[str, int] | None = None
        self.problem_changes: list[ProblemChanged] = []
        self.amendments: list[AmendmentMade] = []
        self.exclusions: dict[int, Exclusion] = {}
        self.concessions: list[ConcessionMade] = []
        self.corrections = Corrections()
        self.gap_reviews: list[GapReviewed] = []
        self.doubt_reviews: list[DoubtReviewed] = []
        self.answered: dict[str, int] = {}
        """By a doubt's id, the newest entry that its answers cover."""
        self.corrected_at: dict[tuple[str | None, str | None], int] = {}
        """By item and condition, the entry with which the newest correction came to stand."""
        self.sole_conditions = _sole_conditions(self.plan)
        """Of each item that had only one at first. A record that names none is of that one."""
        self.signatures: list[Signature] = []
        self.protocol_signatures: list[ProtocolSignature] = []
        self.crosschecks: list[Crosscheck] = []
        self.overdue: set[str] = set()
        self.excluded: dict[int, set[str]] = defaultdict(set)
        """The ids of measurements, by their cell's position."""
        self.conceded_measurements: set[str] = set()
        self.conceded_results: set[tuple[str, int]] = set()
        """Device tests with a cell's position."""
        self.accounted: dict[str, list[range]] = defaultdict(list)
        """The sequence numbers that were reviewed or conceded, by station."""
        self._conceded: dict[int, list[Conceded]] = defaultdict(list)
        self.changes: list[tuple[int, Change]] = []
        for entry in later:
            self.apply(entry)

    def apply(self, entry: Entry) -> list[int]:
        """Returns the positions of the cells whose results it may change."""
        act = {"log_index": entry.index, "time": entry.time, "by": entry.actor.name}
        body = entry.body
        match entry.type:
            case "amendment":
                return self._amend(AmendmentMade(**act, **body), body["plan"])
            case "problem_change":
                self.changes.append((entry.index, CHANGE.validate_python(body["change"])))
                if "reason" in body["change"]:  # A first rating needs none, and is no exception.
                    self.problem_changes.append(ProblemChanged(**act, **body["change"]))
                return [c.position for c in self.plan.cells if c.item.tracks_problems]
            case "exclusion_request":
                fields = {name: body[name] for name in ("criterion", "measurements", "cells")}
                self.exclusions[entry.index] = Exclusion(**act, **fields)
            case "exclusion_review":
                return self._review(entry)
            case "concession":
                return self._concede(ConcessionMade(**act, **body), body)
            case "correction":
                self._check_unsettled(body["measurement"])
                return self._correct(entry, self.corrections.propose(self.plan, entry))
            case "correction_review":
                if body["approve"] and (made := self.corrections.made.get(body["correction"])):
                    self._check_unsettled(made.measurement)
                return self._correct(entry, self.corrections.review(entry))
            case "gap_review":
                self.gap_reviews.append(GapReviewed(**act, **body))
                self.accounted[body["station"]].append(range(body["first"], body["last"] + 1))
            case "doubt_review":
                if entry.actor.role not in ("admin", "engineer"):
                    raise ForbiddenError("only an engineer or an admin may answer a doubt")
                self.doubt_reviews.append(DoubtReviewed(**act, **body))
                self.answered[body["doubt"]] = body["covers"]
            case "device_test_overdue":
                self.overdue.add(body["id"])
            case "signature":
                self._sign(act, body)
            case "crosscheck":
                self.crosschecks.append(Crosscheck(**act, **body))
            case _:
                raise ConflictError(f"a {entry.type} entry cannot stand here")
        return []

    def _amend(self, amendment: AmendmentMade, document: dict[str, Any]) -> list[int]:
        if amendment.follows_data:
            self.original_groups = self.original_groups if self.original else self.plan.groups
            self.original += self.plan.cells[len(self.original) :]
        before = self.plan
        self.plan, changed = amended(self.plan, document)
        if amendment.follows_data and before.second_person and not self.plan.second_person:
            raise InvalidError.at("plan.second_person", "can be waived only before any data")
        self.sole_conditions = _sole_conditions(self.plan) | self.sole_conditions
        self.amendments.append(
            amendment.model_copy(update={"changes": plan_changes(before, self.plan)})
        )
        return changed

    def _sign(self, act: dict[str, Any], body: dict[str, Any]) -> None:
        rules = self.plan.signing or SigningRules()
        if rules.two_components and body.get("components", 1) < 2:
            raise ForbiddenError(
                "this plan needs signatures with two components: give your name and password, or "
                "sign in afresh at your company's provider"
            )
        if body["action"] == "approve_protocol":
            version = len(self.amendments)
            self.protocol_signatures.append(ProtocolSignature(**act, **body, amendments=version))
        else:
            last = body["action"] == "abandon" or body.get("place", 0) + 1 >= len(rules.meanings)
            self.signatures.append(Signature(**act, **body, suffices=last))

    def _check_unsettled(self, id_: str) -> None:
        if id_ in self.conceded_measurements.union(*self.excluded.values()):
            raise ConflictError.at(
                "measurement", "is excluded or counted as failed, which is final"
            )

    def exclusion(self, index: int) -> Exclusion:
        if index not in self.exclusions:
            raise NotFoundError(f"there is no request for review {index}")
        return self.exclusions[index]

    def _review(self, entry: Entry) -> list[int]:
        request, picked = self.exclusion(entry.body["request"]), entry.body["measurements"]
        if request.outcome != "pending":
            raise ConflictError("that request has had its one try")
        if entry.actor.role != "observer":
            raise ForbiddenError("only an observer, who cannot see the results, may review")
        if loose_key(entry.actor.name) == loose_key(request.by):
            raise ForbiddenError("no one may review a request that they made")
        matches = set(picked) == set(request.measurements)
        outcome = "excluded" if matches else "failed"
        self.exclusions[request.log_index] = request.model_copy(
            update={"outcome": outcome, "reviewer": entry.actor.name, "picked": picked}
        )
        positions = self.positions(request.cells) if matches else []
        corrected = [self.corrections.standing.get(id_) for id_ in picked if matches]
        positions += {one.corrected.cell.position for one in corrected if one} - set(positions)
        for position in positions:
            self.excluded[position].update(picked)
        return self._fed_by(positions)

    def _concede(self, concession: ConcessionMade, body: dict[str, Any]) -> list[int]:
        self.concessions.append(concession)
        positions = self.positions(concession.counted)
        for position, counted in zip(positions, concession.counted, strict=True):
            self._conceded[position].append(
                Conceded(
                    counted["subject"],
                    concession.log_index,
                    measurement=body.get("measurement"),
                    declared=self._declared.get(body.get("device_test", "")),
                    station=concession.station,
                    sequence=concession.sequence or 0,
                )
            )
            if "device_test" in body:
                self.conceded_results.add((body["device_test"], position))
        if "measurement" in body:
            self.conceded_measurements.add(body["measurement"])
        if "station" in body:
            self.accounted[body["station"]].append(range(body["sequence"], body["sequence"] + 1))
        return self._fed_by(positions)

    def positions(self, cells: Iterable[dict[str, str]]) -> list[int]:
        return [self.plan.cell(cell["item"], cell["condition"]).position for cell in cells]

    def _correct(self, entry: Entry, positions: list[int]) -> list[int]:
        for cell in (self.plan.cells[position] for position in positions):
            self.corrected_at[cell.item.key, cell.condition] = entry.index
        return self._fed_by(positions)

    def _fed_by(self, sources: list[int]) -> list[int]:
        plan = self.plan
        return [cell.position for cell in plan.cells if plan.source_of(cell).position in sources]

    def case(self, position: int) -> Case:
        cell = self.plan.cells[position]
        source, name = self.plan.source_of(cell).position, (cell.item.source, cell.condition)
        return Case(
            cell=cell,
            original=self._differing_original(cell),
            excluded=frozenset(self.excluded.get(source, ())),
            conceded_measurements=frozenset(self.conceded_measurements),
            replacements=self.corrections.of_cell(source),
            conceded=tuple(self._conceded.get(source, ())),
            answers=tuple(
                Answer(review.log_index, review.check, review.covers)
                for review in self.doubt_reviews
                if (review.item, review.condition) == name
                and review.covers >= self.corrected_at.get(name, 0)
            ),
            changes=tuple(self.changes) if cell.item.tracks_problems else (),
        )

    def _differing_original(self, cell: Cell) -> Cell | None:
        if cell.position >= len(self.original):
            return None
        original = self.original[cell.position]
        return None if rule_of(original) == rule_of(cell) else original
