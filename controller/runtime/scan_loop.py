"""The one scan: read, decide, write, record. Each user gives it a clock and a decision."""

import asyncio
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from shedctl.controller.runtime.links import Links
from shedctl.controller.settings.station import Station
from shedctl.plc_maps.signals import Values


class ScanLoop(ABC):
    def __init__(self, station: Station, links: Links) -> None:
        self.station, self.links = station, links

    async def scan(self, now_s: float) -> None:
        inputs = await self.links.read(now_s)
        if outputs := self.decide(inputs, now_s):
            await self.links.write(outputs, now_s)
        self.after_writing(inputs, outputs)

    async def close(self) -> None:
        """An orderly exit, which leaves the parting values on every device."""
        try:
            if outputs := self.parting_values():
                await self.links.write_last(outputs)
        finally:
            await self.links.close()

    @abstractmethod
    def decide(self, inputs: Values, now_s: float) -> Values | None:
        """Every output, or None to write nothing. It does no I/O, and reads no clock."""

    @abstractmethod
    def parting_values(self) -> Values | None:
        """The safe values with a heartbeat of 0, or None if the cell was never written to."""

    def after_writing(self, inputs: Values, outputs: Values | None) -> None:  # noqa: B027
        """Do any work that must not delay the outputs, such as recording."""


@dataclass(frozen=True)
class ScanTiming:
    late_s: float
    took_s: float
    missed: int
    """Whole periods that went by without a scan, just before this one."""
    now_s: float
    """The time that the scan was given."""


async def scan_until(
    loop: ScanLoop,
    done: Callable[[], bool],
    after_scan: Callable[[ScanTiming], None] = lambda _: None,
) -> None:
    """Scan on a fixed grid, at least once. A late scan does not shift those that follow."""
    period_s = loop.station.settings.scan
    due_s = time.monotonic()
    while True:
        now_s = time.monotonic()
        late_s = max(now_s - due_s, 0.0)
        missed = math.floor(late_s / period_s)
        await loop.scan(now_s)
        after_scan(ScanTiming(late_s, time.monotonic() - now_s, missed, now_s))
        if done():
            return
        due_s += (missed + 1) * period_s
        await asyncio.sleep(max(due_s - time.monotonic(), 0.0))
