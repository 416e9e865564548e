"""The plant's settings for a good subject, as it comes to each procedure."""

from typing import Any

from shedctl.controller.settings.vehicle import Vehicle
from shedctl.hil.bench.subjects.truths import Table

AGED = {
    "vehicle.fill": "40 %",
    "vehicle.background_rate": "0.001 g/h",
    "vehicle.permeation_rate": "0.0026 g/h",
    "vehicle.canister_load": "20 g",
}
DRIVEN = {
    "vehicle.present": False,
    "vehicle.engine_temperature": "195 °F",
    "vehicle.temperature": "95 °F",
}
_SMALL_ENCLOSURE = {
    "enclosure.volume": "200 ft3",
    "enclosure.leak_rate": "0.01 L/min",
    "enclosure.background_rate": "0.00002 g/h",
}
"""An enclosure of a tenth of the usual size."""
_RIG = {
    "vehicle.background_rate": "0 g/h",
    "vehicle.permeation_rate": "0 g/h",
    "vehicle.canister_bleed": "0.01 g/d",
}
"""A metal tank, and a canister with the scrubber that this standard calls for."""


def before_refuelling(vehicle: Vehicle, options: Any, _: bool) -> Table:
    driven_off = (options.partial or 0.0) / (vehicle.tank_capacity or 1.0)
    return {
        "vehicle.fill": f"{95 - 100 * driven_off if driven_off else 10} %",
        "dispenser.flow": f"{options.rate} gal/min",
    }


def soaked(cycling: Any, is_first: bool) -> Table:
    soaked = f"{cycling.profile.at(0)} °F"
    return AGED | (
        {"vehicle.temperature": soaked, "enclosure.temperature": soaked} if is_first else {}
    )


def rig(_: Vehicle, options: Any, is_first: bool) -> Table:
    volume = {"vehicle.volume": f"{options.rig_volume or 4} ft3"}
    return soaked(options.cycling, is_first) | _SMALL_ENCLOSURE | _RIG | volume


def sealed_tank(_: Vehicle, options: Any, is_first: bool) -> Table:
    relief_kpa = options.relief_pressure or (0 if options.profile else 25)
    sealed = {"vehicle.relief_pressure": f"{relief_kpa} kPa"}
    return soaked(options.schedule.cycling, is_first) | sealed


def empty_canister(_: Vehicle, options: Any, __: bool) -> Table:
    capacity = options.working_capacity
    return {"vehicle.fill": "40 %"} | (
        {"vehicle.canister_capacity": f"{capacity} g"} if capacity else {}
    )


def bottles(_: Vehicle, options: Any, __: bool) -> Table:
    gases = [f"{ppmc} ppmC" for ppmc in sorted(options.bottles or ())]
    return {"fid.bottles": [*gases, "0 ppmC", *gases[::-1]]} if gases else {}


def empty(_: Vehicle, options: Any, is_first: bool) -> Table:
    charge = {"propane.charge": f"{g} g"} if (g := getattr(options, "weighed", None)) else {}
    return charge | ({"vehicle.present": False} if is_first else {})
