"""The `[vehicle]` table of a sequence."""

from typing import Annotated

from pydantic import Field

from plc_maps.schema import Settings, Unit

UNNAMED = "unnamed"


class Vehicle(Settings):
    id: Annotated[str, Field(min_length=1, max_length=200)] = UNNAMED
    tank_capacity: Annotated[float, Unit("gal", 1, 250)] | None = None
    """Nominal. The fuel cap and the least fill follow from it."""
