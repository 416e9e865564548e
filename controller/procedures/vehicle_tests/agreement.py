"""Whether a hot soak and a diurnal from two runs are of one vehicle, fuel and method."""

import math
from collections.abc import Iterator
from typing import Any

from shedctl.controller.calc.site import altitude_class
from shedctl.controller.settings.vehicle import NOMINAL_VEHICLE_FT3, Vehicle
from shedctl.controller.steps.evaporative_standard import Compared
from shedctl.controller.steps.setup import Setup

_CHANGES_BETWEEN_RUNS = {"odometer", "purge_drive", "driver", "dynamometer", "tire_pressure"}
_SAME_QUANTITY = 0.01
"""The relative tolerance between two quantities, so that they may be written in two units."""


def _stated(setup: Setup[Any]) -> dict[str, Any]:
    """What the two runs must agree on. A value is None if it is not stated and has no default."""
    vehicle, altitude_m = setup.vehicle, setup.station.altitude
    described = vehicle.description.model_dump() if vehicle.description else {}
    return {
        # The fuel settles the method too, which must be the same (86.1813-17(a)(1)(iv)).
        "fuel": vehicle.fuel if vehicle.fuel_is_stated else "e10",
        "vehicle's volume in ft³": vehicle.volume or NOMINAL_VEHICLE_FT3,
        "tank capacity in gal": vehicle.tank_capacity and sum(vehicle.tanks_gal),
        "altitude": None if altitude_m is None else altitude_class(altitude_m),
    } | {
        key.replace("_", " "): text
        for key, text in described.items()
        if key not in _CHANGES_BETWEEN_RUNS
    }


def differences(hot_soak: Setup[Any], diurnal: Setup[Any]) -> Iterator[str]:
    later = _stated(diurnal)
    for name, one in _stated(hot_soak).items():
        if not one or not (other := later.get(name)):
            continue
        if isinstance(one, str) and one.casefold() != other.casefold():
            yield f'the {name} is "{one}" in the hot soak and "{other}" in the diurnal'
        elif isinstance(one, float) and not math.isclose(one, other, rel_tol=_SAME_QUANTITY):
            yield f"the {name} is {one:.4g} in the hot soak and {other:.4g} in the diurnal"


def with_the_stricter_limit(hot_soak: Vehicle, diurnal: Vehicle) -> tuple[Vehicle, list[str]]:
    """The diurnal's vehicle, and a flag if the two limits differ. No mass depends on a limit."""
    low, high = sorted(
        (Compared("", 0.0, vehicle) for vehicle in (hot_soak, diurnal)),
        key=lambda compared: compared.passes_up_to_g,
    )
    limit = {key: getattr(low.vehicle, key) for key in ("evaporative_limit", "evaporative_places")}
    flag = (
        f"the two runs state different limits, {low.limit_g} g and {high.limit_g} g, and the sum "
        "is held to the stricter"
    )
    return diurnal.model_copy(update=limit), [flag] * (low.passes_up_to_g != high.passes_up_to_g)
