"""A scan that follows a script, for the checks that move outputs one by one and watch the result.

A script is a generator. It yields the outputs of one scan, and goes on with the next scan's inputs.
"""

from abc import abstractmethod
from collections.abc import Callable, Generator, Mapping
from typing import TypeAlias, TypeVar

from shedctl.controller.planning.plan import safe_values
from shedctl.controller.runtime.links import Links
from shedctl.controller.runtime.scan_loop import ScanLoop
from shedctl.controller.settings.station import Station
from shedctl.controller.supervision.supervisor import connecting_s
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Values

T = TypeVar("T")
Scans: TypeAlias = Generator[Values | None, None, T]


class Stop(Exception):
    """It is not safe to go on."""


class Script(ScanLoop):
    def __init__(self, station: Station, links: Links) -> None:
        super().__init__(station, links)
        self.is_over = False
        self.inputs: Values = {}
        self.now_s = 0.0
        self.heartbeat = 0
        """The last heartbeat that was sent."""
        self.safe = safe_values(station.map)
        if s.TEMPERATURE_SETPOINT in self.safe:
            self.safe[s.TEMPERATURE_SETPOINT] = station.settings.enclosure.temperature
        self._scans = self.script()
        self._has_written = False

    @abstractmethod
    def script(self) -> Scans[None]: ...

    def guard(self) -> None:
        """Raises `Stop` if this scan's inputs forbid going on. `until` asks after every scan."""
        for device, cause in self.links.dead.items():
            raise Stop(f"no link to `{device}`: {cause}")

    def decide(self, inputs: Values, now_s: float) -> Values | None:
        self.inputs, self.now_s = inputs, now_s
        try:
            outputs = next(self._scans)
        except StopIteration:
            self.is_over = True
            return self.parting_values()
        self._has_written |= bool(outputs)
        return outputs

    def parting_values(self) -> Values | None:
        return self.safe if self._has_written else None

    def connect(self) -> Scans[None]:
        """Waits for every device to answer, and writes nothing."""
        ends_s = self.now_s + connecting_s(self.station)
        while self.links.dead and self.now_s < ends_s:
            yield None
        self.guard()

    def until(
        self,
        met: Callable[[], object],
        levels: Mapping[str, float],
        limit_s: float,
        beating: bool = True,
    ) -> Scans[float | None]:
        """Holds these levels until `met`. Returns how long that took, or None after `limit_s`."""
        began_s = self.now_s
        while True:
            if beating:
                self.heartbeat = self.heartbeat % 65_535 + 1
            yield {**self.safe, **levels, s.HEARTBEAT: self.heartbeat}
            self.guard()
            if met():
                return self.now_s - began_s
            if self.now_s - began_s >= limit_s:
                return None
