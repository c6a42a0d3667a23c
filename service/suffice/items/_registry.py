"""The registry of kinds."""

from typing import Any

from suffice.items._item import Item
from suffice.items.kinds._continuous import Continuous
from suffice.items.kinds._discovery import Discovery
from suffice.items.kinds._probability import Probability
from suffice.items.kinds._proportion import Proportion
from suffice.items.kinds._rate import Rate
from suffice.items.kinds._sus import Sus

AnyItem = Item[Any]

KINDS: dict[str, type[AnyItem]] = {
    "continuous": Continuous,
    "probability": Probability,
    "rate": Rate,
    "proportion": Proportion,
    "discovery": Discovery,
    "sus": Sus,
}
