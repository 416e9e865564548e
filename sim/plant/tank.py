"""The fuel tank: air and vapour over liquid, at one temperature, with its ways in and out."""

from shedctl.sim.plant import orifice
from shedctl.sim.plant.canister import RESISTANCE_PA_S_PER_MOL, Canister
from shedctl.sim.plant.constants import (
    AIR_KG_PER_MOL,
    GAS_CONSTANT,
    INH2O_PA,
    STANDARD_MOL_PER_M3,
    kelvin,
)
from shedctl.sim.plant.fuel import LATENT_J_PER_KG, LIQUID_J_PER_KG_K, LIQUID_KG_PER_M3, Fuel
from shedctl.sim.plant.settings import SourceSettings, VehicleSettings

ULLAGE = 0.15
"""The space above a full tank, as a share of its nominal capacity."""

_SHELL_J_PER_K = 8000.0
_COOLING_PER_S = 1.4 / 3600
_EVAPORATION_STILL_S = 40.0
_EVAPORATION_SPLASHING_S = 8.0
_SHORT_PA = 4 * INH2O_PA
_FILLER_MOL_PER_PA_S = 0.01
_VACUUM_RELIEF_PA = 5000.0
_RATED_AT_K = kelvin(72)
_DOUBLING_K = 10.0
"""Permeation and bleed are both diffusion, which doubles with about this much warming."""


class Tank:
    def __init__(
        self, settings: VehicleSettings, fuel: Fuel, ambient_pa: float, line: SourceSettings
    ) -> None:
        self._vent_bore_m = line.vent_bore
        self._source_mol_per_pa_s = line.flow * STANDARD_MOL_PER_M3 / _SHORT_PA
        self.fuel = fuel
        self.canister = Canister(settings)
        self.capacity_m3 = settings.tank_capacity
        self.leak_diameter_m = settings.leak_diameter
        self.relief_pa = settings.relief_pressure
        self._leak_is_swept = settings.leak_place == "line"
        self.permeation_g_per_s = settings.permeation_rate
        self.liquid_kg = settings.tank_capacity * settings.fill / 100 * LIQUID_KG_PER_M3
        self.temperature_k = settings.temperature
        self.pressure_pa = ambient_pa
        self.warming_k_per_s = 0.0
        """A fault: heat from a hot exhaust or a running pump."""

        self.line_connected = False
        """Whether the test line is on. If so, the tank neither purges nor loads its canister.

        The test line also plugs the way between them.
        """
        self.filler_open = False
        self.source_opening = 0.0
        self.source_gauge_pa = 0.0
        self.vent_opening = 0.0

        self.vented_g = 0.0
        """All the vapour that has gone down the test line or the purge line."""
        self.generated_g = 0.0
        """All the vapour that the tank has breathed out towards the canister."""
        self.source_mol_per_s = 0.0

        mol_per_pa = self.gas_m3 / (GAS_CONSTANT * self.temperature_k)
        vapour_pa = min(fuel.vapour_pressure_pa(self.temperature_k), ambient_pa)
        self.vapour_mol = vapour_pa * mol_per_pa if self.liquid_kg else 0.0
        self.air_mol = ambient_pa * mol_per_pa - self.vapour_mol

    @property
    def liquid_m3(self) -> float:
        return self.liquid_kg / LIQUID_KG_PER_M3

    @property
    def gas_m3(self) -> float:
        return self.capacity_m3 * (1 + ULLAGE) - self.liquid_kg / LIQUID_KG_PER_M3

    @property
    def hydrocarbon_g(self) -> float:
        held_kg = self.liquid_kg + self.vapour_mol * self.fuel.vapour_kg_per_mol
        return 1000 * held_kg + self.canister.load_g

    def change_pressure(self, by_pa: float) -> None:
        """Change the pressure by adding or removing air directly, not through any opening."""
        self.air_mol += by_pa * self.gas_m3 / (GAS_CONSTANT * self.temperature_k)

    def pour(self, fuel_kg: float, temperature_k: float) -> None:
        self.liquid_kg += fuel_kg
        share = fuel_kg * LIQUID_J_PER_KG_K / (self.liquid_kg * LIQUID_J_PER_KG_K + _SHELL_J_PER_K)
        self.temperature_k += share * (temperature_k - self.temperature_k)

    def step(self, dt_s: float, air_k: float, air_pa: float, filling: bool) -> tuple[float, float]:
        """Returns the moles of air and the grams of vapour that go into the enclosure."""
        self.temperature_k += dt_s * (
            _COOLING_PER_S * (air_k - self.temperature_k) + self.warming_k_per_s
        )
        mol_per_pa = self.gas_m3 / (GAS_CONSTANT * self.temperature_k)
        self._evaporate(dt_s, mol_per_pa, filling)
        air_mol, vapour_g = self._breathe(dt_s, mol_per_pa, air_pa, filling)
        if self.permeation_g_per_s or self.canister.load_g:
            vapour_g += self._diffuse(dt_s)
        return air_mol, vapour_g

    def _diffuse(self, dt_s: float) -> float:
        warmth: float = 2.0 ** ((self.temperature_k - _RATED_AT_K) / _DOUBLING_K)
        permeated_g = min(self.permeation_g_per_s * warmth * dt_s, 1000 * self.liquid_kg)
        self.liquid_kg -= permeated_g / 1000
        return permeated_g + self.canister.bleed(dt_s, warmth)

    def _evaporate(self, dt_s: float, mol_per_pa: float, filling: bool) -> None:
        # A rate, not an equilibrium, so fuel that boils gives a large flow and no infinity.
        kg_per_mol = self.fuel.vapour_kg_per_mol
        vapour_pa = self.pressure_pa * self.vapour_mol / (self.air_mol + self.vapour_mol)
        short_mol = (self.fuel.vapour_pressure_pa(self.temperature_k) - vapour_pa) * mol_per_pa
        lag_s = _EVAPORATION_SPLASHING_S if filling else _EVAPORATION_STILL_S
        evaporated_kg = short_mol * dt_s / lag_s * kg_per_mol
        if evaporated_kg > self.liquid_kg:
            evaporated_kg = self.liquid_kg
        self.vapour_mol += evaporated_kg / kg_per_mol
        self.liquid_kg -= evaporated_kg
        j_per_k = self.liquid_kg * LIQUID_J_PER_KG_K + _SHELL_J_PER_K
        self.temperature_k -= evaporated_kg * LATENT_J_PER_KG / j_per_k

    def _breathe(
        self, dt_s: float, mol_per_pa: float, air_pa: float, filling: bool
    ) -> tuple[float, float]:
        gas_mol = self.air_mol + self.vapour_mol
        vapour_share = self.vapour_mol / gas_mol
        vapour_g_per_mol = 1000 * self.fuel.vapour_kg_per_mol

        # Each way out has a conductance in mol/(Pa·s).
        direct = _FILLER_MOL_PER_PA_S if self.filler_open else 0.0
        canister = source = vent = 0.0
        escaping_share = vapour_share
        if not self.line_connected:
            canister = 1 / RESISTANCE_PA_S_PER_MOL
        else:
            source = self.source_opening * self._source_mol_per_pa_s
            if self.vent_opening:
                vent = self.vent_opening * self._through(self._vent_bore_m, air_pa, vapour_share)
        if self.leak_diameter_m:
            if source and self.source_gauge_pa and self._leak_is_swept and not self.filler_open:
                escaping_share = 0.0
            direct += self._through(self.leak_diameter_m, air_pa, escaping_share)

        # Backward Euler: an open filler neck would make an explicit step unstable.
        excess_mol = gas_mol - air_pa * mol_per_pa
        held_pa = 0.0  # The pressure that a sealed tank's valve holds back from the canister.
        if self.relief_pa and not (filling or self.filler_open):
            shut_pa = excess_mol / (mol_per_pa + dt_s * direct)
            held_pa = min(max(shut_pa, -_VACUUM_RELIEF_PA), self.relief_pa)
            canister *= held_pa != shut_pa
        gauge_pa = (
            excess_mol + dt_s * source * self.source_gauge_pa + dt_s * canister * held_pa
        ) / (mol_per_pa + dt_s * (direct + canister + source + vent))
        self.pressure_pa = air_pa + gauge_pa
        self.source_mol_per_s = source * (self.source_gauge_pa - gauge_pa)

        canister_mol_per_s = canister * (gauge_pa - held_pa)
        to_enclosure_mol = (direct * gauge_pa + canister_mol_per_s) * dt_s
        vent_mol, source_mol = vent * gauge_pa * dt_s, self.source_mol_per_s * dt_s
        to_line_mol = vent_mol - source_mol
        # What leaves is the mixture; what comes in is air.
        line_vapour_mol = 0.0
        if self.line_connected:
            line_vapour_mol = vapour_share * (max(vent_mol, 0.0) + max(-source_mol, 0.0))
        vapour_out_mol = escaping_share * to_enclosure_mol if to_enclosure_mol > 0 else 0.0
        self.vapour_mol -= vapour_out_mol + line_vapour_mol
        self.air_mol -= to_enclosure_mol - vapour_out_mol + to_line_mol - line_vapour_mol
        self.vented_g += line_vapour_mol * vapour_g_per_mol

        emitted_g = vapour_out_mol * vapour_g_per_mol
        if emitted_g and canister:
            to_canister_g = emitted_g * canister_mol_per_s * dt_s / to_enclosure_mol
            m3_per_s = canister_mol_per_s * GAS_CONSTANT * self.temperature_k / air_pa
            emitted_g += self.canister.adsorb(to_canister_g, m3_per_s) - to_canister_g
            self.generated_g += to_canister_g
        elif canister and self.canister.load_g:
            self.vapour_mol += self.canister.strip(-canister_mol_per_s * dt_s) / vapour_g_per_mol
        return to_enclosure_mol - vapour_out_mol, emitted_g

    def _through(self, diameter_m: float, air_pa: float, vapour_share: float) -> float:
        kg_per_mol = AIR_KG_PER_MOL + vapour_share * (self.fuel.vapour_kg_per_mol - AIR_KG_PER_MOL)
        mol_per_m3 = self.pressure_pa / (GAS_CONSTANT * self.temperature_k)
        return orifice.conductance(diameter_m, self.pressure_pa - air_pa, mol_per_m3, kg_per_mol)
