"""What the sensors of a cell at rest can be expected to read, as wide bands of shedctl's own."""

from shedctl.controller.drivers.driver import Sample
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.wire.point import Point

_BY_SIGNAL = {
    s.HC: (-20.0, 30_000.0),
    s.GAS_LEL: (-5.0, 100.0),
    s.ENCLOSURE_PRESSURE: (-10.0, 10.0),
}
_BY_UNIT = {
    "°F": (41.0, 140.0),
    "inH2O": (-30.0, 60.0),
    "gal/min": (-0.5, 15.0),
    "count": (0.0, 65_535.0),
}
_ANYTHING = (-1e3, 1e7)
_ANY_ALTITUDE_INHG = (17.0, 32.5)
_WEATHER = 0.045
"""Storms and highs move a barometer by up to this share."""
_TOO_SMALL = 1e-12
"""No instrument resolves this. It is what a float becomes when its bytes are out of place."""


def standard_inhg(altitude_m: float) -> float:
    """The US Standard Atmosphere of 1976, in the troposphere."""
    return float(29.9213 * (1 - 2.25577e-5 * altitude_m) ** 5.25588)


def band(point: Point, altitude_m: float | None) -> tuple[float, float]:
    if point.signal.unit != "inHg":
        return _BY_SIGNAL.get(point.name) or _BY_UNIT.get(point.signal.unit or "", _ANYTHING)
    if altitude_m is None:
        return _ANY_ALTITUDE_INHG
    return standard_inhg(altitude_m) * (1 - _WEATHER), standard_inhg(altitude_m) * (1 + _WEATHER)


def is_plausible(point: Point, sample: Sample | None, altitude_m: float | None) -> bool:
    if sample is None or sample.value is None:
        return False
    if point.signal.is_switch:
        return sample.raw in (None, 0, 1, -1, 0xFF, 0xFF00, 0xFFFF)
    low, high = band(point, altitude_m)
    return low <= sample.value <= high and not 0 < abs(sample.raw or 0) < _TOO_SMALL
