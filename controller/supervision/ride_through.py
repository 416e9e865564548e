"""When a soak may be left to the PLC: through an outage of a link, or a restart of the service."""

import math
from collections.abc import Mapping

from shedctl.controller.records import events
from shedctl.controller.records.events import Event
from shedctl.controller.settings.station import Station
from shedctl.controller.supervision.run import Run
from shedctl.plc_maps.signals import RIDE_THROUGH

_BETWEEN_SAMPLES_S = 1.0


class RideThrough:
    def __init__(self, station: Station) -> None:
        self.is_riding = False
        """A link is down, and the soak goes on. Nothing is recorded, and no phase ends."""
        self._is_mapped = RIDE_THROUGH in station.map.points
        settings = station.settings
        # By then, a device that had not taken the soak's outputs would have shown as dead.
        self._landed_s = 2 * settings.scan + max(
            (device.stale_after + min(device.timeout, 2.0) for device in settings.device.values()),
            default=0.0,
        )
        self._margin_s = _BETWEEN_SAMPLES_S + settings.scan
        self._passive_since_s = self._lost_s = math.inf
        self._cause = ""

    def is_held(self, now_s: float) -> bool:
        """Every device has the outputs of a passive phase, so nothing hazardous can be left on."""
        return self._is_mapped and now_s - self._passive_since_s >= self._landed_s

    def observe(self, run: Run | None, dead_links: Mapping[str, str], now_s: float) -> list[Event]:
        """Call before each scan decides. Returns an outage event once the soak has survived one."""
        is_passive = run is not None and run.is_passive
        if run and run.is_resuming:  # The PLC has been holding it all along.
            self._passive_since_s = -math.inf
        else:
            self._passive_since_s = min(self._passive_since_s, now_s) if is_passive else math.inf
        if run and run.is_resuming:
            self._lost_s = math.inf  # Until it has the cell, the links are still being opened.
        elif dead_links and self._lost_s == math.inf:
            self._lost_s = now_s if self.is_held(now_s) else -math.inf
            self._cause = "; ".join(f"no link to `{n}`: {why}" for n, why in dead_links.items())
        lost_s, was_riding = now_s - self._lost_s, self.is_riding
        is_within_its_gap = run is not None and lost_s < run.allowed_gap_s - self._margin_s
        self.is_riding = bool(dead_links) and is_passive and is_within_its_gap and lost_s >= 0
        if dead_links:
            return []
        self._lost_s = math.inf
        if not (run and was_riding):
            return []
        run.was_interrupted = True
        return [Event(events.OUTAGE, {"gap_s": round(lost_s, 3), "cause": self._cause})]
