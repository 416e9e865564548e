"""Faults of the link in virtual time, the same on every transport.

Each stands for what a driver makes of the real thing, which the real-time tier puts on the wire.
"""

from shedctl.controller.drivers.driver import Driver, LinkError
from shedctl.plc_maps.signals import Values

_NEVER_ARRIVES = ("lost-requests", "refused")


class FaultyDriver:
    def __init__(self, driver: Driver, faults: list[str]) -> None:
        """`faults` lists the kinds now active on this device. The caller keeps it up to date."""
        self._driver, self._faults = driver, faults

    async def read(self) -> Values:
        if self._faults:
            raise self._failure()
        return await self._driver.read()

    async def write(self, outputs: Values) -> None:
        if not any(kind in _NEVER_ARRIVES for kind in self._faults):
            await self._driver.write(outputs)
        if self._faults:
            raise self._failure()

    async def close(self) -> None:
        await self._driver.close()

    def _failure(self) -> LinkError:
        return LinkError(f"{self._faults[0].replace('-', ' ')} (injected)")
