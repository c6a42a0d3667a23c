"""The plan as a document that can be approved before testing, and what the report shares of it."""

from collections.abc import Iterator

from suffice.access._roles import Action, Key
from suffice.items._display import ITEM_DESCRIPTION, PLAN_DESCRIPTION, Table
from suffice.items._plan import Plan
from suffice.items._signing import SigningRules
from suffice.items._wording import share_text
from suffice.ledger._merkle import leaf_hash
from suffice.ledger._notes import to_base64
from suffice.report._document import Block, Details, Document, Heading, Text, prose_table, stated
from suffice.report._exceptions import listed
from suffice.report._words import by_hand, moment_text
from suffice.store._log import entry_at
from suffice.store._store import Store
from suffice.studies.status._data_rows import amendment_tables
from suffice.studies.storing._study import Study, open_study

SIMULATED = Text("Simulated data. No real device or person was tested for this study.", "notice")
SIGNATURE_HEADINGS = ["Signed by", "Time", "Meaning", "What was signed"]
_ANALYSIS = (
    "After each record, Suffice computes the probability that a test's requirement holds, from "
    "all the data that counts and the plan's assumptions. Unless its size is fixed, a test passes "
    "when that probability clears its threshold by more than twice the sampler's error. A study "
    "passes when every test that decides does, and no hold stands. The probability keeps its "
    "meaning however often it is read. By itself it does not bound how often production that "
    "falls short passes. The guarantee does, for the items whose rule names it."
)
_HANDLING = (
    "Every reading is kept in an append-only log. A retest does not replace a first reading. A "
    "lost or unusable result holds the decision until it is counted as failed, or excluded after "
    "a blind review. A slip is mended by a logged correction, beside its original. A change to "
    "this plan is a logged amendment. The report lists each of these."
)


def running_head(plan: Plan) -> str:
    revision = plan.revision and f"revision {plan.revision}"
    parts = (f"Study {plan.key}", plan.document_number, revision, plan.simulated and "Simulated")
    return " · ".join(part for part in parts if part)


def identity(study: Study) -> list[tuple[str, str | None]]:
    plan, first = study.plan, study.acts[0]
    return [
        ("Study", plan.key),
        ("Product", plan.product),
        *((field.label, getattr(plan, field.name)) for field in PLAN_DESCRIPTION),
        ("Plan registered", f"{moment_text(first.time)}, by {first.actor.name}"),
    ]


def _rules_for_people(plan: Plan) -> list[str]:
    rules = plan.signing or SigningRules()
    order = ", then ".join(rules.meanings)
    said = {
        "The protocol must be approved before testing.": rules.protocol_first,
        "Each signature takes two components.": rules.two_components,
        f"The conclusion is signed for {order}, each time by another person.": rules.meanings,
        "Corrections need no second person.": not plan.second_person,
    }
    return [text for text, holds in said.items() if holds]


def protocol_signatures(study: Study) -> list[list[str]]:
    """A row for each: by whom, when, its meaning, and what was signed."""
    rows, now = [], len(study.dossier.amendments)
    for one in study.dossier.protocol_signatures:
        what = f"The protocol, {'after' if one.follows_data else 'before any'} data."
        what += f" Signed with {one.proof}."
        what += " It has been amended since." * (one.amendments < now)
        rows.append([one.by, moment_text(one.time), one.meaning.capitalize(), what])
    return rows


def plan_sections(plan: Plan) -> Iterator[Block]:
    if plan.groups:
        rows = [[name, f"{number:,}"] for name, number in plan.groups.items()]
        yield Table("", ["User group", "Participants planned"], rows)
    if rules := _rules_for_people(plan):
        yield Text(" ".join(rules))
    if plan.require_declared:
        yield Text("Every reading must belong to a declared device test.")
    for item in plan.items:
        conditions: dict[str, list[str]] = {}
        for name in item.conditions or plan.conditions:
            conditions.setdefault(item.asks(plan.conditions[name]), []).append(name)
        criteria = [f"{asked} Under {', '.join(names)}." for asked, names in conditions.items()]
        yield Heading(item.title or item.key, 3)
        yield stated(
            [
                ("Item", f"{item.key} · {item.kind_text}"),
                *((field.label, getattr(item, field.name)) for field in ITEM_DESCRIPTION),
                ("Acceptance criterion", "\n".join(criteria)),
                ("Sample size and rule", item.rule_text if item.decides else None),
                ("Wrong passes", "\n".join(plan.risks_of(item)) if item.decides else None),
            ]
        )
    if groups := plan.rule_tables():
        title, purpose = by_hand(plan)
        yield from (Heading(title), Text(purpose))
    for tables, cells in groups:
        names = listed(list(dict.fromkeys(cell.item.title or cell.item.key for cell in cells)))
        share = share_text(cells[0].item.good_share(cells[0].content))
        yield Heading(f"{names}, where {share} must be good", 3)
        yield from tables


def method_sections(plan: Plan) -> list[Block]:
    return [Text(_ANALYSIS), Details(list(_models(plan)))]


def _models(plan: Plan) -> Iterator[Heading | Text | Table]:
    for method in dict.fromkeys(method for item in plan.items for method in item.methods):
        yield from (Heading(method.title, 3), Text(method.text))
    priors = {
        item["key"]: ", ".join(f"{name} {value}" for name, value in item["prior"].items())
        for item in plan.resolved()["items"]
    }
    yield prose_table(["Item", "Parameters"], [list(row) for row in priors.items()], "Priors")


def protocol_document(store: Store, caller: Key, study_key: str) -> Document:
    study = open_study(store, caller, Action.READ_RESULTS, study_key)
    plan, index = study.plan, max(a.index for a in study.acts if a.type in ("plan", "amendment"))
    with store.database.read() as connection:
        digest = to_base64(leaf_hash(entry_at(connection, study.log, index)))
    amendments = amendment_tables(study)
    late = any(amendment.follows_data for amendment in study.dossier.amendments)
    roles = [[f"{role}\n\u00a0", "", "", ""] for role in ("Author", "Reviewer", "Approver")]
    blocks: list[Block] = [
        *[SIMULATED] * plan.simulated,
        *[Text("This plan was amended after data had come in.", "notice")] * late,
        stated([*identity(study), ("The plan's hash", f"{digest} (entry {index} of the log)")]),
        Heading("Approval"),
        Text("Signing approves the plan with the hash above. An amendment has another hash."),
        prose_table(SIGNATURE_HEADINGS, signed)
        if (signed := protocol_signatures(study))
        else prose_table(
            ["Role", "Name and function", "Signature or its reference", "Date"], roles
        ),
        *[Heading("Amendments")] * bool(amendments),
        *amendments,
        Heading("Tests and acceptance criteria"),
        *plan_sections(plan),
        Heading("Data and deviations"),
        Text(_HANDLING),
        Heading("Details of the statistical methods"),
        *method_sections(plan),
    ]
    title = plan.title or plan.key
    return Document("Test protocol", title, running_head(plan), f"Plan {digest}", blocks)
