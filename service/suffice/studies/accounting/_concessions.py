"""Two ways out of a hold that need no observer: concede the result, or explain a gap."""

from suffice.access._roles import Action, Key
from suffice.audit._acts import Concession, GapReview
from suffice.audit._holds import check_gap_review, counted_by
from suffice.items._fields import parse
from suffice.store._store import Store
from suffice.studies.status._holds import study_holds
from suffice.studies.storing._study import open_study
from suffice.studies.storing._writer import EntryReceipt, writing


def concede(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    study = open_study(store, caller, Action.RESOLVE, study_key)
    concession = parse(Concession, document)
    with writing(store, study, caller.actor) as writer:
        holds = study_holds(writer.connection, writer.study)
        counted = counted_by(concession, writer.study.dossier, holds)
        body = concession.model_dump(exclude_none=True) | {"counted": counted}
        return writer.receipt(writer.add("concession", body))


def review_gap(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    study = open_study(store, caller, Action.RESOLVE, study_key)
    review = parse(GapReview, document)
    with writing(store, study, caller.actor) as writer:
        check_gap_review(review, study_holds(writer.connection, writer.study))
        return writer.receipt(writer.add("gap_review", review.model_dump()))
