"""Reads the JSON record of an OpenHTF run."""

import json

from suffice._errors import InvalidError, UnreadableError, quoted
from suffice.client._openhtf import attempts, measurements_of
from suffice.files._hints import ImportHints
from suffice.files._study_table import Contents, Found
from suffice.files._table import plain_name
from suffice.items._plan import Plan


def read_openhtf(text: str, plan: Plan, hints: ImportHints) -> Contents:
    """A measurement goes to the item of the same name, or to the one that `--map` gives."""
    keys = {plain_name(item.key): item.key for item in plan.items}
    mapped = {name: plan.item(key).key for name, _, key in (m.partition("=") for m in hints.map)}
    try:
        record = json.loads(text)  # OpenHTF can be told to write a bare NaN, so that is taken.
        names = {name for _, _, name, _ in attempts(record)}
        items = {n: keys[plain_name(n)] for n in names if plain_name(n) in keys} | mapped
        found = measurements_of(
            record,
            items,
            condition=hints.condition,
            pass_fail=[item.key for item in plan.items if item.reading_form == "outcome"],
            peak=hints.peak,
        )
        json.dumps(found, ensure_ascii=False).encode()
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        OverflowError,
        OSError,
    ) as error:
        raise UnreadableError(f"this is not an OpenHTF test record ({error!r})") from error
    unused = ", ".join(map(quoted, sorted(names - set(items))))
    if not found:
        raise InvalidError.at("--map", f"none of {unused} is an item's name; give --map NAME=ITEM")
    notes = [
        f"An OpenHTF record of {quoted(found[0]['subject'])}, with every attempt of each phase."
    ]
    notes += [f"Measurements that are no item's, so are not used: {unused}."] if unused else []
    return Contents([Found(f"phase {quoted(m['context']['phase'])}", m) for m in found], notes)
