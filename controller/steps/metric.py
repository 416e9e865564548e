"""Metric units, for showing only. A check is always judged in the unit of its signal."""

from dataclasses import replace
from typing import Any, NamedTuple

from shedctl.controller.records.record import Record
from shedctl.controller.steps.checks import Check
from shedctl.plc_maps.files.units import conversion

_METRIC = {
    "°F": "°C",
    "inH2O": "kPa",
    "inHg": "kPa",
    "gal": "L",
    "gal/min": "L/min",
    "g/gal": "g/L",
    "ft3": "m3",
    "cfm": "L/min",
    "in": "mm",
    "grain/lb": "g/kg",
}
_FREEZING_F = 32.0


class Shown(NamedTuple):
    unit: str
    gain: float = 1.0
    offset: float = 0.0

    def __call__(self, value: Any) -> Any:
        """A number, or an array or a list of them. Anything else is left as it is."""
        if isinstance(value, list):
            return [self(item) for item in value]
        is_number = not (value is None or isinstance(value, str | bool | dict))
        return value * self.gain + self.offset if is_number else value


class Units:
    def __init__(self, system: str) -> None:
        self._to = _METRIC if system == "metric" else {}

    @classmethod
    def of(cls, record: Record) -> "Units":
        return cls(record.header.get("units") or record.header["station"].get("units", "us"))

    @classmethod
    def of_the_test(cls, record: Record) -> "Units":
        """The units of the test's regulation, whichever the station prefers."""
        return cls(record.header.get("units", "us"))

    def __call__(self, unit: str | None, *sizes: Any) -> Shown:
        """How to show a unit.

        Nothing in a cell is near freezing, so `sizes` that are all below 32 are taken as
        differences.
        """
        if unit is None or unit not in self._to:
            return Shown(unit or "")
        gain, offset = conversion(unit, self._to[unit])
        numbers = [abs(size) for size in sizes if isinstance(size, int | float)]
        is_difference = bool(numbers) and max(numbers) < _FREEZING_F
        return Shown(self._to[unit], gain, 0.0 if is_difference else offset)

    def check(self, check: Check) -> Check:
        shown = self(check.unit, check.low, check.high)
        value, low, high = shown([check.value, check.low, check.high])
        return replace(check, value=value, low=low, high=high, unit=shown.unit)

    def spread(self, spread: dict[str, Any]) -> dict[str, Any]:
        """Convert a result and its uncertainty."""
        shown = self(spread["unit"])
        sizes = {"value": shown(spread["value"]), "expanded": spread["expanded"] * shown.gain}
        return spread | sizes | {"unit": shown.unit}

    def table(self) -> dict[str, Shown]:
        return {unit: self(unit) for unit in self._to}
