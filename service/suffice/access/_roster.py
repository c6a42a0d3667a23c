"""Who the people are, folded from the registry. They are few, so they have no table.

A person is their name. Names that `loose_key` cannot tell apart are one person, whichever token
or way of signing in they use, and a name never changes or passes to someone else.
"""

from dataclasses import dataclass, replace

from sqlalchemy import Connection, exists, select

from suffice._errors import blaming
from suffice.items._fields import loose_key
from suffice.ledger._entries import decode_entry
from suffice.store._log import REGISTRY_ID
from suffice.store._store import Store
from suffice.store._tables import entries

_TYPES = ("person_added", "person_changed", "person_disabled", "person_enabled", "provider_linked")


@dataclass(frozen=True)
class Person:
    name: str
    key_id: str | None = None
    """Of the key that signing in gives. None for someone who has only ever had tokens."""
    provider_account: str | None = None
    """What the provider calls them, such as an e-mail address."""
    provider_subject: tuple[str, str] | None = None
    """The issuer and its lasting id for them, from their first sign-in there."""
    disabled: bool = False


def roster(connection: Connection) -> dict[str, Person]:
    """By the `loose_key` of each name."""
    e, people = entries.c, dict[str, Person]()
    query = select(e.log_index, e.entry).where(e.log_id == REGISTRY_ID)
    # One look-up for each type, so that the registry's many other entries are never read.
    rows = [row for type_ in _TYPES for row in connection.execute(query.where(e.type == type_))]
    for index, raw in sorted(map(tuple, rows)):
        with blaming(index):
            entry = decode_entry(raw)
            body = entry.body
            person = people.get(loose_key(body["name"]), Person(body["name"]))
            if entry.type == "provider_linked":
                person = replace(person, provider_subject=(body["issuer"], body["subject"]))
            elif entry.type == "person_disabled":
                person = replace(person, disabled=True)
            else:
                account = body["provider_account"]
                subject = person.provider_subject if account == person.provider_account else None
                person = Person(person.name, body["key"], account, subject)
            people[loose_key(person.name)] = person
    return people


def anyone_signs_in(store: Store) -> bool:
    added = exists().where(entries.c.log_id == REGISTRY_ID, entries.c.type == "person_added")
    with store.database.glance() as connection:
        return bool(connection.scalar(select(added)))
