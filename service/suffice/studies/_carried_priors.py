"""Fills in the priors that a plan takes from earlier studies."""

from pydantic import ValidationError

from suffice._errors import InvalidError, NotFoundError
from suffice.access._roles import Action, Key
from suffice.items._discovery import Carried, Discovery, DiscoveryPrior
from suffice.items._plan import Plan
from suffice.store._store import Store
from suffice.studies._status import study_status
from suffice.studies._study import open_study


def with_carried_priors(store: Store, caller: Key, plan: Plan, before: Plan | None = None) -> Plan:
    """The numbers go into the plan, so later data in the earlier study cannot change this one.

    An amendment of `before` keeps the numbers that were carried from the same place.
    """
    kept = {
        _origin(i.prior): i.prior.carried
        for i in (before.items if before else ())
        if isinstance(i, Discovery)
    }
    document = plan.resolved()
    for position, item in enumerate(plan.items):
        if isinstance(item, Discovery) and item.prior.from_study is not None:
            try:
                carried = kept.get(_origin(item.prior)) or _carried(store, caller, plan, item.prior)
            except (InvalidError, NotFoundError) as error:
                raise InvalidError.at(f"items[{position}].prior.from_study", str(error)) from error
            document["items"][position]["prior"]["carried"] = carried.model_dump()
    return Plan.model_validate(document)


def _origin(prior: DiscoveryPrior) -> tuple[str | None, ...]:
    return prior.from_study, prior.from_item, prior.from_condition


def _carried(store: Store, caller: Key, plan: Plan, prior: DiscoveryPrior) -> Carried:
    earlier = open_study(store, caller, Action.READ_RESULTS, prior.from_study or "")
    if earlier.plan.simulated and not plan.simulated:
        raise InvalidError("that study is simulated, so it cannot inform a real one")
    status = study_status(store, earlier)
    all_held = any(hold.item is None for hold in status.holds)
    cells = [
        cell
        for cell in status.items
        if cell.kind == "discovery"
        and prior.from_item in (None, cell.item)
        and prior.from_condition in (None, cell.condition)
    ]
    if len(cells) != 1:
        raise InvalidError(
            f"that study has {len(cells)} such discovery cells; "
            "pick one with from_item and from_condition"
        )
    [cell] = cells
    result = cell.result
    if all_held or cell.stale or cell.holds or result.reason or not result.converged:
        why = result.reason or "It is stale, held or not converged."
        raise InvalidError(f"its cell {cell.item} has no settled estimate. {why}")
    try:
        return Carried(**result.model_dump()["next_prior"], log_index=cell.assessed.log_index)
    except ValidationError as error:
        raise InvalidError(f"its cell {cell.item} says too little to make a prior from") from error
