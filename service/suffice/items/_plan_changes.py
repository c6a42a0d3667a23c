"""What differs between two plans, from what to what."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any

from suffice.items._display import DECIDES, ITEM_DESCRIPTION, PLAN_DESCRIPTION, FormField, Table
from suffice.items._plan import Plan
from suffice.items._wording import amount_text, share_text


@dataclass(frozen=True)
class PlanChange:
    what: str
    before: str
    after: str


def _text(value: Any, *, percent: bool = False) -> str:
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return share_text(value) if percent else amount_text(value)
    return ", ".join(map(_text, value)) if isinstance(value, list) else str(value)


def _differences(
    where: str, old: Mapping[str, Any], new: Mapping[str, Any], fields: Mapping[str, FormField]
) -> Iterator[PlanChange]:
    for name in {**old, **new}:
        first, second, field = old.get(name), new.get(name), fields.get(name)
        label = where + (field.label.removesuffix(" (%)") if field else name.replace("_", " "))
        if isinstance(first, dict) or isinstance(second, dict):
            yield from _differences(f"{label}, ", first or {}, second or {}, {})
        elif first != second:
            percent = bool(field and field.is_percent)
            yield PlanChange(label, _text(first, percent=percent), _text(second, percent=percent))


def plan_changes(before: Plan, after: Plan) -> list[PlanChange]:
    old, new = before.resolved(), after.resolved()
    old_items, new_items = (
        {item["key"]: item | {"conditions": sorted(item["conditions"])} for item in p.pop("items")}
        for p in (old, new)
    )
    shares = {
        name: FormField(name, f"under {name}", is_percent=True)
        for name in {**before.conditions, **after.conditions}
    }
    changes = [
        *_differences("Must be good ", old.pop("conditions"), new.pop("conditions"), shares),
        *_differences("", old, new, {field.name: field for field in PLAN_DESCRIPTION}),
    ]
    for item in after.items:
        name = item.title or item.key
        if item.key in old_items:
            known = (*item.requirement_fields, *item.rule_fields, *ITEM_DESCRIPTION, DECIDES)
            fields = {field.name: field for field in known}
            changes += _differences(f"{name}: ", old_items[item.key], new_items[item.key], fields)
        else:
            asked = dict.fromkeys(item.asks(c.content) for c in after.cells if c.item is item)
            changes.append(PlanChange(name, "not in the plan", " ".join([*asked, item.rule_text])))
    dropped = [item for item in before.items if item.key not in new_items]
    return changes + [PlanChange(i.title or i.key, "in the plan", "dropped") for i in dropped]


def changes_table(changes: Sequence[PlanChange], title: str = "What changes") -> Table:
    rows = [list(astuple(change)) for change in changes]
    return Table(title, ["What", "From", "To"], rows, words=(1, 2))
