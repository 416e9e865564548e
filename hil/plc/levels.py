"""The values with which a signal is tried, and when two of them count as the same."""

from collections.abc import Sequence

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Value
from shedctl.plc_maps.wire.point import RAW_RANGES, Point

_BY_UNIT = {
    "°F": (77.7, 61.23, 104.56),
    "inHg": (29.12, 24.567, 30.89),
    "ppmC": (3.21, 12.34, 15_678.9),
    "%": (0.0, 3.21, 18.76),
    "inH2O": (0.0, -1.234, 3.456),
    "count": (0, 3, 12),
}
"""Test values by unit, the resting one first. They reveal lost decimals, sign or high word."""
_ANY_UNIT = (0.0, 0.617, 2.468)
_SHARE_OF_VALUE = 0.001


class Levels:
    """The test values for one signal, which passes through each of these points on its way."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.signal, self._points = points[0].signal, points
        self.step = sum(map(_step, points))
        """The most that rounding at those points may change a value."""
        self.rest, *self.probes = self._levels()

    def agree(self, seen: Value, wanted: Value) -> bool:
        if seen is None or wanted is None or self.signal.is_switch:
            return seen == wanted
        slack = 0.0 if self.signal.unit == "count" else self.step + _SHARE_OF_VALUE * abs(wanted)
        return abs(seen - wanted) <= slack + 1e-9

    def can_carry(self, value: Value) -> bool:
        sent = (p.from_raw(p.rounded(p.as_transmitted(value))) for p in self._points)
        return all(self.agree(arrived, value) for arrived in sent)

    def _levels(self) -> list[float]:
        signal = self.signal
        if signal.is_switch:
            # At rest every permissive is given, so that a lab's own interlocks let outputs move.
            rest = bool(signal.safe) if signal.is_output else signal.name != s.NOZZLE_SHUTOFF
            return [rest, not rest]
        levels = [v for v in _BY_UNIT.get(signal.unit or "", _ANY_UNIT) if self.can_carry(v)]
        if len(levels) < 2 or abs(levels[-1] - levels[0]) < 10 * self.step:
            levels = self._across_the_range()
        if signal.is_output and signal.name != s.TEMPERATURE_SETPOINT:
            return [signal.safe, *(v for v in levels if not self.agree(v, signal.safe))]
        return levels

    def _across_the_range(self) -> list[float]:
        ends = [_ends(point) for point in self._points]
        low, high = max(low for low, _ in ends), min(high for _, high in ends)
        low = max(low, 0.0) if high > 0 else low
        high = min(high, low + 1000 * max(self.step, 0.1))
        levels = [low + share * (high - low) for share in (0.1, 0.23, 0.77)]
        return list(map(round, levels)) if self.signal.unit == "count" else levels


def _step(point: Point) -> float:
    return point.step + (0.0 if point.type.startswith("float") else abs(point.gain))


def _ends(point: Point) -> list[float]:
    (low, high), (least, most) = point.valid_raw, RAW_RANGES[point.type]
    return sorted(raw * point.gain + point.offset for raw in (max(low, least), min(high, most)))
