"""Outputs that a device acknowledges and does not hold."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from shedctl.plc_maps.signals import TEMPERATURE_SETPOINT, Value, Values, describe_value
from shedctl.plc_maps.wire.address import NodeAddress
from shedctl.plc_maps.wire.point import Point

DIFFERS_FOR_S = 2.0

_SETPOINT_RESOLUTION_F = 0.0999
"""The tolerance on a set point: below shedctl's smallest change, above rounding to 0.1 °C."""


def agrees(point: Point, wanted: Value, shown: Value) -> bool | None:
    """Whether the value read back matches the one sent. None if that cannot be told.

    It allows for a device that keeps a float with fewer digits than it was sent.
    """
    try:
        raw = point.to_raw(wanted or 0)
    except ValueError:
        return None
    if shown is None or (sent := point.from_raw(raw)) is None:
        return None
    if isinstance(point.address, NodeAddress) and shown == point.from_raw(round(raw)):
        return True  # The node may hold whole numbers, whatever the map's type is.
    if not point.type.startswith("float"):
        return abs(shown - sent) <= abs(point.gain) / 2
    least = _SETPOINT_RESOLUTION_F if point.name == TEMPERATURE_SETPOINT else 1e-9
    return math.isclose(shown, sent, rel_tol=5e-4, abs_tol=least)


@dataclass
class _Difference:
    wanted: Value
    since_s: float
    cause: str = ""
    """The error message, which is set once the difference has lasted `DIFFERS_FOR_S`."""


class Differences:
    def __init__(self) -> None:
        self._standing: dict[str, _Difference] = {}

    def note(self, read: Iterable[Point], wanted: Values, differing: Values, now_s: float) -> None:
        """Record a read-back of `read`. `differing` holds the values that are not as `wanted`."""
        for point in read:
            name = point.name
            difference = self._standing.pop(name, None)
            if name not in differing:
                continue
            if not difference or difference.wanted != wanted[name]:
                difference = _Difference(wanted[name], now_s)
            if now_s - difference.since_s >= DIFFERS_FOR_S:
                difference.cause = (
                    f"the device acknowledges {describe_value(wanted[name])} for {point.place}, "
                    f"and has read back {describe_value(differing[name])} for {DIFFERS_FOR_S:g} s; "
                    "check that it is in remote mode, that nothing else writes there, and the "
                    "signal's `readback` and `step` in the map"
                )
            self._standing[name] = difference

    def lasting(self, wanted: Values) -> str | None:
        for name, difference in self._standing.items():
            if difference.cause and difference.wanted == wanted[name]:
                return difference.cause
        return None
