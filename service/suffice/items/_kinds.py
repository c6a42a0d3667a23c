"""The registry of kinds."""

from typing import Any

from suffice.items._continuous import Continuous
from suffice.items._discovery import Discovery
from suffice.items._item import Item
from suffice.items._probability import Probability
from suffice.items._proportion import Proportion
from suffice.items._rate import Rate
from suffice.items._sus import Sus

AnyItem = Item[Any]

KINDS: dict[str, type[AnyItem]] = {
    "continuous": Continuous,
    "probability": Probability,
    "rate": Rate,
    "proportion": Proportion,
    "discovery": Discovery,
    "sus": Sus,
}
