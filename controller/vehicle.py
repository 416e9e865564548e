"""The `[vehicle]` table of a sequence."""

from typing import Annotated

from pydantic import ConfigDict, Field

from plc_maps.schema import Settings, Unit

UNNAMED = "unnamed"


class Description(Settings):
    """`[vehicle.description]`: what 86.155-98 wants on record. Nothing is worked out from it."""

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


class Vehicle(Settings):
    id: Annotated[str, Field(min_length=1, max_length=200)] = UNNAMED
    description: Description | None = None
    tank_capacity: Annotated[float, Unit("gal", 1, 250)] | None = None
    """Nominal. The fuel cap and the least fill follow from it."""
