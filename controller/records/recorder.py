"""Turns scans into rows: a digest of every scan, a sample at least each second, every event."""

import math
import struct
from collections.abc import Callable
from hashlib import sha256

from shedctl.controller.records import events
from shedctl.controller.records.chain import Chain, LogRow, to_json, utc_text
from shedctl.controller.records.events import Event
from shedctl.controller.records.writer import Writer
from shedctl.controller.settings.station import Station
from shedctl.plc_maps.signals import HEARTBEAT, Values, getter

_STATION_EVENTS = (events.TRIP, events.RESET)


class Recorder:
    def __init__(self, station: Station, writer: Writer, utc_s: Callable[[], float]) -> None:
        self._station, self._writer, self._utc_s = station.settings.name, writer, utc_s
        inputs, outputs = station.map.inputs, station.map.outputs
        self._pack = struct.Struct(f"<{len(inputs) + len(outputs)}d").pack
        self._switches = getter([name for name in inputs if station.map.signals[name].is_switch])
        self._level_names = [name for name in outputs if name != HEARTBEAT]
        self._levels = getter(self._level_names)
        self._unwritten: Values = dict.fromkeys(outputs)
        # Early enough that a late scan still leaves no second without a sample.
        self._sample_after_s = 1.0 - 1.5 * station.settings.scan
        self._chain: Chain | None = None
        self._resumed: Chain | None = None
        self._begin_trace()

    def _begin_trace(self) -> None:
        self._trace, self._scans, self._sampled_s = sha256(), 0, -math.inf
        self._last_switches: object = None
        self._last_levels: tuple[object, ...] = (None,) * len(self._level_names)

    @property
    def trace_sha256(self) -> str:
        """The digest of every scan of the run so far."""
        return self._trace.hexdigest()

    def continue_chain(self, chain: Chain) -> None:
        """Give the stored chain that the next resumed run will add its rows to."""
        self._resumed = chain

    def record(
        self, t_s: float, inputs: Values, outputs: Values | None, told: list[Event], dense: bool
    ) -> None:
        if told and told[0].kind in (events.RUN_STARTED, events.RUN_RESUMED):
            self._open(t_s, told[0])
            told = told[1:]
        if chain := self._chain:
            outputs = outputs or self._unwritten
            try:
                signals = self._pack(*inputs.values(), *outputs.values())
            except struct.error:
                values = (*inputs.values(), *outputs.values())
                signals = self._pack(*(math.nan if value is None else value for value in values))
            self._trace.update(signals)
            self._scans += 1

            switches, levels = self._switches(inputs), self._levels(outputs)
            if levels != self._last_levels:
                changes = zip(self._level_names, levels, self._last_levels, strict=True)
                changed = {name: new for name, new, old in changes if new != old}
                told = [Event(events.OUTPUTS, changed), *told]
            due = t_s - self._sampled_s > self._sample_after_s
            if due or dense or told or switches != self._last_switches:
                self._writer.add(chain.sample(t_s, signals))
                self._sampled_s, self._last_switches, self._last_levels = t_s, switches, levels
        for event in told:
            self._store(t_s, event)

    def _open(self, t_s: float, event: Event) -> None:
        is_new = event.kind == events.RUN_STARTED
        self._chain = Chain(event.detail["run_id"]) if is_new else self._resumed
        self._begin_trace()
        self._store(t_s, event)

    def _store(self, t_s: float, event: Event) -> None:
        kind, detail = event
        utc = utc_text(self._utc_s())
        if kind in _STATION_EVENTS:
            self._writer.add(LogRow(self._station, utc, kind, to_json(detail)))
        if not (chain := self._chain):
            return
        if kind == events.RUN_ENDED:
            detail |= {
                "scans": self._scans,
                "trace_sha256": self.trace_sha256,
                **chain.seal(),
            }
            self._chain = None
        self._writer.add(chain.event(t_s, utc, kind, detail))
