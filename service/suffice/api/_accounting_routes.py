"""The routes that keep results from being hidden. See docs/integrity.md."""

from typing import Annotated

from fastapi import Path, Response

from suffice.access._roles import Action
from suffice.api._request import LOG_REFUSALS, Caller, Document, TheStore, api_router
from suffice.api._schema import body_of
from suffice.audit import _acts as acts
from suffice.items._fields import Output
from suffice.studies.accounting._concessions import concede, review_gap
from suffice.studies.accounting._corrections import CorrectionReceipt, correct, review_correction
from suffice.studies.accounting._doubt_reviews import review_doubt
from suffice.studies.accounting._exclusions import (
    Review,
    ReviewReceipt,
    ReviewSheet,
    list_reviews,
    propose_exclusion,
    review_exclusion,
    review_sheet,
)
from suffice.studies.accounting._signatures import sign
from suffice.studies.recording._device_tests import declare_test, end_test
from suffice.studies.recording._plans import amend_plan
from suffice.studies.recording._rig_reports import (
    Dismissal,
    Receipts,
    ReceiptsChecked,
    check_rig_receipts,
    dismiss,
)
from suffice.studies.storing._study import open_study
from suffice.studies.storing._writer import EntryReceipt

router = api_router("/studies/{study}")

_RETRY: dict[int | str, dict[str, object]] = {
    200: {"model": EntryReceipt, "description": "It was stored already"}
}
Index = Annotated[int, Path(ge=0, lt=2**53)]
RequestId = Annotated[int, Path(ge=0)]


class Reviews(Output):
    reviews: list[Review]


def _created_or_known(receipt: EntryReceipt, response: Response) -> EntryReceipt:
    response.status_code = 201 if receipt.is_new else 200
    return receipt


@router.post(
    "/device-tests",
    status_code=201,
    responses=_RETRY,
    dependencies=[LOG_REFUSALS],
    openapi_extra=body_of(acts.Declaration),
    summary="Declare a device test",
)
def declare(
    store: TheStore, caller: Caller, study: str, sent: Document, response: Response
) -> EntryReceipt:
    return _created_or_known(declare_test(store, caller, study, sent), response)


@router.post(
    "/device-test-ends",
    status_code=201,
    responses=_RETRY,
    dependencies=[LOG_REFUSALS],
    openapi_extra=body_of(acts.Ending),
    summary="Close or abort a device test",
)
def end(
    store: TheStore, caller: Caller, study: str, sent: Document, response: Response
) -> EntryReceipt:
    return _created_or_known(end_test(store, caller, study, sent), response)


@router.post(
    "/amendments", status_code=201, openapi_extra=body_of(acts.Amendment), summary="Amend the plan"
)
def amend(store: TheStore, caller: Caller, study: str, sent: Document) -> EntryReceipt:
    return amend_plan(store, caller, study, sent)


@router.post(
    "/exclusions",
    status_code=201,
    openapi_extra=body_of(acts.Proposal),
    summary="Propose an exclusion",
)
def propose(store: TheStore, caller: Caller, study: str, sent: Document) -> EntryReceipt:
    return propose_exclusion(store, caller, study, sent)


@router.get("/reviews", summary="List the blind reviews")
def reviews(store: TheStore, caller: Caller, study: str) -> Reviews:
    return Reviews(reviews=list_reviews(open_study(store, caller, Action.READ_BLIND, study)))


@router.get("/reviews/{review}", summary="A blind review's sheet")
def sheet(store: TheStore, caller: Caller, study: str, review: RequestId) -> ReviewSheet:
    return review_sheet(store, open_study(store, caller, Action.READ_BLIND, study), review)


@router.post(
    "/reviews/{review}", status_code=201, openapi_extra=body_of(acts.Pick), summary="Review blind"
)
def pick(
    store: TheStore, caller: Caller, study: str, review: RequestId, sent: Document
) -> ReviewReceipt:
    return review_exclusion(store, caller, study, review, sent)


@router.post(
    "/concessions",
    status_code=201,
    openapi_extra=body_of(acts.Concession),
    summary="Concede a result",
)
def concession(store: TheStore, caller: Caller, study: str, sent: Document) -> EntryReceipt:
    return concede(store, caller, study, sent)


@router.post(
    "/corrections",
    status_code=201,
    openapi_extra=body_of(acts.CorrectionAsked),
    summary="Correct a measurement",
)
def correction(store: TheStore, caller: Caller, study: str, sent: Document) -> CorrectionReceipt:
    return correct(store, caller, study, sent)


@router.post(
    "/corrections/{index}",
    status_code=201,
    openapi_extra=body_of(acts.CorrectionReview),
    summary="Approve or reject a correction",
)
def correction_review(
    store: TheStore, caller: Caller, study: str, index: Index, sent: Document
) -> CorrectionReceipt:
    return review_correction(store, caller, study, index, sent)


@router.post(
    "/gap-reviews", status_code=201, openapi_extra=body_of(acts.GapReview), summary="Explain a gap"
)
def gap_review(store: TheStore, caller: Caller, study: str, sent: Document) -> EntryReceipt:
    return review_gap(store, caller, study, sent)


@router.post(
    "/doubt-reviews",
    status_code=201,
    openapi_extra=body_of(acts.DoubtReview),
    summary="Answer a doubt",
)
def doubt_review(store: TheStore, caller: Caller, study: str, sent: Document) -> EntryReceipt:
    return review_doubt(store, caller, study, sent)


@router.post(
    "/dismissals",
    status_code=201,
    responses=_RETRY,
    openapi_extra=body_of(Dismissal),
    summary="Give up a record that was refused",
)
def dismissal(
    store: TheStore, caller: Caller, study: str, sent: Document, response: Response
) -> EntryReceipt:
    return _created_or_known(dismiss(store, caller, study, sent), response)


@router.post("/receipt-checks", openapi_extra=body_of(Receipts), summary="Check a rig's receipts")
def receipt_check(store: TheStore, caller: Caller, study: str, sent: Document) -> ReceiptsChecked:
    return check_rig_receipts(store, caller, study, sent)


@router.post(
    "/signatures",
    status_code=201,
    openapi_extra=body_of(acts.Signing),
    summary="Conclude or abandon a study",
)
def signature(store: TheStore, caller: Caller, study: str, sent: Document) -> EntryReceipt:
    return sign(store, caller, study, sent)
