"""The lockstep bench: scan once, then advance the plant one period. Time is virtual."""

import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from typing import Any

from shedctl.controller.planning.plan import make_plan
from shedctl.controller.planning.sequence import Sequence
from shedctl.controller.records import events
from shedctl.controller.records.store import Store
from shedctl.controller.records.writer import InlineWriter
from shedctl.controller.results.calibration_status import admit
from shedctl.controller.runtime.links import Links
from shedctl.controller.runtime.recovery import recover
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.settings.station import Station
from shedctl.controller.supervision.supervisor import Refused
from shedctl.hil.bench.faults import (
    LINK_FAULTS,
    Fault,
    Schedule,
    add_cell_fault,
    add_link_fault,
    check_faults,
)
from shedctl.hil.bench.faulty_link import FaultyDriver
from shedctl.hil.bench.stored_truth import store_truth
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial
from shedctl.hil.bench.truth import TruthLog
from shedctl.sim.cell.cell import Cell
from shedctl.sim.cell.faults import INJECTORS, Undo

TECHNICIAN = "simulated technician"


class Bench:
    def __init__(
        self, transport: Transport, trial: Trial, cell: Cell, station: Station, store: Store
    ) -> None:
        self.transport, self.trial, self.cell, self.station, self.store = (
            transport,
            trial,
            cell,
            station,
            store,
        )
        self.scans = 0
        self.now_s = 0.0
        self.schedule = Schedule((), self._inject)
        self.link_faults: dict[str, list[str]] = {name: [] for name in station.map.devices}
        self.outages: list[str] = []
        """Why the controller is not scanning, if it is not."""
        self.watchers: list[Callable[[], None]] = []
        """Each is called after every scan, before the plant moves."""
        self.listeners: list[Callable[[events.Event], None]] = []
        self.disabled_interlocks: tuple[str, ...] = ()
        """Only to show that the checkers can fail."""
        self._period_s = station.settings.scan
        self._epoch_s = time.time()
        self._truth = TruthLog(cell.plant)
        self._needs_restart = False
        self.scanner = self._new_scanner()

    @property
    def can_act(self) -> bool:
        """The controller is scanning, and nothing stands between it and the plant."""
        is_cut_off = any(self.link_faults.values()) or not self.cell.plc.field_bus_works
        return not (self.outages or is_cut_off)

    @property
    def surroundings(self) -> tuple[object, ...]:
        """The objects that carry a run or keep its history, but do not affect its next scan."""
        return self.transport, self.store, self._writer, self._truth

    def disable(self, interlocks: Iterable[str]) -> None:
        self.disabled_interlocks = tuple(interlocks)
        for name in self.disabled_interlocks:
            del self.scanner.supervisor.interlocks[name]

    def begin(self, sequence: Sequence, faults: Iterable[Fault] = ()) -> str:
        """Start a run, and return its id."""
        now = datetime.fromtimestamp(self._epoch_s + self.now_s, UTC)
        plan = self.plan = admit(make_plan(self.station, sequence), self.store, now)
        faults = list(faults)
        check_faults(faults, plan)
        simulation = {
            "seed": self.trial.seed,
            "transport": self.transport.name,
            "plant": self.cell.plant.settings.model_dump(mode="json", exclude_none=True),
            "faults": [str(fault) for fault in faults],
        }
        run = self.scanner.prepare(plan, TECHNICIAN, simulation)
        self.scanner.start(run)
        self._truth = TruthLog(self.cell.plant)
        self.schedule = Schedule(faults, self._inject)
        self.schedule.reach(None, self.now_s)
        if any(fault.kind in LINK_FAULTS for fault in faults):
            self._make_links_faulty(self.scanner)
        return run.run_id

    def begin_fault(self, fault: Fault) -> None:
        """Start a fault at once, in a run that is under way."""
        if fault.kind in LINK_FAULTS:
            self._make_links_faulty(self.scanner)
        self.schedule.begin_now([fault], self.now_s)

    async def step(self) -> None:
        if self.schedule.is_armed:
            self.schedule.tick(self.now_s)
        if not self.outages:
            if self._needs_restart:
                await self._restart()
            await self.scanner.scan(self.now_s)
            if self.cell.technician.done:
                self._confirm()
        for watcher in self.watchers:
            watcher()
        self.cell.advance(self._period_s)
        self.scans += 1
        self.now_s = self.scans * self._period_s

    async def step_until(self, done: Callable[[], object], limit_s: float = float("inf")) -> bool:
        """Step until `done()` is true. Returns False if `limit_s` of virtual time passes first."""
        deadline_s = self.now_s + limit_s
        while not done():
            if self.now_s >= deadline_s:
                return False
            await self.step()
        return True

    async def finish(self, run_id: str, limit_s: float = float("inf")) -> dict[str, Any]:
        """Run to the end, and return the summary with the plant's truth."""
        await self.step_until(
            lambda: not (self.scanner.supervisor.is_busy or self.outages or self._needs_restart),
            limit_s,
        )
        self._writer.flush()
        if self._writer.failure:
            raise Refused(f"run {run_id} is aborted, and {self._writer.failure}")
        self.add_truth(run_id)
        return self.store.record(run_id).summary()

    def add_truth(self, run_id: str) -> None:
        store_truth(self.store, run_id, self._truth)

    async def close(self) -> None:
        await self.scanner.close()
        self._writer.close()

    def _new_scanner(self) -> Scanner:
        self._writer = InlineWriter(self.store)
        links = Links(self.station, self.transport.drivers(self.station, self.cell))
        scanner = Scanner(self.station, links, self._writer, lambda: self._epoch_s + self.now_s)
        scanner.listeners.append(self._hear)
        return scanner

    def _make_links_faulty(self, scanner: Scanner) -> None:
        for link in scanner.links.links:
            if not isinstance(link.driver, FaultyDriver):
                link.driver = FaultyDriver(link.driver, self.link_faults[link.name])

    async def _restart(self) -> None:
        self._needs_restart = False
        self._writer.flush()
        await self.scanner.links.close()
        self.scanner = self._new_scanner()
        self._make_links_faulty(self.scanner)
        self.disable(self.disabled_interlocks)
        utc_s = self._epoch_s + self.now_s
        recover(self.scanner, self.store, self.now_s, resume=True, utc_s=utc_s)

    def _hear(self, event: events.Event) -> None:
        run = self.scanner.supervisor.run
        if event.kind == events.TRANSITION and run:
            self._truth.note(run.context.t_s)
            if phase := event.detail["phase"]:
                procedure = run.plan.steps[event.detail["step"]].procedure.name
                self.schedule.reach(f"{procedure}.{phase}", self.now_s)
        for listener in self.listeners:
            listener(event)

    def _confirm(self) -> None:
        run = self.scanner.supervisor.run
        if run and run.request_for_operator == self.cell.technician.done:
            self.scanner.supervisor.confirm(TECHNICIAN)

    def _inject(self, fault: Fault) -> Undo:
        if fault.kind in INJECTORS:
            return add_cell_fault(self.cell, fault)
        if fault.kind in LINK_FAULTS:
            return add_link_fault(self.link_faults, fault)
        if fault.kind in ("sigint", "sigterm"):
            if self.scanner.supervisor.is_busy:
                self.scanner.supervisor.abort(f"stopped by {fault.kind.upper()}")
            return lambda: None
        self._needs_restart |= fault.kind == "sigkill"
        self.outages.append(fault.kind)
        return lambda: self.outages.remove(fault.kind)


@asynccontextmanager
async def open_bench(transport: Transport, trial: Trial, store: Store) -> AsyncIterator[Bench]:
    cell = Cell(trial.plant, transport.map_for(trial), trial.seed)
    station = transport.station(trial, await transport.serve(cell))
    bench = Bench(transport, trial, cell, station, store)
    try:
        yield bench
    finally:
        await bench.close()


async def run_trial(
    transport: Transport,
    trial: Trial,
    store: Store,
    attach: Callable[[Bench], None] = lambda _: None,
) -> dict[str, Any]:
    """One run from start to finish, with no checkers."""
    async with open_bench(transport, trial, store) as bench:
        attach(bench)
        return await bench.finish(bench.begin(trial.sequence, trial.faults))
