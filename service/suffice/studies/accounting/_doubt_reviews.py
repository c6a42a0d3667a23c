"""A named person answers a doubt, in plain view."""

from suffice._errors import ConflictError
from suffice.access._roles import Action, Key
from suffice.audit._acts import DoubtReview
from suffice.audit._standing_doubts import answer_to
from suffice.doubts import _refused
from suffice.items._fields import parse
from suffice.store._store import Store
from suffice.studies.status._log_doubts import watched_in
from suffice.studies.status._verdict import judged
from suffice.studies.storing._study import open_study
from suffice.studies.storing._writer import EntryReceipt, writing

_MOST_IDS = 1000


def review_doubt(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    study = open_study(store, caller, Action.RESOLVE, study_key)
    review = parse(DoubtReview, document)
    with writing(store, study, caller.actor) as writer:
        body = answer_to(review.doubt, judged(writer.connection, writer.study).verdict.holds)
        if review.covers not in (None, body["covers"]):
            raise ConflictError.at("covers", "more has come in since; look at the doubt again")
        if body["check"] == _refused.CHECK:  # By these a rig knows that it may let them go.
            ids = watched_in(writer.connection, writer.study).refused_ids
            body["measurements"] = ids[-_MOST_IDS:]
        return writer.receipt(writer.add("doubt_review", body | {"reason": review.reason}))
