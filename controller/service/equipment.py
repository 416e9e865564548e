"""What the service runs on. The real cell is here; the simulated one is in `hil`."""

from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from shedctl.controller.planning.plan import Plan, make_plan
from shedctl.controller.planning.sequence import load_sequence
from shedctl.controller.runtime.real_time import open_station
from shedctl.controller.runtime.scan_loop import ScanTiming, scan_until
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.settings.station import Station


@dataclass(frozen=True)
class Job:
    plan: Plan
    simulation: Mapping[str, Any] | None = None
    """The simulation's settings. They go into the record, and mark it as simulated."""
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
