"""The client for test rigs. It needs the standard library alone. See docs/client.md.

from suffice.client import Rig

with Rig("inhaler-c", station="Rig 1") as rig:
    rig.measure("cap-off-force", "SN-0042", value=9.81)
    print(rig.decision())
"""

from ._openhtf import OpenHtfCallback
from ._rig import DeviceTest, Rig
from ._spool import ClientError, Parked

__all__ = ["ClientError", "DeviceTest", "OpenHtfCallback", "Parked", "Rig"]
