"""What must hold of who may do what, and of their signatures."""

import secrets
from collections.abc import Iterator

import httpx

from suffice.access._passwords import issue_link, set_password
from suffice.access._people import add_person, disable_person
from suffice.access._roles import Role
from suffice.ledger._entries import SERVICE
from suffice.validation._checks import Finding, Requirements, same
from suffice.validation._scratch import Scratch, drop

Findings = Iterator[Finding]

OF_PEOPLE = Requirements[Scratch]()
_ACCOUNTS = "The manual's page on accounts"
_APPROVAL = {"action": "conclude", "meaning": "approval"}


def _token(client: httpx.Client) -> dict[str, str]:
    return {"token": client.headers["Authorization"].removeprefix("Bearer ")}


def _enrol(scratch: Scratch, name: str) -> dict[str, str]:
    password = secrets.token_urlsafe()
    add_person(scratch.store, SERVICE, name, Role.QUALITY)
    set_password(scratch.store, issue_link(scratch.store, SERVICE, name).split("=")[1], password)
    return {"name": name, "password": password}


@OF_PEOPLE.add("A1", "Each role can do its own work, and no other", _ACCOUNTS)
def _roles(scratch: Scratch) -> Findings:
    study = scratch.passing()
    clients = {role.value: scratch.client(f"Some {role}", role) for role in Role}
    for deed, method, path, allowed in (
        ("record", "POST", f"{study.path}/measurements", "admin engineer rig"),
        ("read results", "GET", study.path, "admin engineer rig auditor quality"),
        ("read the log", "GET", f"{study.path}/log", "admin engineer auditor quality"),
        ("amend the plan", "POST", f"{study.path}/amendments", "admin engineer"),
        ("sign", "POST", f"{study.path}/signatures", "admin engineer quality"),
        ("read the registry", "GET", "/api/v1/registry/log", "admin auditor quality"),
        ("manage people", "GET", "/people", "admin"),
    ):
        let_in = [
            role
            for role, client in (clients | {"a stranger": scratch.browser()}).items()
            if client.request(method, path, json={}).status_code not in (401, 403)
        ]
        yield same(f"Those who may {deed}", allowed.split(), let_in)


@OF_PEOPLE.add("A2", "A key keeps to its studies and its station", _ACCOUNTS)
def _limits(scratch: Scratch) -> Findings:
    study = scratch.study()
    outsider = scratch.client("Outsider", Role.ENGINEER, studies=["another"])
    yield same("The reply to a key for another study", 403, outsider.get(study.path).status_code)
    rig = scratch.client("Rig 1", Role.RIG, station="Bay 1")
    codes = [
        study.post("measurements", drop(n, station=f"Bay {n}"), rig).status_code for n in (1, 2)
    ]
    yield same("The replies to a rig under its own station and another", [201, 403], codes)


@OF_PEOPLE.add("A3", "Five wrong passwords lock a person out, and none is logged", _ACCOUNTS)
def _lockout(scratch: Scratch) -> Findings:
    right, browser = _enrol(scratch, "Forgetful"), scratch.browser()
    tries = [right, *[right | {"password": "not the password"}] * 5, right]
    codes = [browser.post("/sign-in", data=form).status_code for form in tries]
    yield same("The replies to a right one, five wrong and a right one", [303, *[401] * 6], codes)
    log = scratch.client("Auditor", Role.AUDITOR).get("/api/v1/registry/log?limit=10000").text
    found = [
        text in log for text in ("locked_out", right["password"], "not the password", "$argon2")
    ]
    check = "The registry holds the lockout; the right password; a wrong one; a hash"
    yield same(check, [True, False, False, False], found)


@OF_PEOPLE.add("A4", "Disabling a person ends their sessions and tokens at once", _ACCOUNTS)
def _disabling(scratch: Scratch) -> Findings:
    held = [scratch.browser(), scratch.client("LEAVER", Role.ENGINEER)]
    held[0].post("/sign-in", data=_enrol(scratch, "Leaver"))
    yield same("A session and a token", [200, 200], [one.get("/").status_code for one in held])
    disable_person(scratch.store, SERVICE, "Leaver")
    yield same("Once disabled", [401, 401], [one.get("/").status_code for one in held])


@OF_PEOPLE.add(
    "E1",
    "A signature takes the signer's own components, and shows name, meaning and their number",
    "21 CFR 11.50 and 11.200(a)",
)
def _signing(scratch: Scratch) -> Findings:
    study, own, others = scratch.passing(), _enrol(scratch, "Signer"), _enrol(scratch, "Colleague")
    signer = scratch.client("Signer", Role.QUALITY)
    study.status()
    given = [{}, own | {"password": "wrong"}, others, _token(scratch.engineer)]
    codes = [study.post("signatures", _APPROVAL | one, signer).status_code for one in given]
    check = "The replies to nothing, a wrong password, and another's password and token"
    yield same(check, [422, 403, 403, 403], codes)
    for one in (_token(signer), own):
        study.do("signatures", _APPROVAL | one, signer)
    found = [f"{s['by']} {s['meaning']} {s['components']}" for s in study.status()["signatures"]]
    yield same("With a token, then a password", ["Signer approval 1", "Signer approval 2"], found)


@OF_PEOPLE.add(
    "E2", "A signature is of the record as it stood, and never of a held pass", "21 CFR 11.70"
)
def _signed_record(scratch: Scratch) -> Findings:
    signing, held = _APPROVAL | _token(scratch.engineer), scratch.passing(drop(10, None))
    held.status()
    yield same(
        "The reply to concluding a held study", 409, held.post("signatures", signing).status_code
    )
    study = scratch.passing()
    study.status()
    before = scratch.engineer.get(f"{study.path}/checkpoint").text
    study.do("signatures", signing)
    signed = study.status()["signatures"][0]["checkpoint"]
    yield same("The root that is signed", before.splitlines()[2], signed.splitlines()[2])
    study.do("measurements", drop(10, False))
    yield same("The state after a further reading", "superseded", study.status()["state"])


@OF_PEOPLE.add(
    "E3",
    "A plan can require two components, and meanings in order from different people",
    "21 CFR 11.10(f), and the manual's page on integrity",
)
def _signing_rules(scratch: Scratch) -> Findings:
    study = scratch.passing(signing={"two_components": True, "meanings": ["author", "approval"]})
    first, second = ((_enrol(scratch, n), scratch.client(n, Role.QUALITY)) for n in ("One", "Two"))
    for check, meaning, (given, client), expected in (
        ("A token alone", "author", (_token(first[1]), first[1]), [False, "open"]),
        ("Approval before the author", "approval", second, [False, "open"]),
        ("The author", "author", first, [True, "open"]),
        ("The author again, to approve", "approval", first, [False, "open"]),
        ("Another person, to approve", "approval", second, [True, "concluded"]),
    ):
        study.status()
        taken = study.post(
            "signatures", _APPROVAL | given | {"meaning": meaning}, client
        ).is_success
        yield same(f"{check}: taken, and the state", expected, [taken, study.status()["state"]])
