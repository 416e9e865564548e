"""The simulated truth: what `--set` and a scenario's `[plant]` table change. Held in SI units."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from plc_maps.schema import Settings, Unit, flatten, nest, validate
from sim.plant.constants import FT3_M3, GAL_M3, INH2O_PA, PSI_PA, kelvin

Temperature = Annotated[float, Unit("K", 250, 340)]
Emission = Annotated[float, Unit("g/s", 0, 100)]
Share = Annotated[float, Unit("%", 0, 100)]


class VehicleSettings(Settings):
    tank_capacity: Annotated[float, Unit("m3", 0.002, 1)] = 15 * GAL_M3
    fill: Share = 10.0
    temperature: Temperature = kelvin(80)
    leak_diameter: Annotated[float, Unit("m", 0, 0.05)] = 0.0
    background_rate: Emission = 0.01 / 60
    """From tyres, paint and trim. Audit vehicles are new, and give off the most."""
    canister: Literal["working", "absent"] = "working"
    canister_capacity: Annotated[float, Unit("g", 1, 10_000)] = 137.5
    canister_load: Annotated[float, Unit("g", 0, 10_000)] = 0.0
    canister_slip: Share = 1.65
    """What passes a fresh bed at 9.8 gal/min. Fitted, to give about 0.04 g/gal."""


class FuelSettings(Settings):
    rvp: Annotated[float, Unit("Pa", 20_000, 110_000)] = 9 * PSI_PA
    temperature: Temperature = kelvin(67)
    """As the dispenser delivers it."""


class EnclosureSettings(Settings):
    volume: Annotated[float, Unit("m3", 3, 1000)] = 2000 * FT3_M3
    kind: Literal["variable", "fixed"] = "variable"
    temperature: Temperature = kelvin(80)
    leak_rate: Annotated[float, Unit("m3/s", 0, 10)] = 0.1e-3 / 60
    """Air exchanged with the room while sealed."""
    background_rate: Emission = 0.002 / 3600


class SiteSettings(Settings):
    altitude: Annotated[float, Unit("m", -400, 4000)] = 0.0
    temperature: Temperature = kelvin(72)
    hc: Annotated[float, Unit("ppmC", 0, 1000)] = 3.0


class SourceSettings(Settings):
    pressure: Annotated[float, Unit("Pa", 0, 50_000)] = 14.5 * INH2O_PA


class DispenserSettings(Settings):
    flow: Annotated[float, Unit("m3/s", 0, 0.002)] = 9.8 * GAL_M3 / 60
    total: Annotated[float, Unit("m3", 0)] = 1234.5 * GAL_M3
    """What the totaliser reads at the start."""
    rolls_over_at: Annotated[float, Unit("m3", 0.1)] = 10_000 * GAL_M3
    drip: Annotated[float, Unit("g", 0, 1000)] = 0.0
    """Spilled at each shut-off."""


class FidSettings(Settings):
    span_gas: Annotated[float, Unit("ppmC", 1, 30_000)] = 250.0
    gain: Annotated[float, Unit("%", 0, 1000)] = 100.0
    noise: Share = 0.05
    """One standard deviation, as a share of the range in use."""
    zero_drift: Annotated[float, Unit("ppmC/s")] = 0.3 / 86_400
    span_drift: Annotated[float, Unit("%/s")] = 1.0 / 86_400


class TechnicianSettings(Settings):
    delay: Annotated[float, Unit("s", 0)] = 5.0


class PlantSettings(Settings):
    vehicle: VehicleSettings = VehicleSettings()
    fuel: FuelSettings = FuelSettings()
    enclosure: EnclosureSettings = EnclosureSettings()
    site: SiteSettings = SiteSettings()
    source: SourceSettings = SourceSettings()
    dispenser: DispenserSettings = DispenserSettings()
    fid: FidSettings = FidSettings()
    technician: TechnicianSettings = TechnicianSettings()
    time_step: Annotated[float, Unit("s", 0.001, 1)] = 1.0
    """The longest step of the integration. A shorter scan shortens it, and so does filling."""


def plant_settings(changes: Mapping[str, Any], source: object = "--set") -> PlantSettings:
    """The default plant with `changes`, whose keys may be dotted or nested."""
    return validate(PlantSettings, nest(flatten(changes)), source)
