"""What each type of log entry says, in a sentence."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from suffice._errors import TamperedError, blaming
from suffice.audit._dossier import Dossier
from suffice.items._measurement import stored_measurement
from suffice.items._second_opinion import SecondOpinion
from suffice.items._wording import counted, probability_text
from suffice.ledger._entries import Entry, decode_entry
from suffice.report._exceptions import changes_text, listed
from suffice.report._words import sentence

Body = dict[str, Any]


class Telling(NamedTuple):
    label: str
    tell: Callable[[Body], str] | str
    """What the actor did. A string is filled in from the entry's body."""


def _cells(body: Body, field: str = "cells") -> str:
    return listed([f"{cell['item']} under {cell['condition']}" for cell in body[field]])


def _because(body: Body) -> str:
    return f": {body['reason']}" if body.get("reason") else ""


def _assessment(body: Body) -> str:
    found = f"probability {probability_text(body['result']['a'])}, so {body['decision']}"
    basis = f"on {counted(body['n'], 'subjects')}" if body["covers"] else "before any data"
    return f"assessed {body['item']} under {body['condition']} {basis}: {found}"


def _amendment(body: Body) -> str:
    when = "after data had come in" if body["follows_data"] else "before any data"
    return f"amended the plan {when}{_because(body)}"


def _concession(body: Body) -> str:
    subject = body["counted"][0]["subject"]
    return (
        f"counted as failed a lost result of {subject} in {_cells(body, 'counted')}{_because(body)}"
    )


def _signed(body: Body) -> str:
    if body["action"] == "approve_protocol":
        return f"approve the protocol {'after' if body['follows_data'] else 'before any'} data"
    how = (
        f"as {body['outcome'].replace('_', ' ')}" if "outcome" in body else f"at {body['decision']}"
    )
    return f"{body['action']} the study {how}"


def _correction(body: Body) -> str:
    sent = body["record"]
    changes = "; ".join(f"{n} from {sent.get(n, 'none')} to {x}" for n, x in body["to"].items())
    whose = f"{sent['subject']} in {sent['item']} under {sent['condition']}"
    return f"put forward a correction of entry {body['entry']}, {whose} ({changes}){_because(body)}"


def _problem_change(body: Body) -> str:
    change = body["change"]
    if change["action"] == "merge":
        did = f"merged {listed(change['problems'])} into {change['into']}"
    elif change["action"] == "split":
        did = f"split {change['problem']} into {listed(list(change['into']))}"
    else:
        did = f"described {change['problem']}" + (
            f" as {change['severity']}" if "severity" in change else ""
        )
    return did + _because(change)


def _key_issued(body: Body) -> str:
    return (
        f"issued key {body['id']} to {body['name']}, as {body['role']}"
        + (f", for station {body['station']}" if "station" in body else "")
        + (f", until {body['expires'][:10]}" if "expires" in body else "")
    )


_REFUSAL = Telling("Submissions turned away", "had a submission to {study} turned away: {reason}")
OF_A_STUDY = {
    "plan": Telling(
        "The plan", lambda b: f"registered the plan, with {counted(len(b['items']), 'items')}"
    ),
    "measurement": Telling("Measurements", "recorded {subject} in {item} under {condition}"),
    "assessment": Telling("Assessments", _assessment),
    "supplement": Telling("Bootstrap intervals", "added intervals to entry {assessment}"),
    "import": Telling(
        "Imports",
        lambda b: (
            f"imported {counted(b['new'], 'readings')} from {b['source']}"
            + (f", taking only rows where {b['where']}" if b.get("where") else "")
        ),
    ),
    "device_test": Telling(
        "Tests declared", lambda b: f"declared test {b['id']} of {b['subject']}, for {_cells(b)}"
    ),
    "device_test_end": Telling(
        "Tests ended", lambda b: f"{b['outcome']} test {b['id']}{_because(b)}"
    ),
    "device_test_overdue": Telling("Tests overdue", "flagged test {id} as overdue"),
    "amendment": Telling(
        "Amendments",
        _amendment,
    ),
    "problem_change": Telling("Changes to problems", _problem_change),
    "exclusion_request": Telling(
        "Exclusions proposed",
        lambda b: f"proposed to exclude {listed(b['measurements'])}: {b['criterion']}",
    ),
    "exclusion_review": Telling(
        "Blind reviews",
        lambda b: f"picked {listed(b['measurements']) or 'nothing'} in blind review {b['request']}",
    ),
    "concession": Telling(
        "Counted as failed",
        _concession,
    ),
    "correction": Telling("Corrections", _correction),
    "correction_review": Telling(
        "Corrections reviewed",
        lambda b: (
            f"{'approved' if b['approve'] else 'rejected'} the correction in entry "
            f"{b['correction']}{_because(b)}"
        ),
    ),
    "gap_review": Telling(
        "Gaps explained", "explained the missing numbers {first} to {last} of {station}: {reason}"
    ),
    "doubt_review": Telling("Doubts answered", "answered a doubt ({message}): {reason}"),
    "dismissal": Telling("Records dismissed", "gave up sending the record {id}: {reason}"),
    "loss": Telling("Receipts broken", "showed a receipt for entries that this log has lost"),
    "import_elsewhere": Telling(
        "Rows taken elsewhere", "noted that another study took rows that an import here left out"
    ),
    "crosscheck": Telling(
        "Second opinions",
        lambda b: f"checked entry {b['assessment']}. {SecondOpinion(**b).summary}",
    ),
    "refusal": _REFUSAL,
    "signature": Telling(
        "Signatures",
        lambda b: (
            f"signed for {b['meaning']} with {counted(b.get('components', 1), 'components')}, to "
            f"{_signed(b)}{_because(b)}"
        ),
    ),
}
OF_THE_REGISTRY = {
    "signing_key": Telling("Signing keys", "set the signing key to {verifier_key}"),
    "key_issued": Telling("Keys issued", _key_issued),
    "key_revoked": Telling("Keys revoked", "revoked key {id}"),
    "person_added": Telling("People added", "added {name}, who signs in to key {key}"),
    "person_changed": Telling("People changed", "changed {name}, who now signs in to key {key}"),
    "person_disabled": Telling("People disabled", "disabled {name}"),
    "person_enabled": Telling("People enabled", "enabled {name}"),
    "password_link_issued": Telling("Password links", "issued a password link for {name}"),
    "password_set": Telling("Passwords set", "set their password"),
    "password_refused": Telling("Wrong passwords", "refused {name} a {purpose}"),
    "locked_out": Telling("Lockouts", "locked {name} out, after too many wrong passwords"),
    "provider_linked": Telling("Company accounts", "took {subject} at {issuer} to be {name}"),
    "provider_refused": Telling("Company accounts refused", "refused the account {account}"),
    "signed_in": Telling("Sign-ins", "signed in, by {with}"),
    "signed_out": Telling("Sign-outs", "signed out"),
    "study": Telling("Studies", "registered the study {key}"),
    "checkpoint": Telling(
        "Checkpoints",
        lambda b: (
            f"anchored the first {int(b['checkpoint'].splitlines()[1]):,} entries of {b['study']}"
        ),
    ),
    "webhook_added": Telling("Webhooks added", "added webhook {id}, to {host}"),
    "webhook_removed": Telling("Webhooks removed", "removed webhook {id}"),
    "refusal": _REFUSAL,
}


def told(text: str, dossier: Dossier | None) -> tuple[Entry | None, str]:
    """An auditor must be able to page through a damaged log too."""
    plan = dossier.plan if dossier else None
    with suppress(TamperedError), blaming(0):
        entry = decode_entry(text.encode())
        tell = (OF_A_STUDY if plan else OF_THE_REGISTRY)[entry.type].tell
        did = tell.format_map(entry.body) if isinstance(tell, str) else tell(entry.body)
        if plan and entry.type == "measurement":
            found = stored_measurement(plan, entry.body)
            unusable = found.cell.item.unusable(found.reading)
            did += (
                f": unusable, as {unusable}"
                if unusable
                else f": {found.cell.item.reading_text(found.reading)}"
            )
        amendments = dossier.amendments if dossier else []
        changes = [changes_text(a.changes) for a in amendments if a.log_index == entry.index]
        who = "Suffice" if entry.actor.role == "service" else entry.actor.name
        return entry, " ".join([who + sentence(f" {did}"), *changes])
    return None, "This entry cannot be read."
