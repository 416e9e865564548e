"""Looks at the cell after each scan, and makes the snapshots. It does no I/O."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping
from typing import Any, get_args

from shedctl.controller.runtime.scan_loop import ScanLoop, ScanTiming
from shedctl.controller.service.disk import Disk
from shedctl.controller.service.status import (
    TRENDED,
    Bounds,
    Counts,
    DiskStatus,
    Input,
    LinkStatus,
    Output,
    Snapshot,
    Status,
    TrendPoint,
)
from shedctl.controller.steps.checks import Verdict
from shedctl.controller.steps.metric import Units
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import Values

_TREND_EVERY_S = 1.0
_UNSENT_POINTS = 2000
_LIMITED = (s.GAS_LEL, s.TANK_PRESSURE, s.ENCLOSURE_PRESSURE)


class Observer(ABC):
    """The part of the status that is the same whether shedctl drives the cell or watches it."""

    def __init__(self, loop: ScanLoop, cell_map: CellMap, disk: Disk) -> None:
        self._loop, self._map, self._disk = loop, cell_map, disk
        self._counts = Counts(verdicts=dict.fromkeys(get_args(Verdict), 0))
        shown_in = Units(loop.station.settings.units).table()
        self._shown_in = {unit: (one.unit, one.gain, one.offset) for unit, one in shown_in.items()}
        self._now_s = self._scanned_s = self._trended_s = -math.inf
        self._extremes: dict[str, tuple[float, float]] = {}
        self._trend: deque[TrendPoint] = deque(maxlen=_UNSENT_POINTS)

    @property
    @abstractmethod
    def _hc_limit_ppmc(self) -> float | None:
        """The trip point of `hc`. None while the FID reads zero or span gas."""

    @property
    @abstractmethod
    def _commands(self) -> Values: ...

    @abstractmethod
    def _work(self) -> dict[str, Any]:
        """The fields of the status that tell what the station is doing."""

    def _bands(self) -> Mapping[str, Bounds]:
        return {}

    def after_scan(self, timing: ScanTiming) -> None:
        self._now_s, counts, extremes = timing.now_s, self._counts, self._extremes
        self._scanned_s = time.monotonic()
        counts.lateness.observe(timing.late_s)
        counts.duration.observe(timing.took_s)
        counts.missed_scans += timing.missed
        on_sample = self._hc_limit_ppmc is not None
        for name in TRENDED:
            if name == s.HC and not on_sample:
                continue
            if (value := self._loop.links.inputs.get(name)) is not None:
                least, greatest = extremes.get(name, (value, value))
                extremes[name] = min(least, value), max(greatest, value)
        if timing.now_s - self._trended_s >= _TREND_EVERY_S - 1e-6:
            bands = self._bands()
            point = {n: (*pair, *bands.get(n, (None, None))) for n, pair in extremes.items()}
            self._trend.append((timing.now_s, point))
            self._trended_s, self._extremes = timing.now_s, {}

    def snapshot(self) -> Snapshot:
        trend = list(self._trend)
        self._trend.clear()
        return Snapshot.model_construct(
            monotonic_s=self._scanned_s,
            scan_s=self._loop.station.settings.scan,
            enclosure=self._loop.station.settings.enclosure,
            status=self._status(),
            counts=self._counts,
            trend=trend,
        )

    def _status(self) -> Status:
        settings, disk = self._loop.station.settings, self._disk
        trip_points = {name: getattr(settings.limits, name) for name in _LIMITED}
        if hc_limit_ppmc := self._hc_limit_ppmc:
            trip_points[s.HC] = hc_limit_ppmc
        return Status(
            station=settings.name,
            runs_ended=sum(self._counts.verdicts.values()),
            inputs=self._inputs(),
            outputs=self._outputs(),
            trip_points=trip_points,
            links=self._links(),
            disk=DiskStatus(
                free_bytes=disk.free_bytes, size_bytes=disk.size_bytes, problem=disk.problem
            ),
            shown_in=self._shown_in,
            **self._work(),
        )

    def _inputs(self) -> dict[str, Input]:
        return {
            name: Input(
                value=reading.value,
                unit=self._map.signals[name].unit,
                quality=reading.quality,
                age_s=round(max(reading.age_s, 0.0), 3) if math.isfinite(reading.age_s) else None,
            )
            for name, reading in self._loop.links.readings(self._now_s).items()
            if not self._map.signals[name].is_output
        }

    def _outputs(self) -> dict[str, Output]:
        written, inputs = self._commands, self._loop.links.inputs
        cell_map = self._map
        outputs = {
            name: Output(command=written.get(name), unit=cell_map.signals[name].unit)
            for name in cell_map.outputs
        }
        for name, feedback in cell_map.feedbacks.items():
            output = outputs[name]
            output.feedback = feedback.input
            if output.command is not None and inputs[feedback.input] is not None:
                output.confirmed = feedback.is_met(output.command, inputs)
        return outputs

    def _links(self) -> dict[str, LinkStatus]:
        links = self._loop.links
        return {
            link.name: LinkStatus(
                up=link.name not in links.dead,
                problem=links.dead.get(link.name),
                failed_reads=link.failed_reads,
                failed_writes=link.failed_writes,
            )
            for link in links.links
        }
