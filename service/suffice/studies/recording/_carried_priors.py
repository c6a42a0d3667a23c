"""Fills in the priors that a plan takes from earlier studies."""

from typing import Any

from pydantic import ValidationError

from suffice._errors import InvalidError, NotFoundError
from suffice.access._roles import Action, Key
from suffice.items._item import PriorOrigin
from suffice.items._plan import Plan
from suffice.items._registry import AnyItem
from suffice.store._store import Store
from suffice.studies.status._study_status import study_status
from suffice.studies.storing._study import open_study


def with_carried_priors(store: Store, caller: Key, plan: Plan, before: Plan | None = None) -> Plan:
    """The numbers go into the plan, so later data in the earlier study cannot change this one.

    An amendment of `before` keeps the numbers that were carried from the same place.
    """
    kept = {
        item.prior_origin: fields["prior"].get("carried")
        for item, fields in (
            zip(before.items, before.resolved()["items"], strict=True) if before else ()
        )
    }
    document = plan.resolved()
    for position, item in enumerate(plan.items):
        if origin := item.prior_origin:
            try:
                carried = kept.get(origin) or _carried(store, caller, plan, item, origin)
            except (InvalidError, NotFoundError) as error:
                raise InvalidError.at(f"items[{position}].prior.from_study", str(error)) from error
            document["items"][position]["prior"]["carried"] = carried
    return Plan.model_validate(document)


def _carried(
    store: Store, caller: Key, plan: Plan, item: AnyItem, origin: PriorOrigin
) -> dict[str, Any]:
    earlier = open_study(store, caller, Action.READ_RESULTS, origin.study)
    if earlier.plan.simulated and not plan.simulated:
        raise InvalidError("that study is simulated, so it cannot inform a real one")
    status = study_status(store, earlier)
    all_held = any(hold.item is None for hold in status.holds)
    cells = [
        cell
        for cell in status.items
        if cell.kind == item.kind
        and origin.item in (None, cell.item)
        and origin.condition in (None, cell.condition)
    ]
    if len(cells) != 1:
        raise InvalidError(
            f"that study has {len(cells)} such {item.kind} cells; "
            "pick one with from_item and from_condition"
        )
    [cell] = cells
    result = cell.result
    if all_held or cell.stale or cell.holds or result.reason or not result.converged:
        why = result.reason or "It is stale, held or not converged."
        raise InvalidError(f"its cell {cell.item} has no settled estimate. {why}")
    try:
        return item.prior_from(result, cell.assessed.log_index)
    except ValidationError as error:
        raise InvalidError(f"its cell {cell.item} says too little to make a prior from") from error
