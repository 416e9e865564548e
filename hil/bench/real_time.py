"""The real-time bench: `shedctl` in a process of its own, and the plant against the wall clock.

The PLC between them is the simulator's own, or that of a rig. Nothing is in step, so when the
controller is gone it is the PLC that has to make the cell safe.
"""

import asyncio
import re
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import tomli_w

from shedctl.controller.planning.plan import Plan, make_plan
from shedctl.controller.planning.sequence import Sequence
from shedctl.controller.records import events
from shedctl.controller.records.record import StoredEvent
from shedctl.controller.records.store import Store
from shedctl.hil.bench import child_signals, faults
from shedctl.hil.bench.faults import CONTROLLER_FAULTS, LINK_FAULTS, Fault, Schedule
from shedctl.hil.bench.faulty_proxy import faulty_proxy
from shedctl.hil.bench.field_bus import FieldBus, open_field_bus
from shedctl.hil.bench.lockstep import TECHNICIAN
from shedctl.hil.bench.rig import Rig
from shedctl.hil.bench.stored_truth import store_truth
from shedctl.hil.bench.transport import station_table
from shedctl.hil.bench.trial import Trial
from shedctl.hil.bench.truth import TruthLog
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Value
from shedctl.sim.cell.cell import Cell
from shedctl.sim.cell.faults import Undo
from shedctl.sim.cell.real_time import running
from shedctl.sim.cell.remote_io import FieldCell
from shedctl.sim.servers.group import serve_map

POLL_S = 0.1
_STARTING_S = 20.0
"""A busy computer may take this long to start Python."""
_PARTING_S = 30.0


class RealTimeBench:
    def __init__(
        self, trial: Trial, plan: Plan, folder: Path, data: Path, store: Store, rig: Rig | None
    ) -> None:
        """The controller's files go into `folder`, and its records into `store` at `data`."""
        self.trial, self.plan, self.store, self.rig = trial, plan, store, rig
        cell_map = plan.station.map
        self.cell = (
            FieldCell(trial.plant, cell_map, rig.field, trial.seed)
            if rig
            else Cell(trial.plant, cell_map, trial.seed)
        )
        self.field_bus: FieldBus | None = None
        self.schedule = Schedule((), self._inject)
        self.watchers: list[Callable[[], None]] = []
        """Each is called before every step of the plant."""
        self.run_id: str | None = None
        self._folder, self._data = folder, data
        self._link_faults: dict[str, list[str]] = {name: [] for name in cell_map.devices}
        self._process: subprocess.Popen[bytes] | None = None
        self._is_suspended = self._may_ride_through = False
        self._starting: tuple[float, Value] | None = None
        """Until a new controller first writes: when it started, and the heartbeat at that time."""
        self._truth = TruthLog(self.cell.plant)
        self._origin_s: float | None = None
        """The plant's time when the run began."""
        self._events_seen = 0

    @property
    def can_act(self) -> bool:
        """The controller is scanning, and nothing stands between it and the plant."""
        is_running = self._process and self._process.returncode is None and not self._is_suspended
        is_cut_off = any(self._link_faults.values()) or not self.cell.plc.field_bus_works
        return bool(is_running and not is_cut_off and not self._starting)

    @property
    def log(self) -> str:
        """The end of what the last command printed."""
        return (self._folder / "controller.log").read_text(errors="replace").strip()[-500:]

    @asynccontextmanager
    async def wired(self) -> AsyncIterator[None]:
        """Serve the simulated devices, write the station file, and keep the plant running.

        On a rig, the station's other devices are simulated too: the real ones are left alone.
        """
        cell, rig = self.cell, self.rig
        points = self.plan.station.map.points
        served = {name: p for name, p in points.items() if not rig or p.device != rig.plc}
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            servers = await enter(serve_map(cell, replace(self.plan.station.map, points=served)))
            urls = {name: server.url for name, server in servers.items()}
            if rig:
                assert isinstance(cell, FieldCell)
                self.field_bus = await enter(open_field_bus(rig, cell))
                urls[rig.plc] = rig.link.url
            for name, url in urls.items():
                if any(
                    f.kind in LINK_FAULTS and f.device in (None, name) for f in self.trial.faults
                ):
                    urls[name] = await enter(faulty_proxy(url, self._link_faults[name]))
            self._write_station(urls)
            await enter(running(cell, self._each_step))
            stack.push_async_callback(self._end_process)
            yield

    async def run(self, sequence: Sequence, with_faults: tuple[Fault, ...] = ()) -> bool:
        """Run a sequence, and return False if it takes longer than its plan allows.

        The run's id is left in `run_id`, if a run began.
        """
        self.plan = make_plan(self.plan.station, sequence)
        file = "-".join(re.findall(r"\w+", Path(sequence.name).stem)) + ".sequence.toml"
        self._write(file, sequence.as_table())
        self._truth, self._origin_s, self._events_seen = TruthLog(self.cell.plant), None, 0
        earlier, self.run_id = self._latest_run(), None
        # A fault that begins with the run must be there for its first scan.
        standing = [
            f for f in with_faults if not (f.phase or f.after or f.kind in CONTROLLER_FAULTS)
        ]
        standing = [fault for fault in standing if fault.lasts is None]
        self.schedule = Schedule([f for f in with_faults if f not in standing], self._inject)
        self.schedule.begin_now(standing, self.cell.plant.time_s)

        def follow() -> None:
            if not self.run_id and (latest := self._latest_run()) != earlier:
                self.run_id = latest
            if self.run_id:
                self._follow(self.store.record(self.run_id).events)

        status = await self.shedctl(self.plan.longest_s, "run", file, each_poll=follow)
        return status is not None

    def add_truth(self) -> None:
        assert self.run_id
        store_truth(self.store, self.run_id, self._truth)

    async def shedctl(
        self, limit_s: float, *command: str, each_poll: Callable[[], None] = lambda: None
    ) -> int | None:
        """Run a `shedctl` command. Returns its exit status, or None if it outlasts `limit_s`."""
        options = ["--station", "station.toml", "--data", str(self._data.resolve())]
        await self._end_process()
        with (self._folder / "controller.log").open("wb") as log:
            process = self._process = subprocess.Popen(
                [sys.executable, "-m", "shedctl", *command, *options, "--operator", TECHNICIAN],
                cwd=self._folder,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                bufsize=0,
                creationflags=child_signals.OWN_GROUP,
            )
        # On a rig the heartbeat stays inside the PLC, where the bench cannot see it.
        if not self.rig:
            self._starting = self.cell.plant.time_s, self.cell.commands[s.HEARTBEAT]
        deadline_s = self.cell.plant.time_s + limit_s
        while process.poll() is None and self.cell.plant.time_s < deadline_s:
            await asyncio.sleep(POLL_S)
            each_poll()
        each_poll()
        return process.returncode

    async def _end_process(self) -> None:
        """Ask the controller to stop, and kill it if it does not.

        An orderly stop closes its record and leaves the PLC untripped.
        """
        if not (process := self._process):
            return
        child_signals.ask_to_stop(process)
        deadline_s = time.monotonic() + _PARTING_S
        with process:
            try:
                while process.poll() is None and time.monotonic() < deadline_s:
                    await asyncio.sleep(POLL_S)
            finally:
                process.kill()

    def _write_station(self, urls: Mapping[str, str]) -> None:
        changes = {**self.trial.station, "map": "map.toml"}
        table = station_table(self.trial.plant, urls, changes, "0.5 s", self.trial.unstated)
        if rig := self.rig:
            table["device"][rig.plc] = rig.link_table() | {"url": urls[rig.plc]}
        self._write("station.toml", table)
        self._write("map.toml", self.plan.station.map.table)

    def _write(self, name: str, table: Mapping[str, object]) -> None:
        (self._folder / name).write_text(tomli_w.dumps(table), encoding="utf-8")

    def _latest_run(self) -> str | None:
        name = self.plan.station.settings.name
        return next((r["run_id"] for r in self.store.runs(limit=20) if r["station"] == name), None)

    def _follow(self, stored: list[StoredEvent]) -> None:
        """Follow the run's phases in its record, which is written about twice a second."""
        now_s = self.cell.plant.time_s
        if self._origin_s is None:
            age_s = time.time() - datetime.fromisoformat(stored[0].utc).timestamp()
            self._origin_s = now_s - age_s - stored[0].t_s
            self.schedule.reach(None, self._origin_s)
        for event in stored[self._events_seen :]:
            if event.kind == events.TRANSITION and (phase := event.detail["phase"]):
                step = self.plan.steps[event.detail["step"]]
                self.schedule.reach(f"{step.procedure.name}.{phase}", self._origin_s + event.t_s)
                self._may_ride_through = bool(step.levels.get(phase, {}).get(s.RIDE_THROUGH))
        self._events_seen = len(stored)
        self._truth.note(now_s - self._origin_s)
        self._confirm()

    def _confirm(self) -> None:
        """The technician presses Enter, once the job is done, if no input can show it."""
        done, process = self.cell.technician.done, self._process
        if done and done.signal not in self.plan.station.map.points and process and process.stdin:
            with suppress(OSError):
                process.stdin.write(b"\n")

    def _each_step(self) -> None:
        if self.rig:  # It has no terminal, and the checkers need to know of it.
            commands = self.cell.commands
            commands[s.RIDE_THROUGH] = self._may_ride_through and bool(commands[s.SEAL])
        if self._starting:
            began_s, heartbeat = self._starting
            is_overdue = self.cell.plant.time_s > began_s + _STARTING_S
            if is_overdue or self.cell.commands[s.HEARTBEAT] != heartbeat:
                self._starting = None
        self.schedule.tick(self.cell.plant.time_s)
        for watcher in self.watchers:
            watcher()

    def _inject(self, fault: Fault) -> Undo:
        if fault.kind in LINK_FAULTS:
            return faults.add_link_fault(self._link_faults, fault)
        if fault.kind not in CONTROLLER_FAULTS:
            return faults.add_cell_fault(self.cell, fault)
        process = self._process
        assert process
        child_signals.send(process, fault.kind)
        self._is_suspended = fault.kind == "sigstop"

        def go_on() -> None:
            self._is_suspended = False
            child_signals.resume(process)

        return go_on
