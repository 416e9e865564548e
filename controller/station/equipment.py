"""What the service runs on. The real cell is here; the simulated one is in `hil`."""

from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from controller.config import Station
from controller.plan import Plan, make_plan
from controller.realtime import ScanTiming, open_station, scan_until
from controller.scan import Scanner
from controller.sequence import load_sequence


@dataclass(frozen=True)
class Job:
    plan: Plan
    simulation: Mapping[str, Any] | None = None
    """For the record, which it marks as simulated."""
    set_up: Callable[[], None] = lambda: None
    """Called between two scans, as the run starts."""


class Equipment(Protocol):
    station: Station
    speed: float | None
    """Simulated seconds to a real one. None means a real cell."""

    def open(self, data: Path) -> AbstractAsyncContextManager[Scanner]: ...

    def load(self, sequence: str, vehicle: Mapping[str, Any], folder: Path) -> Job:
        """Reads files and changes nothing, so that a thread may do it."""

    async def scan_until(
        self, scanner: Scanner, done: Callable[[], bool], after_scan: Callable[[ScanTiming], None]
    ) -> None: ...


@dataclass
class RealCell:
    station: Station
    speed: float | None = None

    def open(self, data: Path) -> AbstractAsyncContextManager[Scanner]:
        return open_station(self.station, data, resume=True)

    def load(self, sequence: str, vehicle: Mapping[str, Any], folder: Path) -> Job:
        return Job(make_plan(self.station, load_sequence(sequence, vehicle, folder)))

    async def scan_until(
        self, scanner: Scanner, done: Callable[[], bool], after_scan: Callable[[ScanTiming], None]
    ) -> None:
        await scan_until(scanner, done, after_scan)
