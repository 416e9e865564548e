"""A driver that cannot write, for looking at a cell that something else may be driving."""

from shedctl.controller.drivers.driver import Refusal, Sample, WireDriver
from shedctl.plc_maps.signals import Values
from shedctl.plc_maps.wire.point import Point


class ReadOnly:
    """Blocks `write`, the only call that changes a device, even an AK analyser's mode and range."""

    def __init__(self, driver: WireDriver) -> None:
        self._read, self._sample, self._close = driver.read, driver.sample, driver.close

    async def read(self) -> Values:
        return await self._read()

    async def write(self, outputs: Values) -> None:
        raise Refusal("this link was opened to read only, so nothing was written")

    async def sample(self, point: Point) -> Sample:
        return await self._sample(point)

    async def close(self) -> None:
        await self._close()
