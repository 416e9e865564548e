"""What every driver offers."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

from shedctl.plc_maps.signals import Value, Values
from shedctl.plc_maps.wire.point import Point


class LinkError(Exception):
    """An exchange with a device failed. The message gives the cause and, if it can, the fix."""


class Refusal(LinkError):
    """One request could not be met. The link itself is sound, and others may go through."""

    def __init__(self, message: str, outputs: Collection[str] = ()) -> None:
        super().__init__(message)
        self.outputs = outputs
        """If the request was a write, the outputs that the device did not accept."""


class Driver(Protocol):
    """One device. It connects when it has to, bounds every wait, and never repeats a write."""

    async def read(self) -> Values:
        """Every input of the device, in the signal's unit. Bad quality is None."""

    async def write(self, outputs: Values) -> None:
        """Write those of `outputs` that belong to this device, with the heartbeat last.

        If one is refused the rest still go, and the heartbeat stops: the PLC's watchdog then makes
        the cell safe, whatever has become of the output.
        """

    async def close(self) -> None: ...


@dataclass(frozen=True)
class Sample:
    value: Value
    raw: float | None = None
    remark: str = ""
    """What the device said of it: why it is unknown, or the state behind it."""

    @classmethod
    def of(cls, point: Point, raw: float) -> "Sample":
        if point.type.startswith("bcd") and math.isnan(raw):
            return cls(None, raw, "it holds digits above 9, and so is not BCD")
        value = point.from_raw(raw)
        why = f"raw {raw:g} means a broken wire or a failed transmitter" if value is None else ""
        return cls(value, raw, why)


class WireDriver(Driver, Protocol):
    """A driver for real equipment, which commissioning can question more closely."""

    async def sample(self, point: Point) -> Sample:
        """Read one point by itself, be it an input, an output, or one that the map lacks."""


class RegisterDriver(WireDriver, Protocol):
    """A driver whose outputs are values that a device holds. It writes only those it is given."""

    async def read_back(self, points: Sequence[Point]) -> Values:
        """What the device holds for these outputs. One that it will not show is None."""
