"""What an amendment may change. Every stored reading must keep its cell and its meaning."""

from typing import Any

from suffice._errors import InvalidError
from suffice.items._display import DESCRIPTIVE
from suffice.items._plan import Cell, Plan

_FIXED_IN_PLAN = ("key", "product", "simulated")
_FIXED_IN_ITEM = ("kind", "unit", "subjects", "wording", "omit_question", "group", "records_from")
_CURE = "abandon this study and register another"


def amended(plan: Plan, document: dict[str, Any]) -> tuple[Plan, list[int]]:
    """The new plan, and the positions of the cells that it changes or adds."""
    new = Plan.model_validate(document).following(plan)
    for name in _FIXED_IN_PLAN:
        if getattr(new, name) != getattr(plan, name):
            raise InvalidError.at(f"plan.{name}", f"cannot be amended; {_CURE}")
    if dropped := set(plan.severities) - set(new.severities):
        raise InvalidError.at("plan.severities", f"must keep {min(dropped)}")
    kept = {(cell.item.key, cell.condition) for cell in new.cells}
    for cell in plan.cells:
        if (cell.item.key, cell.condition) not in kept:
            raise InvalidError.at("plan", f"drops {cell}, which no amendment can; {_CURE}")
        before, after = cell.item.model_dump(), new.cells[cell.position].item.model_dump()
        changed = [name for name in _FIXED_IN_ITEM if before.get(name) != after.get(name)]
        if (before.get("scale"), after.get("scale")) == ("linear", "log"):
            changed.append("scale to log")
        if changed:
            raise InvalidError.at("plan", f"changes item {cell.item.key}'s {changed[0]}; {_CURE}")
    old = {cell.position: rule_of(cell) for cell in plan.cells}
    return new, [cell.position for cell in new.cells if old.get(cell.position) != rule_of(cell)]


def rule_of(cell: Cell) -> dict[str, Any]:
    """All of the plan that the cell's result depends on."""
    return cell.item.model_dump(exclude={*DESCRIPTIVE, "conditions"}) | {"content": cell.content}
