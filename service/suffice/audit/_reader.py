"""Works a study's standing out afresh from its entries, in memory that does not grow with them."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from suffice._errors import ConflictError, TamperedError
from suffice.audit._acts import Concession, GapReview
from suffice.audit._case import Case, Finding, Numbered
from suffice.audit._conclusions import TERMS, SoFar, terms_of
from suffice.audit._corrections import numbered
from suffice.audit._dossier import DATA_TYPES, DOSSIER_TYPES, EVIDENCE_TYPES, Dossier, Signature
from suffice.audit._holds import (
    Awaited,
    Flagged,
    LooseEnds,
    check_gap_review,
    counted_by,
    holds_of,
    without,
)
from suffice.audit._human_factors import human_factors
from suffice.audit._readings import Readings
from suffice.audit._standing_doubts import Rules, answer_to, rules_of
from suffice.audit._verdict import Latest, Verdict, judge
from suffice.doubts._log_checks import WATCHED_TYPES, LogChecks
from suffice.doubts._refused import Arrival
from suffice.items._assessment import ENGINE_VERSION
from suffice.items._measurement import parse_measurement, stored_measurement
from suffice.items._plan import Cell
from suffice.items._status import Hold
from suffice.items._stop_rule import Decision
from suffice.ledger._entries import Entry, canonical


@dataclass(slots=True)
class _Test:
    subject: str
    has_result: dict[int, bool]
    outcome: str | None = None


_SETTLED = _Test("", {}, "closed")
_OF_THE_DOUBT = ("check", "item", "condition", "covers")


class StudyReader:
    """Each entry must be one that the server could have written at its place."""

    def __init__(self, plan_entry: Entry, readings: Readings) -> None:
        if plan_entry.type != "plan":
            raise ConflictError("it should be the plan")
        self.declared: dict[str, int] = {}
        """The log index of each device test."""
        self.dossier, self._readings = Dossier(plan_entry, declared=self.declared), readings
        self._checks = LogChecks()
        self._version = 0
        """The newest engine that has written to the log."""
        self._updated: dict[tuple[int, int, int], tuple[Finding, Finding]] = {}
        self.findings: dict[int, Finding] = {}
        """Each cell's newest."""
        self._measured: dict[int, int] = defaultdict(int)
        self._revised: dict[int, int] = defaultdict(int)
        self._newest_evidence = 0
        self._has_data = False
        self._tallied = {"refusals": 0, "undeclared_readings": 0}
        self._id_hashes = array("q")
        self._by_people = array("q")
        self._unusable: list[Flagged] = []
        self._tests: dict[str, _Test] = {}
        self._highest: dict[str, int] = defaultdict(int)
        self._missing: dict[str, list[range]] = defaultdict(list)

    def add(self, entry: Entry) -> Finding | None:
        if entry.type == "measurement":
            self._measurement(entry)
            self._has_data, self._newest_evidence = True, entry.index
            return None
        found = None
        if entry.type == "assessment":
            found = self._assessment(entry)
        elif entry.type in ("device_test", "device_test_end"):
            self._device_test(entry)
        elif entry.type in DOSSIER_TYPES:
            entry = self._under_its_rules(entry)
            self._check_act(entry)
            self._revised |= dict.fromkeys(self.dossier.apply(entry), entry.index)
        elif entry.type in WATCHED_TYPES:
            self._tallied["refusals"] += entry.type == "refusal"
            self._checks.add(entry)
        elif entry.type != "supplement":
            raise ConflictError(f"this release knows no entry of type {entry.type}; upgrade it")
        self._has_data |= entry.type in DATA_TYPES
        if entry.type in EVIDENCE_TYPES:
            self._newest_evidence = entry.index
        return found

    def _measurement(self, entry: Entry) -> None:
        plan, index = self.dossier.plan, entry.index
        measurement = stored_measurement(plan, entry.body)
        cell, envelope, _ = measurement
        its_test = envelope.device_test or ""
        self._id_hashes.append(hash(envelope.id))
        self._measured[cell.position] = index
        if entry.actor.role != "rig":
            self._by_people.append(index)
        self._readings.add(index, measurement, self.declared.get(its_test))
        if self._checks.refused.is_waiting:
            reading = canonical(measurement.reading.content()).decode()
            self._checks.refused.arrival(
                Arrival(envelope.id, cell.item.key, cell.condition, envelope.subject, reading)
            )
        if cell.item.unusable(measurement.reading):
            flagged = Flagged(cell.position, envelope.id, envelope.subject, measurement.reading)
            self._unusable.append(flagged)

        test = self._tests.get(its_test)
        expected = False
        if test and test.subject == envelope.subject and cell.position in test.has_result:
            expected, test.has_result[cell.position] = test.outcome is None, True
        if not expected and (test or plan.require_declared):
            self._tallied["undeclared_readings"] += 1

        if (station := envelope.station) and (number := envelope.sequence):
            highest = self._highest[station]
            if number != highest + 1:
                self._out_of_turn(index, station, number)
            if number > highest:
                self._highest[station] = number

    def _out_of_turn(self, index: int, station: str, number: int) -> None:
        highest, gaps = self._highest[station], self._missing[station]
        if number > highest:
            gaps.append(range(highest + 1, number))
        elif any(number in gap for gap in gaps):
            gaps[:] = [part for gap in gaps for part in without(gap, [range(number, number + 1)])]
        else:
            self._checks.reuse(index, station, number)

    def _device_test(self, entry: Entry) -> None:
        name = entry.body["id"]
        if entry.type == "device_test":
            if name in self._tests:
                raise ConflictError(f"device test {name} was declared before")
            positions = self.dossier.positions(entry.body["cells"])
            self.declared[name] = entry.index
            self._tests[name] = _Test(entry.body["subject"], dict.fromkeys(positions, False))
            return
        test = self._tests[name]
        if test.outcome is not None:
            raise ConflictError(f"device test {name} was ended before")
        test.outcome = entry.body["outcome"]
        if all(test.has_result.values()):
            self._tests[name] = _SETTLED

    def _assessment(self, entry: Entry) -> Finding:
        finding = Finding.model_validate(entry.body)
        position = self.dossier.plan.cell(finding.item, finding.condition).position
        before = self.findings.get(position)
        if not (before.covers if before else -1) < finding.covers < entry.index:
            raise ConflictError(f"an assessment here cannot cover entry {finding.covers}")
        self._note_version(finding.version)
        self.findings[position] = finding
        return finding

    def _note_version(self, version: int) -> None:
        if version > ENGINE_VERSION:
            raise ConflictError(f"it is from engine {version}, of a later release; upgrade Suffice")
        self._version = max(self._version, version)

    def _under_its_rules(self, entry: Entry) -> Entry:
        """A signature cannot go back to the rules of an earlier release than the log has seen."""
        if entry.type != "signature":
            return entry
        self._note_version(entry.body.get("engine", Signature.model_fields["engine"].default))
        return replace(entry, body=entry.body | {"engine": self._version})

    def _check_act(self, entry: Entry) -> None:
        body = dict(entry.body)
        if entry.type == "amendment" and body["follows_data"] != self._has_data:
            raise ConflictError("it misstates whether data came before it")
        if entry.type == "correction":
            self._check_original(body)
        if entry.type == "gap_review":
            check_gap_review(GapReview.model_validate(body), self._holds())
        if entry.type == "concession":
            counted = body.pop("counted")
            if counted != counted_by(Concession.model_validate(body), self.dossier, self._holds()):
                raise ConflictError("it does not count the results that it concedes")
        if entry.type == "doubt_review":
            stood = answer_to(body["doubt"], self.verdict()[0].holds)
            if any(body.get(name) != stood.get(name) for name in _OF_THE_DOUBT):
                raise ConflictError("it does not answer the doubt as it stood")
        if entry.type == "signature":
            verdict = self.verdict(Rules(body["engine"], entry.index))[0]
            decision = verdict.decision
            # An integrity alarm, which is no entry, can only have turned a pass into held.
            alarmed = body["decision"] == "held" and decision in ("pass", "complete")
            if body["decision"] != decision and not alarmed:
                raise ConflictError(f"it signs {body['decision']}, but the study was at {decision}")
            so_far = SoFar(self._newest_evidence, self._has_data)
            terms = terms_of(self.dossier, verdict, body, by=entry.actor.name, so_far=so_far)
            if terms != {name: body[name] for name in TERMS if name in body}:
                raise ConflictError("it misstates what it concludes, or what came before it")

    def _holds(self) -> list[Hold]:
        awaited = [
            Awaited(position, name, test.subject, test.outcome)
            for name, test in self._tests.items()
            for position, has_result in test.has_result.items()
            if test.outcome is None or not has_result
        ]
        return holds_of(self.dossier, LooseEnds(self._unusable, awaited, self._missing))

    def _records_of(self, cell: Cell) -> Sequence[Numbered]:
        case = self.dossier.case(cell.position)
        return case.corrected(self._readings.of(case))

    def _check_original(self, body: dict[str, Any]) -> None:
        stated = parse_measurement(self.dossier.plan, body["record"] | {"id": body["measurement"]})
        if numbered(body["entry"], stated) not in self._readings.of(
            Case(stated.cell), body["entry"]
        ):
            raise ConflictError("it misstates the measurement that it corrects")
        if body["by_rig"] == (body["entry"] in self._by_people):
            raise ConflictError("it misstates whether a rig sent the measurement")

    def finish(self) -> None:
        """After the last entry."""
        if (np.diff(np.sort(self._id_hashes)) == 0).any():
            raise TamperedError("two measurements have the same id")
        del self._id_hashes[:], self._by_people[:]

    def _finding(self, cell: Cell, rules: Rules) -> Finding:
        logged = self.findings[cell.position]
        key = (cell.position, rules.version, self._revised[cell.position])
        if not logged.is_outdated:
            return logged
        if key not in self._updated or self._updated[key][0] is not logged:
            case, records = self.dossier.case(cell.position), self._records_of(cell)
            self._updated[key] = logged, case.up_to_date(logged, records, rules.version)
        return self._updated[key][1]

    def verdict(self, rules: Rules | None = None) -> tuple[Verdict, list[Decision]]:
        rules = rules or rules_of(self.dossier, self._newest_evidence)
        plan, latest = self.dossier.plan, []
        for cell in plan.cells:
            if cell.position not in self.findings:
                raise ConflictError(f"{cell} has no assessment, not even of its prior")
            finding = self._finding(cell, rules)
            newest = max(
                self._measured[plan.source_of(cell).position], self._revised[cell.position]
            )
            latest.append(Latest(finding, stale=newest > finding.covers))
        return judge(
            self.dossier,
            latest,
            self._holds(),
            people=human_factors(self.dossier, self._records_of),
            watched=self._checks.findings(plan, self.dossier.accounted),
            rules=rules,
            tallied=self._tallied,
            newest_evidence=self._newest_evidence,
        )
