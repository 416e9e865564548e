"""The simulated truth: what `--set` and a scenario's `[plant]` table change. Held in SI units."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from shedctl.plc_maps.files.toml_settings import Settings, Unit, flatten, nest, validate
from shedctl.plc_maps.instruments.figures import Stated
from shedctl.sim.plant.constants import FT3_M3, GAL_M3, INH2O_PA, PSI_PA, kelvin

Temperature = Annotated[float, Unit("K", 250, 340)]
Emission = Annotated[float, Unit("g/s", 0, 100)]
Share = Annotated[float, Unit("%", 0, 100)]
Capacity = Annotated[float, Unit("m3", 0.002, 1)]
GasFlow = Annotated[float, Unit("m3/s", 0, 0.1)]


class VehicleSettings(Settings):
    present: bool = True
    """Whether the vehicle is in the enclosure at the start. While outside, it does not change."""
    volume: Annotated[float, Unit("m3", 0.1, 30)] = 1.42
    """The volume of air that the vehicle displaces."""
    tank_capacity: Capacity = 15 * GAL_M3
    other_tanks: tuple[Capacity, ...] = ()
    """The capacities of further tanks. Each replaces the one before, once that has been filled."""
    fill: Share = 10.0
    temperature: Temperature = kelvin(80)
    leak_diameter: Annotated[float, Unit("m", 0, 0.05)] = 0.0
    leak_place: Literal["tank", "line"] = "tank"
    """Where the leak is. Flowing test gas sweeps vapour from a line, but not the tank's dome."""
    background_rate: Emission = 0.01 / 60
    """What the tyres, paint and trim give off. Audit vehicles are new, and give off the most."""
    permeation_rate: Emission = 0.0
    """The rate with the fuel at 72 °F. A new fuel system's walls have not yet soaked through."""
    engine_temperature: Annotated[float, Unit("K", 250, 500)] | None = None
    """The temperature of an engine that has just been driven."""
    hot_soak_mass: Annotated[float, Unit("g", 0, 1000)] = 0.06
    """All that such an engine gives off as it cools."""
    canister: Literal["working", "absent"] = "working"
    canister_capacity: Annotated[float, Unit("g", 1, 10_000)] = 137.5
    canister_load: Annotated[float, Unit("g", 0, 10_000)] = 0.0
    canister_volume: Annotated[float, Unit("m3", 1e-5, 0.1)] = 1.2e-3
    canister_bleed: Emission = 0.04 / 86_400
    """What diffuses out of a full bed at 72 °F."""
    canister_slip: Share = 1.65
    """The share that passes a fresh bed at 9.8 gal/min. Fitted to give about 0.04 g/gal."""
    relief_pressure: Annotated[float, Unit("Pa", 0, 100_000)] = 0.0
    """For a sealed tank: it opens to its canister only above this pressure, or to be filled."""


class FuelSettings(Settings):
    rvp: Annotated[float, Unit("Pa", 20_000, 110_000)] = 9 * PSI_PA
    temperature: Temperature = kelvin(67)
    """The fuel's temperature as the dispenser delivers it."""
    alcohol: Literal["methanol", "ethanol"] = "ethanol"
    alcohol_share: Share = 0.0
    """The alcohol's share of the carbon in the fuel's vapour."""


class EnclosureSettings(Settings):
    volume: Annotated[float, Unit("m3", 3, 1000)] = 2000 * FT3_M3
    kind: Literal["variable", "fixed"] = "variable"
    temperature: Temperature = kelvin(80)
    leak_rate: Annotated[float, Unit("m3/s", 0, 10)] = 0.1e-3 / 60
    """Air exchanged with the room while sealed."""
    background_rate: Emission = 0.0002 / 3600
    """Steel and fluoropolymer. Over 0.001 g/h, an enclosure gains too much to pass retention."""
    outlet_flow: GasFlow = 0.5 * FT3_M3 / 60
    """Drawn from a fixed-volume enclosure while its inlet and outlet are open."""


class SiteSettings(Settings):
    altitude: Annotated[float, Unit("m", -400, 4000)] = 0.0
    temperature: Temperature = kelvin(72)
    hc: Annotated[float, Unit("ppmC", 0, 1000)] = 3.0
    humidity: Annotated[float, Unit("grain/lb", 0, 300)] = 50.0
    barometer_swing: Annotated[float, Unit("Pa", 0, 5000)] = 500.0
    """How far the weather moves the barometer either way."""


class PropaneSettings(Settings):
    flow: Emission = 0.25 / 60
    charge: Annotated[float, Unit("g", 0, 1000)] = 0.75
    """What the technician injects by hand, when asked."""


class ButaneSettings(Settings):
    flow: Emission | None = None
    """A fixed flow that ignores the set point. If absent: the set point, or 40 g/h without one."""


class PurgeBenchSettings(Settings):
    flow: GasFlow = 0.8 * FT3_M3 / 60


class SourceSettings(Settings):
    pressure: Annotated[float, Unit("Pa", 0, 50_000)] = 14.5 * INH2O_PA
    flow: Annotated[float, Unit("m3/s", 1e-7, 0.1)] = 14.38e-3 / 60
    """The flow through the regulator and its line, into a tank 4 inH2O below their pressure."""
    vent_bore: Annotated[float, Unit("m", 1e-4, 0.05)] = 0.003


class DispenserSettings(Settings):
    flow: Annotated[float, Unit("m3/s", 0, 0.002)] = 9.8 * GAL_M3 / 60
    total: Annotated[float, Unit("m3", 0)] = 1234.5 * GAL_M3
    """What the totaliser reads at the start."""
    rolls_over_at: Annotated[float, Unit("m3", 0.1)] = 10_000 * GAL_M3
    drip: Annotated[float, Unit("g", 0, 1000)] = 0.0
    """Spilled at each shut-off."""


class FidSettings(Settings):
    span_gas: Annotated[float, Unit("ppmC", 1, 30_000)] = 250.0
    span_gases: tuple[Annotated[float, Unit("ppmC", 1, 30_000)], ...] = ()
    """One for each of the ranges that the map declares."""
    gain: Annotated[float, Unit("%", 0, 1000)] = 100.0
    range_gains: tuple[Annotated[float, Unit("%", 0, 1000)], ...] = ()
    """Of each of those ranges, on top of `gain`."""
    nonlinearity: Annotated[float, Unit("%", -45, 45)] = 0.0
    """How much too high it reads at half of its span gas. It is true at zero and at the span."""
    bottles: tuple[Annotated[float, Unit("ppmC", 0, 30_000)], ...] = ()
    """The gases that the technician connects in turn. 0 is the span gas, which also comes last."""
    noise: Share = 0.05
    """An ideal FID's noise: one standard deviation, as a share of the range in use."""
    zero_drift: Annotated[float, Unit("ppmC/s")] | None = None
    span_drift: Annotated[float, Unit("%/s")] | None = None
    """Either drift, if absent, is that of the instruments' grade."""
    lit_for: Annotated[float, Unit("s", 0)] = 7200.0
    """How long the flame has been lit at the start."""
    sample_flow: GasFlow = 2e-3 / 60
    sample_returned: Share = 99.5
    """The share that goes back to the enclosure. The rest is burnt, or vented."""
    methanol_response: Share = 63.0
    ethanol_response: Share = 75.0


class TechnicianSettings(Settings):
    delay: Annotated[float, Unit("s", 0)] = 5.0


class PlantSettings(Settings):
    vehicle: VehicleSettings = VehicleSettings()
    fuel: FuelSettings = FuelSettings()
    enclosure: EnclosureSettings = EnclosureSettings()
    site: SiteSettings = SiteSettings()
    source: SourceSettings = SourceSettings()
    dispenser: DispenserSettings = DispenserSettings()
    propane: PropaneSettings = PropaneSettings()
    butane: ButaneSettings = ButaneSettings()
    purge_bench: PurgeBenchSettings = PurgeBenchSettings()
    fid: FidSettings = FidSettings()
    technician: TechnicianSettings = TechnicianSettings()
    instruments: Literal["ideal", "typical", "worst"] = "ideal"
    instrument: Stated = Field(default_factory=dict)
    signal: dict[str, StrictBool | str] = Field(default_factory=dict)
    """What each of a lab's own inputs reads. The plant has no model of them."""
    time_step: Annotated[float, Unit("s", 0.001, 1)] = 1.0
    """The longest step of the integration. A shorter scan shortens it, and so does filling."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.air_m3(with_vehicle=True) < 1:
            raise ValueError("`vehicle.volume` leaves no air in `enclosure.volume`; check both")
        return self

    def air_m3(self, with_vehicle: bool) -> float:
        return self.enclosure.volume - self.vehicle.volume * with_vehicle


def plant_settings(changes: Mapping[str, Any], source: object = "--set") -> PlantSettings:
    """The default plant with `changes`, whose keys may be dotted or nested."""
    return validate(PlantSettings, nest(flatten(changes)), source)
