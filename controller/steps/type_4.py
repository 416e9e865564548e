"""What the two parts of Europe's Type 4 test share.

Its paragraphs are those of Regulation (EU) 2017/1151, Annex VI, Appendix 1, as Regulation (EU)
2018/1832 words it.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from shedctl.controller.calc.mass import Atmosphere
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.readings import Constants, Measurement
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps.files.problems import BadInput

RULE = "Type 4"
LIMIT_G = 2.0
"""Regulation (EC) 715/2007, Annex I."""
DIURNAL_H_TO_C, HOT_SOAK_H_TO_C = 2.33, 2.20  # 7.1

_VEHICLE_M3 = 1.42  # 7.1
_M3_PER_FT3, _KPA_PER_INHG, _RANKINE_PER_K = 0.3048**3, 3.386389, 1.8
_IN_US_UNITS = _M3_PER_FT3 * _KPA_PER_INHG * _RANKINE_PER_K


def fahrenheit(celsius: float) -> float:
    return round(32 + 1.8 * celsius, 6)


def below_the_limit(name: str) -> Limit:
    """7.2 wants a result that is less than the limit, so one that equals it fails."""
    return Limit(name, None, math.nextafter(LIMIT_G, 0), "g", f"{RULE}, 7.2")


def constants(vehicle: Vehicle, h_to_c: float) -> Constants:
    vehicle_ft3 = vehicle.volume or _VEHICLE_M3 / _M3_PER_FT3
    return Constants(1.2 * (12 + h_to_c) * _IN_US_UNITS, vehicle_ft3, has_short_form=False)


def workings(name: str, measured: Measurement) -> str:
    def held(air: Atmosphere) -> str:
        kpa, kelvin = air.barometer_inhg * _KPA_PER_INHG, (air.temperature_f + 459.67) / 1.8
        return f"{air.hc_ppmc:.3f} ppmC × {kpa:.3f} kPa ÷ {kelvin:.2f} K"

    exchanged = ""
    if measured.out_g is not None:
        exchanged = f" + {measured.out_g:.4f} g out − {measured.in_g:.4f} g in"
    return (
        f"{name} ({RULE}, 7.1) = {measured.k / _IN_US_UNITS:.3f} × 10⁻⁴ × "
        f"{measured.net_volume_ft3 * _M3_PER_FT3:.3f} m³ × ({held(measured.final)} − "
        f"{held(measured.initial)}){exchanged} = {measured.mass_g:.4f} g"
    )


def for_the_lab_to_give(setup: Setup[Any], missing: Mapping[str, str]) -> list[str]:
    """Refuse a real cell if any figure is missing, and return flags for a simulated one.

    `missing` maps each figure to ask for to what the simulator uses in its place.
    """
    if missing and not setup.station.simulated:
        raise BadInput(*(f"give {wanted}" for wanted in missing))
    return [f"on this simulated cell, {stand_in}" for stand_in in missing.values()]


def wrong_fuel(vehicle: Vehicle, *_: object) -> Iterator[str]:
    if vehicle.alcohol:
        yield 'is run on petrol, and has no impingers; set the vehicle\'s `fuel` to "e10"'
