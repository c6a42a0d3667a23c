"""Amending in the form. Only what was edited is changed, so no field of the plan is lost."""

from typing import Any

from suffice.items._plan import Plan
from suffice.web._form import Form
from suffice.web._plan_form import document_of, form_of


def amendment_form(plan: Plan) -> Form:
    document = plan.resolved()
    for item in document["items"]:
        if set(item["conditions"]) == set(plan.conditions):
            del item["conditions"]
    form = form_of(document)
    form.fields |= {name: [document.get(name, "")] for name in ("key", "title", "product")}
    form.fields |= {name: ["yes"] for name, value in document.items() if value is True}
    return form


def _edited(whole: dict[str, Any], shown: dict[str, Any], sent: dict[str, Any]) -> dict[str, Any]:
    edits = {n: sent.get(n) for n in {**shown, **sent} if shown.get(n) != sent.get(n)}
    return {name: value for name, value in (whole | edits).items() if value is not None}


def amended_document(plan: Plan, form: Form) -> dict[str, Any]:
    documents = plan.resolved(), document_of(amendment_form(plan)), document_of(form)
    whole_items, shown_items, sent_items = (one.pop("items") for one in documents)
    known = {pair[0]["key"]: pair for pair in zip(whole_items, shown_items, strict=True)}
    document, items = _edited(*documents), []
    added = [name for name in document.get("conditions", ()) if name not in plan.conditions]
    for sent in sent_items:
        if sent["key"] not in known:
            items.append(sent)
            continue
        whole, shown = known[sent["key"]]
        item = _edited(whole, shown, sent)
        if "conditions" not in sent and "conditions" in item:
            item["conditions"] = [*item["conditions"], *added]
        if plan.guaranteed and item.get("guaranteed"):  # The plan hands it down again, or not.
            del item["guaranteed"]
        items.append(item)
    return document | {"items": items}
