"""Comparing two designs, and what more participants are worth. See docs/usability.md."""

from typing import Annotated, Any

from fastapi import Depends, Query, Request

from suffice.access._roles import Action
from suffice.api._request import Caller, TheStore, api_router
from suffice.items._comparing import DesignComparison
from suffice.planning._worth import Guess, Worth, worth_beforehand
from suffice.studies.advising._comparisons import ComparisonWanted, compare_studies
from suffice.studies.advising._worth import WorthWanted, worth_in_study

router = api_router()


def _takes(action: Action) -> list[Any]:
    """So that access is refused before the query is looked at."""

    async def check(request: Request, caller: Caller) -> None:
        caller.require(action, request.path_params.get("study"))

    return [Depends(check)]


@router.get("/comparison", summary="Compare two studies", dependencies=_takes(Action.READ_RESULTS))
def comparison(
    store: TheStore, caller: Caller, wanted: Annotated[ComparisonWanted, Query()]
) -> DesignComparison:
    return compare_studies(store, caller, wanted)


@router.get(
    "/studies/{study}/worth",
    summary="What more participants are worth",
    dependencies=_takes(Action.READ_RESULTS),
)
def worth(
    store: TheStore, caller: Caller, study: str, wanted: Annotated[WorthWanted, Query()]
) -> Worth:
    return worth_in_study(store, caller, study, wanted)


@router.get(
    "/worth",
    summary="What participants are worth, before any is tested",
    dependencies=_takes(Action.SIMULATE),
)
def worth_of_a_guess(guess: Annotated[Guess, Query()]) -> Worth:
    return worth_beforehand(guess)
