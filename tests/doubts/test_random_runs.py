"""Random runs of all that a team can do, from fixed seeds. All data is simulated."""

import random
from itertools import count

import pytest

from suffice.access._roles import Role
from tests.examples import DROP, SUS, plan

ITEMS = [DROP, DROP | {"key": "fixed", "fixed_n": 5}]
RESULT = ("a", "passes", "fixed_test", "guarantee")


class Team:
    def __init__(self, service, seed):
        self.service, self.rng, self.numbers = service, random.Random(seed), count(1)
        self.observer = service.client(service.token(Role.OBSERVER, name="Olu"))
        self.sent, self.settled, self.sequence = [], set(), 0
        self.conditions = {"standard": 0.95}
        service.register(plan(*ITEMS))

    def reading(self, **fields):
        rng, number = self.rng, next(self.numbers)
        subject = rng.choice([f"D{number}"] * 9 + [f"d-{rng.randint(1, number)}"])
        own = {"id": f"m{number}", "item": rng.choice(ITEMS)["key"], "subject": subject}
        return own | {"passed": rng.choice([True] * 8 + [False, None])} | fields

    def send(self, record):
        assert self.service.post(record).status_code == 201
        self.sent.append(record)

    def record(self):
        for _ in range(self.rng.randint(1, 4)):
            self.sequence = max(self.sequence + self.rng.choice([1] * 8 + [2, 0]), 1)
            self.send(self.reading(station="R", sequence=self.sequence))

    def be_refused(self):
        assert self.service.post(self.reading(passed="maybe")).status_code == 422

    def declare(self):
        record = self.reading()
        test = {"id": f"T{record['id']}", "subject": record["subject"]}
        self.service.act("device-tests", **test, cells=[{"item": record["item"]}])
        if self.rng.random() < 0.5:
            self.send(record | {"device_test": test["id"]})
        if self.rng.random() < 0.7:
            self.service.act("device-test-ends", id=test["id"], outcome="closed")

    def results(self):
        cells = self.service.assessed()["items"]
        return [(cell["n"], [cell["result"].get(name) for name in RESULT]) for cell in cells]

    def retest(self):
        """Of a subject that has a reading which stands, or was conceded."""
        conceded = [one for c in self.service.status()["concessions"] for one in c["counted"]]
        if known := [*conceded, *(one for one in self.sent if one["id"] not in self.settled)]:
            before, first = self.results(), self.rng.choice(known)
            again = {name: first[name] for name in ("item", "subject")}
            self.send(self.reading(**again, passed=self.rng.random() < 0.5))
            assert self.results() == before

    def exclude(self):
        if open_ones := [one["id"] for one in self.sent if one["id"] not in self.settled]:
            picked = {"measurements": [self.rng.choice(open_ones)]}
            index = self.service.act("exclusions", **picked, criterion="Loose fixture")["index"]
            self.observer.post(f"/api/v1/studies/s/reviews/{index}", json=picked).raise_for_status()
            self.settled.update(picked["measurements"])

    def amend(self):
        number = next(self.numbers)
        items = [DROP | {"alpha": 0.9 + number / 10_000}, ITEMS[1], SUS]
        self.conditions |= {"cold": 0.9} if number % 2 else {}
        self.service.act("amendments", plan=plan(*items, conditions=self.conditions), reason="Why")

    def resolve(self):
        """Returns whether there was a hold."""
        if not (holds := self.service.assessed()["holds"]):
            return False
        hold, act, why = self.rng.choice(holds), self.service.act, {"reason": "Looked into it"}
        gap = {"station": hold["station"], **why}
        match hold["kind"]:
            case "doubt":
                act("doubt-reviews", doubt=hold["id"], **why)
            case "open_test":
                act("device-test-ends", id=hold["device_test"], outcome="aborted")
            case "gap" if self.rng.random() < 0.5:
                act("gap-reviews", **gap, first=hold["first"], last=hold["last"])
            case "gap":
                act(
                    "concessions", **gap, sequence=hold["first"], item="fixed", condition="standard"
                )
            case _:
                act(
                    "concessions",
                    **{name: hold[name] for name in ("measurement", "device_test")},
                    **why,
                )
                self.settled.add(hold["measurement"])
        return True


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(2, 8))]
)
def test_no_retest_changes_a_result_every_hold_has_a_way_out_and_the_verifier_agrees(service, seed):
    team = Team(service, seed)
    weights = {
        "record": 5,
        "declare": 3,
        "resolve": 4,
        "retest": 4,
        "exclude": 1,
        "amend": 1,
        "be_refused": 1,
    }
    for step, name in enumerate(team.rng.choices(list(weights), list(weights.values()), k=40), 1):
        getattr(team, name)()
        if step % 10 == 0:
            service.audit()
    assert not all(team.resolve() for _ in range(100))
    assert "held" not in [cell["decision"] for cell in service.status()["items"]]
    service.audit()
