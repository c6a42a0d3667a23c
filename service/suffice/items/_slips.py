"""Readings that a person has more likely mistyped than measured."""

from typing import cast

from suffice.items._item import Reading
from suffice.items._registry import AnyItem
from suffice.items.kinds._clearing import ClearingItem
from suffice.items.kinds._continuous import Continuous, Value


def is_far_out(item: AnyItem, reading: Reading) -> bool:
    """A value beyond its limit by more than the limit is from the centre, as after a slipped
    decimal point; or counts so bad that the device would be left at once.
    """
    if isinstance(item, Continuous) and isinstance(cast(Value, reading).value, float):
        if item.unusable(cast(Value, reading)):
            return True
        return not item.is_good(cast(Value, reading)) and abs(item.row([cast(Value, reading)])) > 2
    if isinstance(item, ClearingItem) and not item.unusable(reading):
        return bool(item.failures_among([[reading]]))
    return False
