"""What every driver offers."""

from typing import Protocol

from plc_maps.signals import Values


class LinkError(Exception):
    """An exchange with a device failed. The message gives the cause and, if it can, the mend."""


class Driver(Protocol):
    """One device. It connects when it has to, bounds every wait, and never repeats a write."""

    async def read(self) -> Values:
        """Every input of the device, in the signal's unit. Bad quality is None."""

    async def write(self, outputs: Values) -> None:
        """The device's share of `outputs`, with the heartbeat last."""

    async def close(self) -> None: ...
