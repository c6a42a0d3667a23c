"""Each kind's simulator."""

from suffice.items._plan import Cell
from suffice.planning._device_simulators import AttributeSimulator, ContinuousSimulator
from suffice.planning._simulator import Simulator
from suffice.planning._usability_simulators import (
    DiscoverySimulator,
    ProportionSimulator,
    SusSimulator,
)

_SIMULATORS: dict[str, type[Simulator]] = {
    "continuous": ContinuousSimulator,
    "probability": AttributeSimulator,
    "rate": AttributeSimulator,
    "proportion": ProportionSimulator,
    "discovery": DiscoverySimulator,
    "sus": SusSimulator,
}


def simulator_of(cell: Cell) -> Simulator:
    return _SIMULATORS[cell.item.kind](cell)
