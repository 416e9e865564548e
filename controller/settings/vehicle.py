"""The `[vehicle]` table of a sequence."""

import re
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from shedctl.plc_maps.files.toml_settings import Settings, Unit

UNNAMED = "unnamed"
NOMINAL_VEHICLE_FT3 = 50.0  # 86.143-96(b)(1)(ii)(D)
LEAST_VEHICLE_FT3, MOST_VEHICLE_FT3 = 5.0, 1000.0

Capacity = Annotated[float, Unit("gal", 1, 250)]


class BasicDescription(Settings):
    """What 86.155-98 wants on record."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    manufacturer: str | None = None
    model: str | None = None
    model_year: str | None = None
    engine_family: str | None = None
    evaporative_family: str | None = None
    control_system: str | None = None
    engine: str | None = None
    engine_code: str | None = None
    tank_location: str | None = None
    odometer: str | None = None
    purge_drive: str | None = None


class Description(BasicDescription):
    """`[vehicle.description]`, with what 86.142-90 adds. No result is worked out from it."""

    fuel_system: str | None = None
    gross_weight: str | None = None
    inertia_weight: str | None = None
    curb_weight: str | None = None
    road_load: str | None = None
    transmission: str | None = None
    axle_ratio: str | None = None
    idle_speed: str | None = None
    tire_pressure: str | None = None
    driver: str | None = None
    dynamometer: str | None = None


class Vehicle(Settings):
    id: Annotated[str, Field(min_length=1, max_length=200)] = UNNAMED
    description: Description | None = None
    tank_capacity: Capacity | None = None
    """The nominal capacity. The cap on fuel dispensed and the minimum fill follow from it."""
    other_tanks: Annotated[tuple[Capacity, ...], Field(max_length=5)] = ()
    fuel: Literal["gasoline", "e10", "ethanol", "methanol"] = "gasoline"
    """`e10` is a blend with under 25 % of ethanol. The last two need impingers (86.143-96(c))."""
    evaporative_limit: Annotated[float, Unit("g", 0.001, 10)] = 0.300
    """The limit for hot soak plus the worst day: the family's, or else the fleet's for a car."""
    evaporative_places: Annotated[int, Field(ge=1, le=3)] = 3
    """The decimal places to which that limit is written. Reading a sequence fills it in."""
    volume: Annotated[float, Unit("ft3", LEAST_VEHICLE_FT3, MOST_VEHICLE_FT3)] | None = None
    """Measured, with the windows and the boot open. It takes the place of the nominal 50 ft³."""

    @property
    def fuel_is_stated(self) -> bool:
        return "fuel" in self.model_fields_set

    def as_table(self) -> dict[str, Any]:
        unstated = set() if self.fuel_is_stated else {"fuel"}
        return self.model_dump(mode="json", exclude_none=True, exclude=unstated)

    @property
    def tanks_gal(self) -> tuple[float, ...]:
        return (self.tank_capacity or 0.0, *self.other_tanks)

    @property
    def alcohol(self) -> str | None:
        """The fuel's alcohol, if it has to be measured separately with impingers."""
        return self.fuel if self.fuel in ("ethanol", "methanol") else None


def volume_flags(vehicle_ft3: float | None) -> list[str]:
    if vehicle_ft3 is None:
        return []
    return [
        f"the vehicle's measured volume of {vehicle_ft3:.5g} ft³ replaces the nominal "
        f"{NOMINAL_VEHICLE_FT3:g} ft³, which needs EPA's advance approval, and must be done for "
        "all of the maker's vehicles (86.143-96(b)(1)(ii)(D))"
    ]


def volume_problems(vehicle_ft3: float | None, enclosure_ft3: float) -> list[str]:
    """Refuse a vehicle volume over half the enclosure's, which would make every mass too small."""
    if vehicle_ft3 is None or vehicle_ft3 <= enclosure_ft3 / 2:
        return []
    return [
        f"the vehicle's volume of {vehicle_ft3:.5g} ft³ is over half of the enclosure's; give the "
        "volume of air that it displaces with its windows and boot open, and check the unit"
    ]


def places_as_written(limit: object) -> int:
    """86.1841-01(a) rounds a result to the places of its standard, such as 0.65 or 1.4 g.

    No standard under 1 g is written to one place, so a "0.3 g" cannot round 0.34 into a pass.
    """
    written = re.fullmatch(r"\s*(\d*)[.,](\d{1,3})\s*g\s*", str(limit), re.IGNORECASE)
    return len(written[2]) if written and (len(written[2]) > 1 or int(written[1] or 0)) else 3
