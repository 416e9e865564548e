"""The standard for hot soak plus the worst day, 86.1813-17(a)(2) and 86.143-96(d)."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from shedctl.controller.calc.rounding import certification_level, initial_result, round_decimal
from shedctl.controller.calc.site import altitude_class
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps.checks import Check, Limit
from shedctl.controller.steps.setup import Setup

_CAPS_G = {"LDV": 0.500, "LLDT": 0.650, "HLDT": 0.900, "MDPV": 1.000, "HDV": 1.4}  # (a)(2)(ii)(A)
_HIGH_ALTITUDE_CAPS_G = {"LDV": 0.85, "LLDT": 1.10, "HLDT": 1.55, "MDPV": 1.75, "HDV": 2.55}
"""(a)(2)(ii)(B): the standard at high altitude, plus as much as the cap lies above the low one."""


def standard_flags(setup: Setup[Any]) -> Iterator[str]:
    vehicle, altitude_m = setup.vehicle, setup.station.altitude
    is_high = altitude_m is not None and altitude_class(altitude_m) == "high"
    limit_g, caps_g = vehicle.evaporative_limit, _HIGH_ALTITUDE_CAPS_G if is_high else _CAPS_G
    if over := [f"{name} ({cap_g:g} g)" for name, cap_g in caps_g.items() if limit_g > cap_g]:
        yield (
            f"the limit of {limit_g:g} g is above the Tier 3 cap for {', '.join(over)} "
            "(86.1813-17(a)(2)(ii))"
        )
    if vehicle.fuel_is_stated and vehicle.fuel == "gasoline" and len(over) < len(caps_g):
        yield (
            "the fuel is stated as gasoline, and a Tier 3 limit is for E10 (86.1813-17(a)(1)(iii))"
        )


@dataclass(frozen=True)
class Compared:
    name: str
    mass_g: float
    vehicle: Vehicle
    deterioration_g: float = 0.0

    @property
    def _places(self) -> int:
        """The limit's decimal places: enough to write it exactly, and with at least two figures."""
        limit_g, places = (
            round_decimal(self.vehicle.evaporative_limit, 3),
            self.vehicle.evaporative_places,
        )
        while places < 3 and (limit_g.scaleb(places) < 10 or limit_g.scaleb(places) % 1):
            places += 1
        return places

    @property
    def limit_g(self) -> Decimal:
        return round_decimal(self.vehicle.evaporative_limit, self._places)

    @property
    def passes_up_to_g(self) -> float:
        """The highest mass that passes, which rounding puts a little over the limit."""
        return float(self.limit_g) + 0.55 * 0.1**self._places

    @property
    def reported_g(self) -> str | None:
        reported = initial_result(self.mass_g, self.limit_g)
        return str(reported) if reported.is_finite() else None

    def check(self) -> Check:
        limit = Limit(self.name, None, float(self.limit_g), "g", "86.1813-17(a)(2)")
        level_g = certification_level(self.mass_g, self.deterioration_g, self.limit_g)
        return limit.check(float(level_g))

    @property
    def headline(self) -> str:
        return f"{self.reported_g} g {self.name}, limit {self.limit_g}"
