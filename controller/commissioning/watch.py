"""Recording a cell that another system drives. Its links are opened so that they cannot write."""

import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

from shedctl.controller.drivers.connect import make_drivers
from shedctl.controller.planning.sequence import Sequence
from shedctl.controller.records import events
from shedctl.controller.records.events import Event
from shedctl.controller.records.recorder import Recorder
from shedctl.controller.records.store import Store
from shedctl.controller.records.writer import BackgroundWriter, Writer
from shedctl.controller.results.run_header import new_run_id, run_header
from shedctl.controller.runtime.links import Links, PacedLinks
from shedctl.controller.runtime.real_time import recording_lock
from shedctl.controller.runtime.recovery import WATCH_ENDING, close_unfinished
from shedctl.controller.runtime.scan_loop import ScanLoop
from shedctl.controller.settings.station import Station
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.signals import Values
from shedctl.plc_maps.wire.address import AkAddress


def as_watched(station: Station) -> Station:
    """Each output that can be read becomes an input, which shows the other system's command."""
    points = {
        name: replace(point.as_read, signal=replace(point.signal, is_output=False))
        for name, point in station.map.points.items()
        if point.is_readable and name != s.HEARTBEAT
        if not (point.signal.is_output and isinstance(point.address, AkAddress))
    }
    if not points:
        raise BadInput(f"{station.map.source}: has no signal that can be read; add one")
    return replace(station, map=replace(station.map, points=points))


class Watcher(ScanLoop):
    def __init__(self, station: Station, links: Links, writer: Writer, operator: str) -> None:
        super().__init__(station, links)
        self.writer, self.run_id = writer, new_run_id(time.time())
        self.is_recording = True
        self.fid_on_bottle = False
        self._recorder = Recorder(station, writer, time.time)
        header = run_header(
            Sequence("watch", Vehicle(), ()),
            station.settings,
            station.map.table,
            station.map.inputs,
            operator=operator,
            simulated=station.is_simulated(),
        )
        self._told = [Event(events.RUN_STARTED, {"run_id": self.run_id, **header, "watched": True})]
        self._origin_s, self._t_s, self._flushed_s = math.nan, 0.0, -math.inf

    def decide(self, inputs: Values, now_s: float) -> None:
        if math.isnan(self._origin_s):
            self._origin_s = now_s
        self._t_s = round(now_s - self._origin_s, 6)
        if inputs.get(s.FID_ZERO_GAS) or inputs.get(s.FID_SPAN_GAS):
            self._flushed_s = now_s + self.station.settings.fid.settling_time
        self.fid_on_bottle = now_s < self._flushed_s

    def parting_values(self) -> None:
        """Write nothing on stopping, because `watch` never drives the cell."""

    def after_writing(self, inputs: Values, outputs: Values | None) -> None:
        if self.is_recording or self._told:
            self._recorder.record(self._t_s, inputs, None, self._told, dense=False)
            self._told = []

    def end_the_record(self) -> None:
        self._told.append(Event(events.RUN_ENDED, dict(WATCH_ENDING)))
        self._t_s += self.station.settings.scan
        self.after_writing(self.links.inputs, None)


@asynccontextmanager
async def open_watcher(station: Station, data: Path, operator: str) -> AsyncIterator[Watcher]:
    """Start recording a cell. It takes no lock on the cell, because it does not control it."""
    watched = as_watched(station)
    with Store(data) as store, recording_lock(station, data):
        for record in map(store.record, store.open_runs(station.settings.name)):
            if record.header.get("watched"):  # A test that was cut short is left for `serve`.
                close_unfinished(store, record)
        links = PacedLinks(watched, make_drivers(watched, read_only=True))
        watcher = Watcher(watched, links, BackgroundWriter(data), operator)
        try:
            yield watcher
        finally:
            watcher.end_the_record()
            try:
                await watcher.close()
            finally:
                watcher.writer.close()
