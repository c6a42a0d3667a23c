"""Works a study's standing out afresh from its entries, in memory that does not grow with them."""

from array import array
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from suffice._errors import ConflictError
from suffice.audit._acts import Concession, GapReview
from suffice.audit._case import Finding, Numbered
from suffice.audit._conclusions import TERMS, SoFar, terms_of
from suffice.audit._corrections import numbered
from suffice.audit._dossier import DATA_TYPES, DOSSIER_TYPES, EVIDENCE_TYPES, Dossier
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
from suffice.audit._verdict import Latest, Verdict, judge
from suffice.items._measurement import Measurement, parse_measurement, stored_measurement
from suffice.items._plan import Cell
from suffice.items._status import Hold
from suffice.items._stop_rule import Decision
from suffice.ledger._entries import Entry


@dataclass(slots=True)
class _Test:
    subject: str
    has_result: dict[int, bool]
    outcome: str | None = None


_SETTLED = _Test("", {}, "closed")


class StudyReader:
    """Each entry must be one that the server could have written at its place."""

    def __init__(self, plan_entry: Entry, readings: Readings) -> None:
        if plan_entry.type != "plan":
            raise ConflictError("it should be the plan")
        self.dossier, self._readings = Dossier(plan_entry), readings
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

    def add(self, entry: Entry) -> Measurement | Finding | None:
        found: Measurement | Finding | None = None
        if entry.type == "measurement":
            found = self._measurement(entry)
        elif entry.type == "assessment":
            found = self._assessment(entry)
        elif entry.type in ("device_test", "device_test_end"):
            self._device_test(entry)
        elif entry.type in DOSSIER_TYPES:
            self._check_act(entry)
            self._revised |= dict.fromkeys(self.dossier.apply(entry), entry.index)
        elif entry.type == "refusal":
            self._tallied["refusals"] += 1
        elif entry.type not in ("supplement", "import"):
            raise ConflictError(f"this release knows no entry of type {entry.type}; upgrade it")
        self._has_data |= entry.type in DATA_TYPES
        if entry.type in EVIDENCE_TYPES:
            self._newest_evidence = entry.index
        return found

    def _measurement(self, entry: Entry) -> Measurement:
        measurement = stored_measurement(self.dossier.plan, entry.body)
        cell, envelope = measurement.cell, measurement.envelope
        self._id_hashes.append(hash(envelope.id))
        self._measured[cell.position] = entry.index
        self._readings.add(entry.index, measurement)
        if entry.actor.role != "rig":
            self._by_people.append(entry.index)
        if cell.item.unusable(measurement.reading):
            flagged = Flagged(cell.position, envelope.id, envelope.subject, measurement.reading)
            self._unusable.append(flagged)

        test = self._tests.get(envelope.device_test or "")
        expected = False
        if test and test.subject == envelope.subject and cell.position in test.has_result:
            expected, test.has_result[cell.position] = test.outcome is None, True
        if not expected and (test or self.dossier.plan.require_declared):
            self._tallied["undeclared_readings"] += 1

        if envelope.station and (number := envelope.sequence):
            highest, gaps = self._highest[envelope.station], self._missing[envelope.station]
            if number > highest + 1:
                gaps.append(range(highest + 1, number))
            elif number <= highest:
                gaps[:] = [
                    part for gap in gaps for part in without(gap, [range(number, number + 1)])
                ]
            self._highest[envelope.station] = max(highest, number)
        return measurement

    def _device_test(self, entry: Entry) -> None:
        name = entry.body["id"]
        if entry.type == "device_test":
            if name in self._tests:
                raise ConflictError(f"device test {name} was declared before")
            positions = self.dossier.positions(entry.body["cells"])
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
        self.findings[position] = finding
        return finding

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
        if entry.type == "signature":
            verdict = self.verdict()[0]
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

    def _records_of(self, cell: Cell) -> list[Numbered]:
        return self.dossier.case(cell.position).corrected(self._readings.of(cell))

    def _check_original(self, body: dict[str, Any]) -> None:
        stated = parse_measurement(self.dossier.plan, body["record"] | {"id": body["measurement"]})
        if numbered(body["entry"], stated) not in self._readings.of(stated.cell):
            raise ConflictError("it misstates the measurement that it corrects")
        if body["by_rig"] == (body["entry"] in self._by_people):
            raise ConflictError("it misstates whether a rig sent the measurement")

    def has_repeated_id(self) -> bool:
        return bool((np.diff(np.sort(np.array(self._id_hashes))) == 0).any())

    def verdict(self) -> tuple[Verdict, list[Decision]]:
        plan, latest = self.dossier.plan, []
        for cell in plan.cells:
            if cell.position not in self.findings:
                raise ConflictError(f"{cell} has no assessment, not even of its prior")
            finding = self.findings[cell.position]
            if finding.predates_guarantee:
                finding = self.dossier.case(cell.position).with_guarantee(
                    finding, self._readings.of(cell)
                )
            newest = max(
                self._measured[plan.source_of(cell).position], self._revised[cell.position]
            )
            latest.append(Latest(finding, stale=newest > finding.covers))
        return judge(
            self.dossier,
            latest,
            self._holds(),
            people=human_factors(self.dossier, self._records_of),
            tallied=self._tallied,
            newest_evidence=self._newest_evidence,
        )
