"""Between the form for a new study and a plan. The form has the fields that most plans need."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from suffice._errors import InvalidError, quoted
from suffice.items._display import (
    DECIDES,
    ITEM_DESCRIPTION,
    NO_OR_YES,
    PLAN_DESCRIPTION,
    YES_OR_NO,
    FormField,
)
from suffice.items._registry import KINDS
from suffice.web._form import Form

_TASK = {"decides": False, "subjects": "participant"}
"""What is proposed for a new item in a study with user groups."""


def fields_of(kind: str) -> tuple[tuple[FormField, ...], tuple[FormField, ...]]:
    """Those of its requirement, and those that can mostly be left as they are."""
    if kind not in KINDS:
        raise InvalidError.at("kind", f"there is no kind {quoted(kind)}")
    own = KINDS[kind]

    def with_default(field: FormField) -> FormField:
        default = own.model_fields[field.name].default
        says = field.is_number and not field.hint and isinstance(default, int | float)
        shown = f"{default * (100 if field.is_percent else 1):g} if blank" if says else field.hint
        return field._replace(hint=shown)

    asked = (*own.requirement_fields, DECIDES)
    return tuple(map(with_default, asked)), tuple(map(with_default, own.rule_fields))


def rows(form: Form, name: str) -> list[str]:
    """The prefixes of the fields of each item, or of each condition."""
    return [f"{name}.{number}" for number in form.all(name)]


def edited(form: Form) -> Form:
    """After a button that adds or removes a row."""
    action, _, target = form["edit"].partition(" ")
    name, _, number = target.partition(".")
    numbers = [n for n in form.all(name) if n.isascii() and n.isdigit() and len(n) < 6]
    if action == "remove":
        form.fields[name] = [other for other in numbers if other != number]
    elif action == "add":
        new = str(max(map(int, numbers), default=0) + 1)
        form.fields[name] = [*numbers, new]
        if name == "item" and (kind := KINDS.get(form["new_kind"])):
            like_the_others = _TASK if form.all("group") else kind.proposed
            proposed = _item_fields(f"item.{new}", {"kind": form["new_kind"], **like_the_others})
            form.fields |= Form(proposed).fields
    return form


def _key_from(title: str) -> str:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall(r"[a-z0-9]+", plain))[:64].rstrip("-")


def _value(form: Form, prefix: str, field: FormField, where: str) -> Any:
    name = f"{prefix}.{field.name}"
    if field.name == "conditions":
        return [part.strip() for part in form[name].split(",") if part.strip()] or None
    if field.choices in (YES_OR_NO, NO_OR_YES):
        return form[name] == "yes" if form[name] == field.choices[1] else None
    if not field.is_number:
        return form[name] or None
    number = form.number(name, f"{where}, {field.label}")
    if number is None or not field.is_percent:
        return number
    if not 1 <= number <= 100:  # 0.95 is almost surely meant as 95%, and would pass anything.
        raise InvalidError.at(f"{where}, {field.label}", f"should be 1 to 100, not {number:g}")
    return round(number / 100, 12)


def _of_participants(form: Form) -> dict[str, Any]:
    groups = {}
    for place, prefix in enumerate(rows(form, "group"), start=1):
        name, where = form[f"{prefix}.name"], f"Group {place}"
        planned = form.number(f"{prefix}.planned", where)
        if not name or planned is None or name in groups:
            raise InvalidError.at(where, "needs a name of its own, and its participants")
        groups[name] = planned
    severities = [part.strip() for part in form["severities"].split(",") if part.strip()]
    return {name: x for name, x in (("groups", groups), ("severities", severities)) if x}


def _of_signing(form: Form) -> dict[str, Any]:
    rules: dict[str, Any] = dict.fromkeys(form.given("protocol_first", "two_components"), True)
    rules |= {"meanings": form["meanings"].split()} if form["meanings"] else {}
    return ({"signing": rules} if rules else {}) | (
        {"second_person": False} if form["alone"] else {}
    )


def document_of(form: Form) -> dict[str, Any]:
    conditions = {}
    for place, prefix in enumerate(rows(form, "condition"), start=1):
        name, where = form[f"{prefix}.name"], f"Condition {place}"
        content = _value(form, prefix, FormField("content", "Share", is_percent=True), where)
        if not name or content is None or name in conditions:
            raise InvalidError.at(where, "needs a name of its own, and a share")
        conditions[name] = content
    items = []
    for place, prefix in enumerate(rows(form, "item"), start=1):
        kind, title = form[f"{prefix}.kind"], form[f"{prefix}.title"]
        item: dict[str, Any] = {
            "key": _key_from(title) or f"item-{place}",
            "title": title or None,
            "kind": kind,
        }
        for field in (field for some in (*fields_of(kind), ITEM_DESCRIPTION) for field in some):
            if (value := _value(form, prefix, field, f"Item {place}")) is not None:
                item[field.name] = value
        if "fixed_n" in item:  # Then the fail rule that the form itself proposed has no place.
            proposed = KINDS[kind].proposed
            item = {
                name: x for name, x in item.items() if name not in proposed or x != proposed[name]
            }
        items.append({name: value for name, value in item.items() if value is not None})
    if not items:
        raise InvalidError("add at least one item")
    document: dict[str, Any] = {
        "key": _key_from(form["title"]),
        **form.given("key", "title", "product", *(field.name for field in PLAN_DESCRIPTION)),
    }
    document |= dict.fromkeys(form.given("guaranteed", "simulated", "require_declared"), True)
    document |= _of_participants(form) | _of_signing(form)
    return document | ({"conditions": conditions} if conditions else {}) | {"items": items}


def _item_fields(prefix: str, item: Mapping[str, Any]) -> list[tuple[str, str]]:
    percents = {f.name for some in fields_of(item["kind"]) for f in some if f.is_percent}

    def text(name: str, value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, list):
            return ", ".join(map(str, value))
        return f"{100 * value:.12g}" if name in percents else str(value)

    return [(f"{prefix}.{name}", text(name, value)) for name, value in item.items()]


def form_of(template: dict[str, Any]) -> Form:
    """With the plan's fields that the form has, but for those that name the study."""
    fields = [("guaranteed", "yes")] if template.get("guaranteed", True) else []
    fields += [(f.name, template[f.name]) for f in PLAN_DESCRIPTION if f.name in template]
    for number, (name, content) in enumerate(
        template.get("conditions", {"standard": 0.95}).items()
    ):
        own = {"": number, f".{number}.name": name, f".{number}.content": f"{100 * content:.12g}"}
        fields += [(f"condition{suffix}", str(value)) for suffix, value in own.items()]
    for number, (name, planned) in enumerate(template.get("groups", {}).items()):
        own = {"": number, f".{number}.name": name, f".{number}.planned": planned}
        fields += [(f"group{suffix}", str(value)) for suffix, value in own.items()]
    rules = template.get("signing", {})
    fields += [(name, "yes") for name, value in rules.items() if value is True]
    fields += [("meanings", " ".join(rules.get("meanings", ())))]
    fields += [("alone", "yes")] * (template.get("second_person") is False)
    fields += [("severities", ", ".join(template.get("severities", ())))]
    for number, item in enumerate(template.get("items", [])):
        fields += [("item", str(number)), *_item_fields(f"item.{number}", item)]
    return Form(fields)
