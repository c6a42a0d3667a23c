"""A named person concludes or abandons a study."""

from suffice._errors import ConflictError
from suffice.access._roles import Action, Key
from suffice.access._signers import check_signer
from suffice.audit._acts import Signing
from suffice.audit._conclusions import SoFar, terms_of
from suffice.audit._standing_doubts import Rules
from suffice.items._fields import parse
from suffice.store._store import Store
from suffice.studies.status._other_studies import related_studies, with_others
from suffice.studies.status._verdict import judged
from suffice.studies.storing._study import has_data, open_study
from suffice.studies.storing._writer import EntryReceipt, writing


def sign(store: Store, caller: Key, study_key: str, document: object) -> EntryReceipt:
    """The study is judged under its lock, so no record can slip in before the signature."""
    study = open_study(store, caller, Action.SIGN, study_key)
    signing = parse(Signing, document)
    proof = check_signer(store, caller, **signing.model_dump(include={"token", "name", "password"}))
    with writing(store, study, caller.actor) as writer:
        now = judged(writer.connection, writer.study, rules := Rules())
        verdict = now.verdict
        answered = max((review.log_index for review in verdict.doubt_reviews), default=0)
        if signing.log_size is not None and max(now.newest_evidence, answered) >= signing.log_size:
            raise ConflictError.at("log_size", "more has come in since; read the status again")
        so_far = SoFar(now.newest_evidence, has_data(writer.connection, study))
        asked = signing.model_dump(include={"action", "meaning", "outcome"})
        terms = terms_of(writer.study.dossier, verdict, asked, by=caller.name, so_far=so_far)
        others = related_studies(writer.connection, store, writer.study, caller)
        body = signing.model_dump(include={"action", "meaning", "reason"}, exclude_none=True) | {
            "decision": verdict.decision.value,
            "engine": rules.version,
            "headline": with_others(verdict.headline, others),
            "checkpoint": writer.appender.checkpoint().signed(store.signing_key),
        }
        return writer.receipt(writer.add("signature", body | terms | vars(proof)))
