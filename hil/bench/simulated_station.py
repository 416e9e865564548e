"""The simulated cell behind `shedctl serve --sim`: in lockstep, and paced by the wall clock."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from shedctl.controller.planning.plan import make_plan
from shedctl.controller.runtime.links import Links
from shedctl.controller.runtime.real_time import open_scanner
from shedctl.controller.runtime.scan_loop import ScanTiming
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.service.equipment import Job
from shedctl.hil.bench.lockstep import TECHNICIAN
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.plc_maps.files.problems import BadInput
from shedctl.sim.cell.cell import Cell

STATION_NAME = "simulated-station"
"""Not the bench's, whose runs and trips may share the data folder."""
FASTEST = 1000.0


class SimulatedCell:
    def __init__(self, changes: Mapping[str, Any], speed: float, scan: str | None = None) -> None:
        if not 1 <= speed <= FASTEST:
            raise BadInput(f"--speed: {speed:g} is out of range; give 1 to {FASTEST:g}")
        self.speed: float | None = speed
        self._changes, self._transport, self._seed = changes, Transport(), 0
        settings = {"name": STATION_NAME} | ({"scan": scan} if scan else {})
        trial = Trial(*prepare("background", changes), settings)
        self.station = self._transport.plan(trial).station
        self._cell = Cell(trial.plant, self.station.map)
        self._links = Links(self.station, self._transport.drivers(self.station, self._cell))

    @asynccontextmanager
    async def open(self, data: Path) -> AsyncIterator[Scanner]:
        # The plant dies with the process, so no soak of its own can be resumed.
        async with open_scanner(self.station, self._links, data, resume=False) as scanner:
            yield scanner

    def load(self, sequence: str, vehicle: Mapping[str, Any], folder: Path) -> Job:
        steps, plant = prepare(sequence, self._changes, vehicle, folder)
        cell = Cell(plant, self.station.map, self._seed)
        simulation = {
            "seed": self._seed,
            "transport": self._transport.name,
            "plant": plant.model_dump(mode="json", exclude_none=True),
            "faults": [],
        }
        return Job(make_plan(self.station, steps), simulation, lambda: self._change_to(cell))

    async def scan_until(
        self, scanner: Scanner, done: Callable[[], bool], after_scan: Callable[[ScanTiming], None]
    ) -> None:
        period_s, scans, due_s = self.station.settings.scan, 0, time.monotonic()
        while not done():
            began_s = time.monotonic()
            late_s = max(began_s - due_s, 0.0)
            behind = math.floor(late_s / period_s)
            await scanner.scan(scans * period_s)
            # Faster than life, falling behind only means that the plant runs slower than asked.
            missed = behind if self.speed == 1 else 0
            after_scan(ScanTiming(late_s, time.monotonic() - began_s, missed, scans * period_s))
            self._confirm(scanner)
            self._cell.advance(period_s)
            scans += 1
            due_s += behind * period_s + period_s / self._pace(scanner)
            await asyncio.sleep(max(due_s - time.monotonic(), 0.0))

    def _pace(self, scanner: Scanner) -> float:
        """The clock's speed. It is 1 while a step is judged, or judging would look too slow."""
        run = scanner.supervisor.run
        is_judging = run and run.step_index is not None and not (run.phase or run.verdict)
        return 1.0 if is_judging else self.speed or 1.0

    def _confirm(self, scanner: Scanner) -> None:
        run, done = scanner.supervisor.run, self._cell.technician.done
        if run and done and run.request_for_operator == done:
            scanner.supervisor.confirm(TECHNICIAN)

    def _change_to(self, cell: Cell) -> None:
        """A fresh vehicle, enclosure and noise for each run, behind the same PLC."""
        cell.plc, cell.commands = self._cell.plc, self._cell.commands
        cell.sense(0.0)
        self._cell, self._seed = cell, self._seed + 1
        drivers = self._transport.drivers(self.station, cell)
        for link in self._links.links:
            link.driver = drivers[link.name]
